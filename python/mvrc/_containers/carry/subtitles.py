"""Subtitle tracks: copied, or their text put into the form that the container has."""

import html
import re
from collections.abc import Iterator
from fractions import Fraction
from typing import Any, NamedTuple

import av
from av.container import OutputContainer
from av.packet import PacketSideData, packet_sidedata_type_from_literal
from av.stream import Stream

from mvrc._containers.carry.carrier import Carrier
from mvrc._pictures.source import Companion

TEXT_CODECS = ("subrip", "text", "ass", "webvtt", "mov_text")
PGS = "hdmv_pgs_subtitle"
_UNTIMED = (PGS, "dvb_subtitle")  # a picture has no duration, and stays until the next one
_MILLISECOND = Fraction(1, 1000)
# FFmpeg makes MP4's default style from this.
_STYLE = (
    b"[Script Info]\nScriptType: v4.00+\n\n[V4+ Styles]\n"
    b"Format: Name, Fontname, Fontsize, PrimaryColour, Alignment\nStyle: Default,Arial,16,&Hffffff,2\n"
)


def add_text_stream(output: OutputContainer, codec: str) -> Stream:
    if codec != "mov_text":
        return output.add_mux_stream(codec, time_base=_MILLISECOND)
    stream: Any = output.add_stream(codec, time_base=_MILLISECOND)
    stream.codec_context.subtitle_header = _STYLE
    stream.time_base = _MILLISECOND
    return stream  # type: ignore[no-any-return]


def _plain_text(data: bytes, codec: str) -> str:
    if codec == "mov_text":  # a length, the text, then its styles
        data = data[2 : 2 + int.from_bytes(data[:2])]
        return data.decode("utf-16" if data.startswith(b"\xfe\xff") else "utf-8", "replace")
    text = data.decode(errors="replace").rstrip("\0")
    if codec == "ass":  # eight fields come first; what follows \p1 is a drawing
        text = re.sub(r"\{[^}]*\\p[1-9][^}]*\}[^{]*|\{[^}]*\}", "", text.split(",", 8)[-1])
        return re.sub(r"\\[Nn]", "\n", text).replace(r"\h", " ").strip()
    if codec == "webvtt":
        return html.unescape(re.sub(r"<[^>]*>", "", text)).strip()
    return re.sub(r"</?(?:[ibus]|font[^>]*)>|\{\\[^}]*\}", "", text, flags=re.IGNORECASE).strip()


def _text_packet(data: bytes) -> Any:
    packet = av.Packet(data)
    packet.is_keyframe = True
    return packet


def _with_cue_settings(packet: Any) -> Any:
    """mkvmerge keeps a WebVTT cue's settings and name in a block's addition, where FFmpeg does not look."""
    cue = _text_packet(bytes(packet))
    if packet.has_sidedata("matroska_block_additional"):
        lines = bytes(packet.get_sidedata("matroska_block_additional"))[8:].splitlines()
        for kind, line in zip(("webvtt_settings", "webvtt_identifier"), lines, strict=False):
            if line:
                entry: Any = PacketSideData(packet_sidedata_type_from_literal(kind), len(line))  # type: ignore[call-arg, arg-type]
                entry.update(line)
                cue.set_sidedata(entry)
    return cue


class _Cue(NamedTuple):
    start: int
    end: int
    text: str


class Subtitles(Carrier):
    def __init__(
        self, source: Stream, target: Stream, companion: Companion, *, rising: bool, codecs: tuple[str, str]
    ) -> None:
        """`codecs` are those of the input and of the output."""
        super().__init__(source, target, companion, rising=rising)
        self._from, self._to = codecs
        self._unknown_to_ffmpeg = source.codec_context is None
        # A transport stream has a packet for each segment of a picture, and they must stay together.
        self._merge = av.BitStreamFilterContext("pgs_frame_merge", source) if self._from == PGS else None
        self._showing: Any = None  # the last picture from before the start
        self._cues: list[_Cue] = []
        self._latest = 0

    def feed(self, packet: Any) -> Iterator[Any]:
        for whole in self._merge.filter(packet) if self._merge else [packet]:
            time, window = self.timeline.place(whole)
            if time is None:
                continue
            end = int(min(time + (whole.duration or 0), window.stop))
            if time < window.start and end <= window.start:
                self._showing = whole if self._from in _UNTIMED and time < 0 and not whole.duration else None
                continue
            yield from self._still_showing()
            if time < window.stop:
                self._latest = max(time, window.start, self._latest)
                yield from self._rewritten(whole, self._latest, max(end, self._latest))

    def flush(self) -> Iterator[Any]:
        yield from self._still_showing()
        yield from self._one_at_a_time(max((cue.end for cue in self._cues), default=0))

    def _still_showing(self) -> Iterator[Any]:
        if self._showing is not None:
            yield self.stamped(self._showing, 0, 0, self.tick)
        self._showing = None

    def _rewritten(self, packet: Any, start: int, end: int) -> Iterator[Any]:
        if self._from == self._to:
            copy = _with_cue_settings(packet) if self._unknown_to_ffmpeg else packet
            if self._from != "mov_text" or _plain_text(bytes(packet), self._from):  # the muxer fills the gaps
                yield self.stamped(copy, start, end - start, self.tick)
        elif text := _plain_text(bytes(packet), self._from):
            if self._to == "mov_text":
                yield from self._one_at_a_time(start)
                self._cues.append(_Cue(start, end, text))
            else:
                yield self.stamped(_text_packet(text.encode()), start, end - start, self.tick)

    def _one_at_a_time(self, until: int) -> Iterator[Any]:
        """MP4 shows one text at a time, so cues that overlap are cut where any ends, and joined."""
        while self._cues and (start := self._cues[0].start) < until:
            end = min(until, *(cue.end for cue in self._cues))
            if start < end:
                text = "\n".join(cue.text for cue in self._cues).encode()[:0xFFFF]
                yield self.stamped(_text_packet(len(text).to_bytes(2) + text), start, end - start, self.tick)
            self._cues = [cue._replace(start=end) for cue in self._cues if cue.end > end]
