"""Checking a stream from its bytes alone."""

import os
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

from mvrc._containers.tracks.opening import open_tracks
from mvrc._errors import MvrcError
from mvrc._h264.checking.buffer_check import BufferCheck, buffer_checks
from mvrc._h264.checking.demands import Demands
from mvrc._h264.levels import LEVEL_BY_IDC
from mvrc._h264.parsing.parameters import PROFILE_NAMES
from mvrc._h264.reading.units import AccessUnit
from mvrc._h264.syntax.parameter_sets import STEREO_HIGH
from mvrc._inputs.mvc.stream import OpenStream, index_stream, refusing_damage


@dataclass(frozen=True, kw_only=True)
class Verification:
    """What `verify` found in a stream that passed. Rates are in bits a second, of all views together."""

    profile: str
    level: str
    views: int
    width: int
    height: int
    fps: float
    frames: int
    bitrate: float
    maxrate: int | None  # this and the rest describe the declared buffer, if there is one
    bufsize: int | None
    cbr: bool
    lowest_buffer_bits: int | None  # how near it came to running dry


def verify(stream: str | os.PathLike[str]) -> Verification:
    """Check that every view of an MVC stream decodes, and that its level and buffer hold.

    Raises InputError if the stream cannot be read, and MvrcError if it breaks its level or buffer.
    """
    path = Path(stream)
    with refusing_damage(path):
        opened = index_stream(path, open_tracks(path))
        stretches = _check_headers(opened)
    if faults := list(dict.fromkeys(fault for stretch in stretches for fault in stretch.faults())):
        changed = "" if opened.index.seals.changed_frame is None else ", and was changed after encoding"
        raise MvrcError(f"{path} does not conform{changed}: {'; '.join(faults)}. Encode it again")
    opened.require_unchanged()
    for _ in opened.borrow(opened.base_first):
        pass
    video, sps = opened.format, opened.index.sequences[-1]
    buffers = _described([buffer for stretch in stretches for buffer in stretch.buffers])
    coded_frames = len(opened.index.display.numbers)
    return Verification(
        profile=PROFILE_NAMES.get(sps.profile, str(sps.profile)),
        level=LEVEL_BY_IDC[max(stretch.sequences[-1].level_idc for stretch in stretches)].name,
        views=opened.views,
        width=video.width,
        height=video.height,
        fps=float(video.fps),
        frames=opened.frames,
        bitrate=float(8 * sum(s.demands.total_bytes for s in stretches) * video.fps / coded_frames),
        maxrate=sum(buffer.hrd.bits_per_second for buffer in buffers) or None,
        bufsize=sum(buffer.hrd.size_bits for buffer in buffers) or None,
        cbr=bool(buffers) and all(buffer.hrd.cbr for buffer in buffers),
        lowest_buffer_bits=min((buffer.lowest_bits for buffer in buffers), default=None),
    )


def _described(buffers: list[BufferCheck]) -> list[BufferCheck]:
    """The tightest buffer of all views; or, where each view has its own, the tightest of each."""
    tightest = {buffer.part: buffer for buffer in sorted(buffers, key=lambda buffer: -buffer.lowest_bits)}
    return [tightest["all"]] if "all" in tightest else list(tightest.values())


class _Stretch:
    """Access units that have the same sequence parameter sets."""

    def __init__(self, stream: OpenStream, first: AccessUnit) -> None:
        self.sequences = [picture.sps for picture in first.pictures]
        fps = self.sequences[0].timing.fps or stream.clock.fps
        video = self.sequences[0].video_format(fps or stream.format.fps)
        self.demands = Demands(video, stream.views, timed=fps is not None)
        self.buffers = buffer_checks(self.sequences, own=stream.index.seals.found_any)

    def holds(self, unit: AccessUnit) -> bool:
        return [picture.sps.nal_unit for picture in unit.pictures] == [sps.nal_unit for sps in self.sequences]

    def add(self, unit: AccessUnit, frame: int, *, follows_cut: bool) -> None:
        for buffer in self.buffers:
            if follows_cut:
                buffer.restart()
            buffer.add(unit, frame)
        self.demands.add_pictures(unit, frame, self.buffers[-1].output_wait if self.buffers else None)
        self.demands.add_bytes(unit.nal_units, second_field=unit.second_field)

    def faults(self) -> Iterator[str]:
        base, whole, demands = self.sequences[0], self.sequences[-1], self.demands
        if whole.profile == STEREO_HIGH and base.level_idc != whole.level_idc:  # H.10.1.2
            yield "the views declare different levels"
        if level := LEVEL_BY_IDC.get(whole.level_idc):
            yield from (f"at level {level.name}, {fault}" for fault in demands.faults(level, self.sequences))
        else:
            yield f"level_idc {whole.level_idc} names no level"
        if limits := base.vui.restrictions:
            if (reordered := demands.reorder_frames) > limits.reorder_frames:
                yield f"{reordered} frames are reordered where {limits.reorder_frames} are declared"
            if (stored := max(demands.stored_frames, base.max_references)) > limits.dpb_frames:
                yield f"{stored} frames are stored where a picture buffer of {limits.dpb_frames} is declared"
        for buffer in reversed(self.buffers):
            yield from buffer.faults()


def _check_headers(stream: OpenStream) -> list[_Stretch]:
    stretches: list[_Stretch] = []
    cuts = set(stream.index.display.cuts)
    for unit, frame in stream.units():
        if not stretches or (unit.key and not stretches[-1].holds(unit)):
            stretches.append(_Stretch(stream, unit))
        stretches[-1].add(unit, frame, follows_cut=unit.index in cuts and not unit.second_field)
    return stretches
