"""What every form of file comes down to: one or two tracks of NAL units, which can be entered anywhere."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from fractions import Fraction
from itertools import chain
from pathlib import Path
from typing import NamedTuple

from mvrc._h264.reading.grouping import Group, LocatedUnit, group_units
from mvrc._h264.syntax import nal
from mvrc._h264.syntax.bits import BitstreamError

_DELIMITER = bytes([nal.VIEW_DELIMITER])
_SAME_TIME = 0.2  # seconds: less than lies between two key frames


class Place(NamedTuple):
    """Of a NAL unit in its track."""

    packet: int  # a byte of the file, or a packet's number
    offset: int  # within the packet
    time: float | None = None  # seconds, at which the packet's picture is shown


Position = tuple[Place | None, Place | None]  # in the base track and in the dependent one
Track = Callable[[Place | None], Iterator[tuple[Place, bytes]]]  # from a place, or from the start


@dataclass(frozen=True, kw_only=True)
class CodedFile:
    paths: tuple[Path, ...]  # the one with the base view first
    base: Track  # which may hold every view
    dependent: Track | None = None
    header_sets: tuple[Sequence[bytes], Sequence[bytes]] = ((), ())  # outside the tracks: base, dependent
    says_stereo: bool = False
    container: str = ""  # FFmpeg's name for it; none for byte streams
    right_eye_base: bool | None = None  # None if nothing tells
    fps: Fraction | None = None  # as the container states it
    check_whole: Callable[[], None] = lambda: None  # for damage that leaves no trace in the tracks

    def units(self, position: Position = (None, None)) -> Iterator[LocatedUnit[Position]]:
        base = group_units(self.base(position[0]))
        if self.dependent is None:
            return (LocatedUnit((g.place, None), g.picture_place.time, g.nal_units) for g in base)
        dependent = group_units(self.dependent(position[1]), dependent=True)
        if position == (None, None):
            base, dependent = _aligned(base, dependent)
        return _paired(base, dependent)


Groups = Iterator[Group[Place]]


def _has(group: Group[Place], *kinds: int) -> bool:
    return any(nal.nal_type(unit) in kinds for unit in group.nal_units)


def _aligned(base: Groups, dependent: Groups) -> tuple[Groups, Groups]:
    """Tracks that were cut start at different pictures: advance both to the first key frame they share."""

    def next_key(groups: Groups, kind: int) -> Group[Place] | None:
        return next((group for group in groups if _has(group, kind)), None)

    first, second = next(base, None), next(dependent, None)
    if first and second and None not in (first.place.time, second.place.time):
        in_band = _has(first, nal.SPS) + _has(second, nal.SUBSET_SPS)
        while first and second and (in_band == 1 or abs(_lead(first, second)) > 0.001):
            first = first if _has(first, nal.SPS) else next_key(base, nal.SPS)
            second = second if _has(second, nal.SUBSET_SPS) else next_key(dependent, nal.SUBSET_SPS)
            if not first or not second or abs(lead := _lead(first, second)) < _SAME_TIME:
                break
            first, second = (first, next(dependent, None)) if lead > 0 else (next(base, None), second)
            in_band = 1
    return chain(filter(None, [first]), base), chain(filter(None, [second]), dependent)


def _lead(base: Group[Place], dependent: Group[Place]) -> float:
    return (base.picture_place.time or 0) - (dependent.picture_place.time or 0)


def _paired(base: Groups, dependent: Groups) -> Iterator[LocatedUnit[Position]]:
    for first in base:
        second = next(dependent, None) if _has(first, *nal.SLICES) else None
        units = first.nal_units
        if second:
            opening = [] if _has(second, nal.VIEW_DELIMITER) else [_DELIMITER]
            units = [*units, *opening, *second.nal_units]
        yield LocatedUnit((first.place, second and second.place), first.picture_place.time, units)
    if any(_has(group, nal.VIEW_SLICE) for group in dependent):
        raise BitstreamError("the base view ends before the dependent view")
