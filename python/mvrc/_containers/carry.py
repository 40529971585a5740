"""Carrying sound, subtitles and chapters from an input into a new file, unchanged and in sync."""

import heapq
import io
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import ExitStack
from dataclasses import dataclass
from fractions import Fraction
from itertools import islice
from pathlib import Path
from typing import Any

import av
from av.container import InputContainer, OutputContainer
from av.stream import Stream

from mvrc._containers.ffmpeg import create_container, fraction, open_container, reading, video_streams
from mvrc._errors import InputError
from mvrc._pictures.source import Companion

MATROSKA = "matroska"
Packet = av.Packet  # generic in PyAV's stubs only

_PRIMING_SECONDS = Fraction(1, 10)  # sound that starts no earlier than this is the codec's run-up
_INTERLEAVE_SECONDS = 10
_CARRIED = ("audio", "subtitle", "attachment")  # attachments are the subtitles' fonts
_KEPT_METADATA = ("language", "title")


@dataclass(frozen=True)
class Carried:
    companion: Companion
    streams: tuple[int, ...]
    chapters: bool


def companions_of(path: Path) -> tuple[Companion, ...]:
    """For a file whose pictures are all used, but are not read through FFmpeg."""
    try:
        with open_container(path) as container:
            videos = video_streams(container)[:1]
            starts = [
                (video.start_time or 0) * (fraction(video.time_base) or Fraction(0)) for video in videos
            ]
    except InputError:  # such as the dependent file of a Blu-ray pair
        return ()
    return tuple(Companion(path, start) for start in starts)


def _codec_name(stream: Stream) -> str:
    return stream.codec_context.codec.canonical_name if stream.codec_context else ""


def _describe(stream: Stream, path: Path) -> str:
    details = [_codec_name(stream), stream.language if stream.language != "und" else None]
    listed = ", ".join(filter(None, details))
    kind = "cover picture" if stream.type == "video" else stream.type
    return f"The {kind} track {stream.index}{f' ({listed})' if listed else ''} of {path}"


def _add_like(output: OutputContainer, stream: Stream) -> Stream:
    if _codec_name(stream) == "mov_text":  # MP4's subtitles are SubRip's text behind a length
        copy = output.add_mux_stream("subrip", time_base=stream.time_base)
    else:
        copy = output.add_stream_from_template(stream, opaque=True)
    copy.metadata.update({key: stream.metadata[key] for key in _KEPT_METADATA if key in stream.metadata})
    copy.disposition = stream.disposition
    return copy


def _holds(muxer: str, path: Path, index: int) -> bool:
    """Muxers refuse some codecs only in the header or at the first packet, so those are tried."""
    with open_container(path) as container:
        stream = container.streams[index]
        try:
            with av.open(io.BytesIO(), "w", format=muxer) as output:
                copy = _add_like(output, stream)
                output.start_encoding()
                for packet in islice(container.demux(stream), int(stream.type == "audio")):
                    if packet.size:
                        packet.stream, packet.pts, packet.dts = copy, 0, 0
                        output.mux(packet)
        except (av.FFmpegError, ValueError):
            return False
    return True


def _obstacle(stream: Stream, muxer: str, path: Path) -> str | None:
    if muxer == MATROSKA:
        return None if _holds(muxer, path, stream.index) else "Matroska cannot hold it"
    if stream.type == "audio" and _holds(muxer, path, stream.index):
        return None
    return "MP4 cannot hold it; write .mkv" if stream.type == "audio" else "only .mkv output carries it"


def plan_carry(companions: Sequence[Companion], muxer: str | None) -> tuple[Carried | None, list[str]]:
    """The first input that has something to carry, and a note on all that is left out."""
    carried: Carried | None = None
    notes = []
    for companion in companions:
        path, kept = companion.path, []
        general = companion.obstacle if muxer else "a raw stream holds only video; write .mkv"
        if carried and not general:
            general = f"the tracks of {carried.companion.path} are used"
        with open_container(path) as container:
            pictures = {stream.index for stream in video_streams(container)}
            for stream in (stream for stream in container.streams if stream.index not in pictures):
                never = None if stream.type in _CARRIED else "only sound and subtitles are carried"
                if reason := never or general or _obstacle(stream, muxer or "", path):
                    notes.append(f"{_describe(stream, path)} is left out: {reason}.")
                else:
                    kept.append(stream.index)
            chapters = bool(container.chapters())
        if chapters and (general or muxer != MATROSKA):
            notes.append(
                f"The chapters of {path} are left out: {general or 'only .mkv output carries them'}."
            )
            chapters = False
        if kept or chapters:
            carried = Carried(companion, tuple(kept), chapters)
    return carried, list(dict.fromkeys(notes))


