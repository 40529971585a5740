"""Sound tracks: copied, cut to the sample, or converted."""

import re
from collections.abc import Iterator, Mapping
from fractions import Fraction
from typing import Any, NamedTuple

import av
import numpy as np
from av.container import OutputContainer

from mvrc._containers.carry.carrier import Carrier, TrackSpan
from mvrc._containers.ffmpeg import damaged
from mvrc._containers.splicing import BROADCAST
from mvrc._pictures.source import Companion

_PRIMING_SECONDS = 0.1  # sound that starts no earlier than this is the codec's run-up
_JITTER_SECONDS = 0.015  # of packets' times, which is not a gap or an overlap
_DECODED_JITTER_SECONDS = 0.035  # ASF's times are coarser
_LOST_SECONDS = 1  # of sound that overlaps what came before it
_RUN_UP_SECONDS = 1  # that a decoder is given before the first sample that counts
_PCM = re.compile(r"pcm_(?:[suf](\d+)(?:le|be)?|alaw|mulaw)")
_AAC_LAYOUTS = ("mono", "stereo", "3.0", "4.0", "5.0", "5.1", "7.1", "7.1")  # by the number of channels
_AAC_BITS_A_CHANNEL = 96_000
_FLAC_CHANNELS = 8


def is_pcm(codec: str) -> bool:
    """Whether it is plain samples, which can be cut anywhere."""
    return bool(_PCM.fullmatch(codec))


def _sample_bits(decoder: av.AudioCodecContext) -> int | None:
    """16 or 24, if that holds the decoder's samples exactly."""
    format, name = decoder.format, decoder.name
    if format is None or format.packed.name not in ("u8", "s16", "s32") or re.search("_[su]32", name):
        return None
    return 24 if format.bits == 32 else 16


def substitutes(stream: av.AudioStream, *, in_matroska: bool) -> list[str]:
    """The codecs to convert a track to, the best first. All but AAC lose nothing."""
    codec, bits = stream.codec_context.codec, _sample_bits(stream.codec_context)
    plain = "pcm" in codec.name or codec.name == "s302m"
    exact = []
    if bits and plain and in_matroska:
        exact.append(f"pcm_s{bits}le")
    if bits and (plain or codec.lossless) and stream.codec_context.channels <= _FLAC_CHANNELS:
        exact.append("flac")
    return [*exact, "aac"]


class CopiedSound(Carrier):
    """Whole packets, unchanged."""

    def __init__(self, source: av.AudioStream, target: Any, companion: Companion, *, rising: bool) -> None:
        super().__init__(source, target, companion, rising=rising)
        self._name, self._second = str(companion.path), float(1 / self.tick)
        self._earliest: int | None = None
        self._latest: int | None = None

    def feed(self, packet: Any) -> Iterator[Any]:
        time, window = self.timeline.place(packet)
        if time is None:
            return
        if self._earliest is None:
            self._earliest = min(time, 0) if time >= -_PRIMING_SECONDS * self._second else 0
        duration = packet.duration or 0
        # At a join, a packet goes with the side that holds most of it, so that joins add no sound.
        early = time + duration // 2 < window.start if window.start else time < self._earliest
        if early or time + duration // 2 >= window.stop:
            return
        overlap = 0 if self._latest is None else (self._latest - time) / self._second
        if overlap > _LOST_SECONDS:
            raise damaged(self._name, f"its sound steps back by {overlap:.1f} s where its pictures do not")
        if overlap <= _JITTER_SECONDS:
            self._latest = max(time, self._latest or time)
            yield self.stamped(packet, time, duration, self.tick)


class _Cut(NamedTuple):
    """How a run of samples goes into the output."""

    position: int  # of the first sample, or of the silence before it
    silence: int
    kept: slice


class _SampleClock:
    """Lays runs of samples end to end, and fills or cuts wherever they would stray from their times."""

    def __init__(self, name: str, rate: int, tick: Fraction, jitter: float, *, fills: bool) -> None:
        self._name, self._rate, self._per_tick = name, rate, float(rate * tick)
        self._jitter, self._fills = max(jitter * rate, self._per_tick), fills
        self._next: int | None = None
        self._window: TrackSpan | None = None

    def cut(self, time: int | None, samples: int, window: TrackSpan) -> _Cut | None:
        start = (self._next or 0) if time is None else round(time * self._per_tick)
        if self._next is not None and window == self._window:
            if abs(start - self._next) <= self._jitter:
                start = self._next
            elif (overlap := (self._next - start) / self._rate) > _LOST_SECONDS:
                raise damaged(
                    self._name, f"its sound steps back by {overlap:.1f} s where its pictures do not"
                )
        first = max(start, round(window.start * self._per_tick), self._next or 0)
        stop = round(min(start + samples, window.stop * self._per_tick))
        if first >= stop:
            return None
        position = self._next if self._fills and self._next is not None else first
        self._next, self._window = stop, window
        return _Cut(position, first - position, slice(first - start, stop - start))


