"""Decoding one video track strictly, and listing its frames without decoding them."""

import os
from collections import deque
from collections.abc import Iterable, Iterator
from contextlib import suppress
from dataclasses import dataclass, field
from fractions import Fraction
from itertools import chain, islice, pairwise
from typing import TypeAlias

import av
from av.container import InputContainer

from mvrc._containers.ffmpeg import STRICT_DECODING, damaged, demux, fraction, reading, video_streams
from mvrc._containers.splicing import BROADCAST, Splicer
from mvrc._errors import InputError
from mvrc._inputs.forms.edits import Edits
from mvrc._inputs.forms.opening import OPENING_PACKETS, Fields, fields_of, repeats_fields, without_orphans
from mvrc._inputs.mvc.clip import has_second_view, unreadable_mvc
from mvrc._inputs.sizes import check_picture_size
from mvrc._pictures.side_data import view_id
from mvrc._pictures.source import Stretch
from mvrc._pictures.timing import MAX_GAP_SECONDS

Pictures = tuple[av.VideoFrame, ...]  # of one time: the layers of MV-HEVC, or else one
Packet: TypeAlias = "av.Packet[av.VideoStream]"

_ONE_FRAME_A_PACKET = {"h264", "hevc", "av1", "vp9", "ffv1", "rawvideo", "gif", "apng", "png"}
_MVC_TAGS = {"mvc1", "mvc2", "mvc3", "mvc4"}  # MP4 tracks of dependent views
_THREADED_PIXELS = 640 * 480  # below this, starting threads costs more than they save
_MAX_THREADS = 3
_NEAR_A_JOIN = 4  # packets
_BROADCAST_GAP_SECONDS = 10


@dataclass
class Index:
    """A track's frames."""

    count: int = 0
    times: list[int] = field(default_factory=list)  # ascending; empty unless every frame has a usable one
    keys: list[int] = field(default_factory=list)  # the times to which it is safe to seek
    clock_jumps: bool = False  # and is not mended
    stretches: tuple[Stretch, ...] = ()  # where it is
    skipped: int = 0
    interlaced_run: int = 0  # the most frames in a row that are flagged so, if they were decoded
    lost_packets: bool = False  # by a transport stream's counters, which tsMuxer upsets without any loss
    scanned_to: int | None = None  # the byte at which the scan stopped, if it stopped early