def _chapters(container: InputContainer, companion: Companion) -> list[Any]:
    chapters: list[Any] = []
    for chapter in container.chapters():
        tick = fraction(chapter["time_base"]) or Fraction(1)
        start, end = max(chapter["start"] * tick, companion.start), chapter["end"] * tick
        if end >= start and (companion.stop is None or start < companion.stop):
            times = (
                round(1000 * (time - companion.start)) for time in (start, min(end, companion.stop or end))
            )
            moved = dict(zip(("start", "end"), times, strict=True))
            chapters.append({**chapter, **moved, "id": len(chapters) + 1, "time_base": Fraction(1, 1000)})
    return chapters


class _Retimer:
    """Moves one track's packets to the output's clock, where the first picture is at zero."""

    def __init__(self, source: Stream, target: Stream, companion: Companion) -> None:
        self.tick = fraction(source.time_base) or Fraction(1)
        self._target, self._subtitles = target, source.type == "subtitle"
        self._length_prefixed = _codec_name(source) == "mov_text"
        self._origin = round(companion.start / self.tick)
        self._end = companion.stop and round(companion.stop / self.tick) - self._origin
        self._earliest: int | None = None
        self._previous: int | None = None

    def __call__(self, packet: "Packet[Any]") -> "Packet[Any] | None":
        if packet.pts is None:
            return None
        time, duration = packet.pts - self._origin, packet.duration or 0
        if self._subtitles:
            end = min(time + duration, self._end or time + duration)
            time = 0 if time < 0 < end else time
            duration = end - time
        if self._earliest is None:
            self._earliest = (
                min(time, 0) if not self._subtitles and time * self.tick >= -_PRIMING_SECONDS else 0
            )
        if time < self._earliest or (self._end is not None and time >= self._end):
            return None
        if self._length_prefixed:
            data = bytes(packet)
            if not (text := data[2 : 2 + int.from_bytes(data[:2])]):
                return None
            packet = av.Packet(text)
            packet.is_keyframe = True
        if self._previous is not None:  # muxers refuse a clock that stands still or steps back
            time = max(time, self._previous + (not self._subtitles))
        self._previous = packet.pts = packet.dts = time
        packet.stream, packet.time_base, packet.duration = self._target, self.tick, duration
        return packet


def _packets(container: InputContainer, retimers: dict[int, _Retimer], companion: Companion) -> Iterator[Any]:
    name = str(companion.path)
    with reading(name):
        for packet in container.demux([container.streams[index] for index in retimers]) if retimers else ():
            retimer = retimers[packet.stream.index]
            if companion.stop and (packet.pts or 0) * retimer.tick > companion.stop + _INTERLEAVE_SECONDS:
                return
            if packet.size and (moved := retimer(packet)) is not None:
                yield moved


def write_container(
    path: Path,
    muxer: str,
    add_video: Callable[[OutputContainer], Iterable["Packet[Any]"]],
    carried: Carried | None,
) -> None:
    """`add_video` adds the video track, and gives its packets in coding order."""
    options = {} if muxer == MATROSKA else {"movflags": "+faststart"}
    with ExitStack() as stack:
        source = stack.enter_context(open_container(carried.companion.path)) if carried else None
        output = stack.enter_context(create_container(path, muxer, **options))
        packets = add_video(output)
        if carried and source:
            streams = [
                (source.streams[index], _add_like(output, source.streams[index])) for index in carried.streams
            ]
            retimers = {
                old.index: _Retimer(old, new, carried.companion)
                for old, new in streams
                if old.type != "attachment"
            }
            if carried.chapters:
                output.set_chapters(_chapters(source, carried.companion))
            others = _packets(source, retimers, carried.companion)
            packets = heapq.merge(
                packets, others, key=lambda packet: (packet.dts or 0) * float(packet.time_base)
            )
        output.start_encoding()
        for packet in packets:
            output.mux(packet)