class CopiedSamples(Carrier):
    """PCM, whose packets may last a second. MP4 counts its samples and keeps no gaps, so those are filled."""

    def __init__(self, source: av.AudioStream, target: Any, companion: Companion, *, rising: bool) -> None:
        super().__init__(source, target, companion, rising=rising)
        codec = source.codec_context
        bits = int(match[1] or 8) if (match := _PCM.fullmatch(codec.name)) else 8
        self._sample_bytes = bits // 8 * codec.channels
        self.bytes_per_second = self._sample_bytes * codec.sample_rate
        self._sample = Fraction(1, codec.sample_rate)
        self._silence = {"pcm_u8": b"\x80", "pcm_alaw": b"\xd5", "pcm_mulaw": b"\xff"}.get(codec.name, b"\0")
        name = str(companion.path)
        self._clock = _SampleClock(name, codec.sample_rate, self.tick, _JITTER_SECONDS, fills=rising)

    def feed(self, packet: Any) -> Iterator[Any]:
        time, window = self.timeline.place(packet)
        size, second = self._sample_bytes, self._sample.denominator
        if cut := self._clock.cut(time, packet.size // size, window):
            for done in range(0, cut.silence, second):
                yield self._packet(
                    self._silence * size * min(second, cut.silence - done), cut.position + done
                )
            yield self._packet(
                bytes(packet)[cut.kept.start * size : cut.kept.stop * size], cut.position + cut.silence
            )

    def _packet(self, data: bytes, position: int) -> Any:
        packet = av.Packet(data)
        packet.is_keyframe = True
        return self.stamped(packet, position, len(data) // self._sample_bytes, self._sample)


def add_encoder(output: OutputContainer, decoder: av.AudioCodecContext, codec: str) -> av.AudioStream:
    encoder = av.Codec(codec, "w")
    rates = sorted(encoder.audio_rates or [decoder.sample_rate])
    rate = next((rate for rate in rates if rate >= decoder.sample_rate), rates[-1])
    layout = decoder.layout.name
    if encoder.lossy:
        rate, layout = min(rate, 48_000), _AAC_LAYOUTS[min(decoder.channels, len(_AAC_LAYOUTS)) - 1]
    elif "channels" in layout and decoder.channels <= _FLAC_CHANNELS:  # the file does not name them
        layout = f"{decoder.channels}c"
    stream = output.add_stream(codec, rate=rate, layout=layout, time_base=Fraction(1, rate))
    assert isinstance(stream, av.AudioStream)
    context = stream.codec_context
    context.flags |= av.codec.context.Flags.bitexact
    if encoder.lossy:
        context.bit_rate = context.channels * _AAC_BITS_A_CHANNEL * rate // 48_000
    elif codec == "flac":
        context.format = "s16" if _sample_bits(decoder) == 16 else "s32"
    return stream


class ConvertedSound(Carrier):
    """Decoded, and coded again."""

    def __init__(
        self,
        source: av.AudioStream,
        target: Any,
        companion: Companion,
        *,
        rising: bool,
        unlike: Mapping[int, av.AudioCodecContext],
    ) -> None:
        """`unlike` has the decoders of the stretches that need their own."""
        super().__init__(source, target, companion, rising=rising)
        self._name, self._decoder, self._encoder = str(companion.path), source.codec_context, target
        self._usual, self._unlike = self._decoder, unlike
        self._format, self._layout = target.codec_context.format.packed, target.codec_context.layout
        self._rate = target.codec_context.sample_rate
        self._clock = _SampleClock(self._name, self._rate, self.tick, _DECODED_JITTER_SECONDS, fills=True)
        self._run_up = _RUN_UP_SECONDS / float(self.tick)
        self._cut_anywhere = source.container.format.name in BROADCAST
        self._resamplers: dict[tuple[str, str, int], av.AudioResampler] = {}
        self._window: TrackSpan | None = None
        if is_pcm(target.codec_context.name):
            self.bytes_per_second = min(self._format.bytes, 3) * self._layout.nb_channels * self._rate

    def feed(self, packet: Any) -> Iterator[Any]:
        time, window = self.timeline.place(packet)
        if time is None or not window.start - self._run_up <= time + (packet.duration or 0):
            return
        if time >= window.stop + self._run_up:
            return
        self._window, packet.pts, packet.dts = window, time, time
        self._decoder = self._unlike.get(self.timeline.stretch, self._usual)
        try:
            frames = self._decoder.decode(packet)
        except av.FFmpegError:
            if time > window.start and not self._cut_anywhere:
                raise
            return
        if not packet.duration:
            self.timeline.lasted(round(sum(each.samples / each.sample_rate for each in frames) / self.tick))
        yield from self._convert(frames, window)

    def flush(self) -> Iterator[Any]:
        if self._window:
            yield from self._convert(self._decoder.decode(None), self._window)
        yield from self._encode(None)

    def _convert(self, frames: list[av.AudioFrame], window: TrackSpan) -> Iterator[Any]:
        channels = self._layout.nb_channels
        for frame in frames:
            time, frame.pts = frame.pts, None
            kind = frame.format.name, frame.layout.name, frame.sample_rate  # broadcasts change them
            if kind not in self._resamplers:
                self._resamplers[kind] = av.AudioResampler(self._format, self._layout, self._rate)
            for part in self._resamplers[kind].resample(frame):
                samples = part.to_ndarray().reshape(-1, channels)
                if cut := self._clock.cut(time, len(samples), window):
                    for done in range(0, cut.silence, self._rate):
                        silence = np.zeros((min(self._rate, cut.silence - done), channels), samples.dtype)
                        yield from self._encode(self._frame(silence, cut.position + done))
                    yield from self._encode(self._frame(samples[cut.kept], cut.position + cut.silence))
                time = None

    def _frame(self, samples: Any, position: int) -> av.AudioFrame:
        frame = av.AudioFrame.from_ndarray(samples.reshape(1, -1), self._format.name, self._layout.name)
        frame.sample_rate, frame.time_base, frame.pts = self._rate, Fraction(1, self._rate), position
        return frame

    def _encode(self, frame: av.AudioFrame | None) -> Iterator[Any]:
        for packet in self._encoder.encode(frame):
            if packet.size:
                yield self.stamped(packet, packet.pts, packet.duration, Fraction(1, self._rate))
            elif self.due_ms:  # FLAC ends with its final header
                packet.dts = packet.pts
                yield packet