class Track:
    """A video track of an open container."""

    def __init__(
        self, name: str, container: InputContainer, number: int = 0, *, threaded: bool = False
    ) -> None:
        streams = video_streams(container)
        if not streams:
            raise InputError(f"{name} has no video track; name a video file")
        self.name, self.container, self.stream = name, container, streams[number]
        self.number = number
        codec = self.stream.codec_context
        if codec is None:
            raise InputError(f"{name} uses a video codec that FFmpeg cannot decode; convert it first")
        if any(other.codec_context and other.codec_context.codec_tag in _MVC_TAGS for other in streams):
            raise unreadable_mvc(name)
        codec.options = {**STRICT_DECODING, **({"view_ids": "-1"} if codec.name == "hevc" else {})}
        threaded = threaded and codec.width * codec.height > _THREADED_PIXELS
        codec.thread_type = "AUTO"
        codec.thread_count = min(_MAX_THREADS, os.cpu_count() or 1) if threaded else 1
        self._is_h264, self._extradata = codec.name == "h264", bytes(codec.extradata or b"")
        self._broadcast = container.format.name in BROADCAST
        self._splicer = Splicer(fraction(self.stream.time_base) or Fraction(1))
        self._lost_packets = False
        self.skipped = 0  # packets that a cut has left without their references
        self.fields = Fields()  # known after `opening`

    def _refuse_mvc(self, packet: Packet) -> None:
        """FFmpeg would give its base view alone. In a pipe or a cut recording, only the key frames tell."""
        if self._is_h264 and packet.is_keyframe and has_second_view(bytes(packet), self._extradata):
            raise unreadable_mvc(self.name)

    def _demux(self) -> Iterator[Packet]:
        for packet in demux(self.container, self.stream):
            if packet.is_corrupt and not self._broadcast:
                raise damaged(self.name, "a frame is incomplete")
            if packet.size:
                yield packet

    def _skip(self) -> None:
        self.skipped += 1

    def _counted(self, part: Iterator[Packet]) -> Iterator[Packet]:
        """A transport stream's counters break at each join, where nothing is lost."""
        broken = None
        for number, packet in enumerate(part):
            if packet.is_corrupt and number > _NEAR_A_JOIN and broken is None:
                broken = number
            self._lost_packets |= broken is not None and number > broken + _NEAR_A_JOIN
            yield packet

    def _packets(self) -> Iterator["Packet | None"]:
        """Those that can be decoded, on one clock. None stands wherever the decoder must start afresh."""
        if not self._broadcast:
            parts = Edits(self._extradata).parts(self._demux()) if self._is_h264 else [self._demux()]
            for number, part in enumerate(parts):
                yield from [None] * (number > 0)
                yield from without_orphans(self.stream, part, self._skip, cut_anywhere=False)
            return
        for number, (is_cut, part) in enumerate(self._splicer.parts(self._demux())):
            part = self._counted(part)
            if is_cut:
                yield from [None] * (number > 0)
                part = without_orphans(self.stream, part, self._skip, cut_anywhere=True)
            yield from self._splicer.moved(part)

    def _decoded(self, packets: Iterable["Packet | None"]) -> Iterator[av.VideoFrame]:
        with reading(self.name):
            for packet in chain(packets, [None]):
                if packet is not None:
                    self._refuse_mvc(packet)
                for frame in self.stream.decode(packet):
                    if frame.is_corrupt:
                        raise damaged(self.name, "a frame does not decode")
                    yield frame
                if packet is None:
                    self.stream.codec_context.flush_buffers()

    def frames(self) -> Iterator[av.VideoFrame]:
        return self._decoded(self._packets())

    def stretches(self) -> tuple[Stretch, ...]:
        """Of the whole track, or of as much as is intact."""
        with suppress(InputError), reading(self.name):
            deque(self._packets(), 0)
        return self._splicer.stretches

    def check_size(self, layout: str | None) -> None:
        codec = self.stream.codec_context
        if not codec.width and not self._broadcast:  # FFmpeg refused or found none
            raise InputError(
                f"{self.name} holds no picture within the size limit of H.264's highest level, "
                "or is damaged or not a video file; check that it plays"
            )
        check_picture_size(self.name, codec.width or 1, codec.height or 1, layout)

    def opening(self, layout: str | None) -> tuple[Pictures, Iterator[Pictures]]:
        """The first frame's layers, and those of all frames."""
        self.check_size(layout)
        packets = self._packets()
        if repeats_fields(self.stream):
            with reading(self.name):
                opening = list(islice(packets, OPENING_PACKETS))
            self.fields = fields_of(self.stream, [packet for packet in opening if packet is not None])
            packets = chain(opening, packets)
        frames = self._decoded(packets)
        first = next(frames, None)
        if first is None:
            raise damaged(self.name, "no picture decodes")
        ahead = [first]
        if view_id(first) is not None and (second := next(frames, None)):
            ahead.append(second)
        layers = len({view_id(frame) for frame in ahead})
        return tuple(ahead[:layers]), self.frame_sets(chain(ahead, frames), layers)

    def frame_sets(self, frames: Iterator[av.VideoFrame], layers: int) -> Iterator[Pictures]:
        for frame in frames:
            if layers == 1:
                yield (frame,)
                continue
            other = next(frames, None)
            if other is None or (view_id(frame) or 0) >= (view_id(other) or 0):
                raise damaged(self.name, "a frame lacks its second view")
            yield frame, other

    def index(self, *, by_decoding: bool, layers: int, enough: int | None) -> Index:
        """List the frames, or at least `enough` of them."""
        codec = self.stream.codec_context
        if not by_decoding and (codec.name in _ONE_FRAME_A_PACKET or codec.codec.intra_only):
            return self._index_packets(enough)
        index, times = Index(), list[int | None]()
        run = 0
        for frame_set in self.frame_sets(self.frames(), layers):
            times.append(frame_set[0].pts)
            run = run + 1 if frame_set[0].interlaced_frame else 0
            index.interlaced_run = max(index.interlaced_run, run)
            if len(times) == enough:
                index.scanned_to = 0
                break
        return self._with_times(index, times, times)

    def _index_packets(self, enough: int | None) -> Index:
        index, times, clock = Index(), list[int | None](), list[int]()
        with reading(self.name):
            for packet in self._packets():
                if packet is None or packet.is_discard:
                    continue
                times.append(packet.pts)
                if packet.dts is not None:
                    clock.append(packet.dts)
                if packet.is_keyframe and packet.pts is not None:
                    index.keys.append(packet.pts)
                if len(times) == enough:
                    index.scanned_to = packet.pos or 0
                    break
        return self._with_times(index, times, clock)

    def _with_times(self, index: Index, times: list[int | None], clock: Iterable[int | None]) -> Index:
        index.count, index.lost_packets, index.skipped = len(times), self._lost_packets, self.skipped
        index.stretches = self._splicer.stretches
        known = sorted(time for time in times if time is not None)
        ticks = [tick for tick in clock if tick is not None]
        second = 1 / (fraction(self.stream.time_base) or 1)
        longest = second * (_BROADCAST_GAP_SECONDS if self._broadcast else MAX_GAP_SECONDS)
        steps = [later - earlier for earlier, later in pairwise(ticks)]
        backwards = 0 if self._broadcast else second // 4  # other containers' guessed times may be unordered
        index.clock_jumps = bool(steps) and (min(steps) < -backwards or max(steps) > longest)
        if len(known) == len(times) and not index.clock_jumps:
            index.times = known
        return index
