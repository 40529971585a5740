"""Checking a stream from its bytes alone."""

import os
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

from mvrc._containers.tracks.coded import CodedFile
from mvrc._containers.tracks.opening import open_tracks
from mvrc._containers.tracks.transport import TRANSPORT
from mvrc._decoding.flat_play import flat_play_warnings
from mvrc._errors import MvrcError
from mvrc._h264.checking.buffer_check import BufferCheck, buffer_checks
from mvrc._h264.checking.demands import Demands
from mvrc._h264.checking.player_check import PlayerCheck
from mvrc._h264.levels import LEVEL_BY_IDC
from mvrc._h264.parsing.parameters import PROFILE_NAMES
from mvrc._h264.players import BLURAY
from mvrc._h264.reading.components import AccessUnit
from mvrc._h264.reading.grouping import group_units
from mvrc._h264.syntax import nal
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
    warnings: tuple[str, ...] = ()  # what may go wrong in a player all the same


def verify(
    stream: str | os.PathLike[str], *, dependent: str | os.PathLike[str] | None = None, bluray: bool = False
) -> Verification:
    """Check that every view of an MVC stream decodes, and that its level and buffer hold.

    `dependent` is as in `decode`. With `bluray`, it must also keep to every known limit of Blu-ray 3D.
    Raises InputError if the stream cannot be read, and MvrcError if it breaks a limit.
    """
    path = Path(stream)
    with refusing_damage(path):
        opened = index_stream(path, open_tracks(path, Path(dependent) if dependent else None))
        in_header = any(opened.file.header_sets)
        player = PlayerCheck(BLURAY, opened.format.fps, sets_in_header=in_header) if bluray else None
        stretches = _check_headers(opened, player)
        disc_faults = [*player.faults(), *_pair_faults(opened.file)] if player else []
    faults = list(dict.fromkeys(fault for stretch in stretches for fault in stretch.faults()))
    if faults or disc_faults:
        verdict = f"breaks the known limits of {BLURAY.name}" if disc_faults else "does not conform"
        changed = "" if opened.index.seals.changed_frame is None else ", and was changed after encoding"
        remedy = "Encode it again with --bluray" if bluray else "Encode it again"
        raise MvrcError(f"{path} {verdict}{changed}: {'; '.join([*faults, *disc_faults])}. {remedy}")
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
        warnings=(*flat_play_warnings(opened), *_storage_warnings(opened, stretches)),
    )


def _pair_faults(file: CodedFile) -> Iterator[str]:
    """Joining the two tracks supplies this delimiter, so it is looked for in the track itself."""
    if file.dependent and file.container in ("", TRANSPORT):
        groups = group_units(file.dependent(None), dependent=True)
        if any(nal.nal_type(group.nal_units[0]) != nal.VIEW_DELIMITER for group in groups):
            yield "a picture of the dependent view lacks its delimiter"


def _storage_warnings(stream: OpenStream, stretches: list["_Stretch"]) -> Iterator[str]:
    """Release 0.1.0 stated one view's share (E.2.1 counts all views), as other encoders do."""
    for stretch in stretches if stream.views > 1 and stream.index.seals.found_any else ():
        limits, stored = stretch.sequences[-1].vui.restrictions, stretch.demands.stored_pictures
        if limits and stored > limits.dpb_frames:
            yield (
                f"{stream.path} holds {stored} pictures at once and declares {limits.dpb_frames}, so a "
                "strict decoder may drop some. Encode it again if one does."
            )
            return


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


def _check_headers(stream: OpenStream, player: PlayerCheck | None) -> list[_Stretch]:
    stretches: list[_Stretch] = []
    cuts = set(stream.index.display.cuts)
    for unit, frame in stream.units():
        if not stretches or (unit.key and not stretches[-1].holds(unit)):
            stretches.append(_Stretch(stream, unit))
        stretches[-1].add(unit, frame, follows_cut=unit.index in cuts and not unit.second_field)
        if player:
            player.add(unit, frame)
    return stretches
