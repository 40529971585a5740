"""From NAL units to access units (7.4.1.2.3, H.7.4.1.2.3)."""

from collections.abc import Iterable, Iterator
from typing import Generic, NamedTuple, TypeVar

from mvrc._h264.parsing.slices import starts_picture
from mvrc._h264.syntax import nal
from mvrc._h264.syntax.bits import require

P = TypeVar("P")

_MAX_UNIT_NALS = 1 << 16
_MAX_UNIT_BYTES = 4 * nal.MAX_NAL_BYTES
_TRAILING = (nal.FILLER, nal.END_OF_SEQUENCE, nal.END_OF_STREAM)


class Group(NamedTuple, Generic[P]):
    place: P  # of its first NAL unit
    picture_place: P  # of its first slice, which is the one that a container's time is for
    nal_units: list[bytes]


class LocatedUnit(NamedTuple, Generic[P]):
    position: P  # from which the file can be read again
    time: float | None  # seconds, by the container
    nal_units: list[bytes]


def group_units(nal_units: Iterable[tuple[P, bytes]], *, dependent: bool = False) -> Iterator[Group[P]]:
    """In a `dependent` stream there is no base view, and the first of the others starts each unit.

    What follows the last picture comes as a group without slices.
    """
    unit: list[bytes] = []
    places: list[P] = []
    first = end = size = 0  # `end` follows the latest slice and what trails it
    for place, coded in nal_units:
        kind = coded[0] & 31
        if kind in nal.SLICES:
            opens = kind != nal.VIEW_SLICE or (dependent and end and _view(coded) == _view(unit[first]))
            if end and opens and starts_picture(coded):
                yield Group(places[0], places[first], unit[:end])
                unit, places, end, size = unit[end:], places[end:], 0, 0
            first = first if end else len(unit)
        elif kind in nal.PARAMETER_SETS and coded in unit[max(end, len(unit) - 8) :]:
            continue  # a container's own copy
        unit.append(coded)
        places.append(place)
        size += len(coded)
        require(len(unit) <= _MAX_UNIT_NALS and size <= _MAX_UNIT_BYTES, "an access unit is impossibly large")
        if kind in nal.SLICES or (kind in _TRAILING and 0 < end == len(unit) - 1):
            end = len(unit)
    if end:
        yield Group(places[0], places[first], unit[:end])
    if unit[end:]:
        yield Group(places[end], places[end], unit[end:])


def access_units(nal_units: Iterable[bytes]) -> Iterator[list[bytes]]:
    return (group.nal_units for group in group_units((None, coded) for coded in nal_units))


def _view(unit: bytes) -> int:
    return int.from_bytes(unit[2:4]) >> 6
