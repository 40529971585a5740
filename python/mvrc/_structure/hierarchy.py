"""The coding order and references of each mini-GOP: an I or P frame, then the B frames before it."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import lru_cache
from itertools import pairwise
from typing import NamedTuple

from mvrc._structure.plan import PictureId, PicturePlan, PictureType, UnitPlan, ViewPlan

MAX_MINI_GOP = 16


class MiniGop(NamedTuple):
    last: int  # its I or P frame; it starts after the previous one's
    key: bool = False
    idr: bool = False


@dataclass(frozen=True)
class Shape:
    """The limits of a stream's prediction structure."""

    views: tuple[ViewPlan, ...]
    keyint: int
    mini_gop: int  # the longest
    capacity: int  # reference frames of a view, the current one included; at least 2
    past: int = 1  # temporal references in list 0; list 1 has one
    open_gop: bool = True
    adaptive: bool = False  # mini-GOP lengths and scene cuts follow the pictures

    @property
    def depth(self) -> int:
        """The most frames that are coded before a frame and shown after it."""
        return min((self.mini_gop - 1).bit_length(), self.capacity - 1)


def even_steps(start: int, end: int, longest: int) -> list[int]:
    """The fewest stops after `start` up to `end` that are at most `longest` apart, spread evenly."""
    count = -(-(end - start) // longest)
    return [start + -(-(end - start) * step // count) for step in range(1, count + 1)]


def b_frames(first: int, last: int, room: int) -> Iterator[tuple[int, int, int, int, bool]]:
    """(frame, past, future, layer, is_reference) between two frames, depth first.

    `room` is how many references may be held beside those two.
    """

    def split(past: int, future: int, layer: int, room: int) -> Iterator[tuple[int, int, int, int, bool]]:
        if future - past <= 2 or room <= 0:
            yield from ((frame, past, future, layer, False) for frame in range(past + 1, future))
            return
        middle = (past + future) // 2
        yield middle, past, future, layer, True
        yield from split(past, middle, layer + 1, room - 1)
        yield from split(middle, future, layer + 1, room)

    return split(first, last, 1, room)


@lru_cache(maxsize=4)
def fixed_gop_layers(shape: Shape, key: int, first: int, stop: int | None) -> tuple[int, ...]:
    """The layers of the frames coded from this key to the next, where the structure does not adapt."""
    previous, stops = key - 1, [key]
    if key > first and shape.open_gop:
        previous = [key - shape.keyint, *fixed_stops(shape, key - shape.keyint, stop)][-2]
    stops += [frame for frame in fixed_stops(shape, key, stop) if frame < key + shape.keyint]
    layers = []
    for past, future in pairwise([previous, *stops]):
        layers += [0, *(layer for *_, layer, _ in b_frames(past, future, shape.capacity - 2))]
    return tuple(layers)


def fixed_stops(shape: Shape, key: int, stop: int | None) -> list[int]:
    """The I and P frames after a key, up to the next key if the GOP is open."""
    end = key + shape.keyint - (not shape.open_gop)
    end = end if stop is None else min(end, stop - 1)
    return [*range(key + shape.mini_gop, end, shape.mini_gop), end] if end > key else []


class Hierarchy:
    """Turns mini-GOPs into units, keeping track of the references that a decoder holds."""

    def __init__(self, shape: Shape) -> None:
        self._shape = shape
        self._held: list[int] = []  # in coding order
        self._anchor = self._key = -1

    def units(self, gop: MiniGop) -> list[UnitPlan]:
        previous, self._anchor = self._anchor, gop.last
        # What follows a key in display order may use nothing from before it.
        self._held = [] if gop.idr else [frame for frame in self._held if frame >= self._key]
        if gop.key:
            self._key = gop.last
        units = [self._unit(gop.last, 0, previous, is_reference=True, key=gop.key, idr=gop.idr)]
        if not gop.idr:
            for frame, past, _, layer, is_reference in b_frames(previous, gop.last, self._shape.capacity - 2):
                units.append(self._unit(frame, layer, past, is_reference=is_reference))
        return units

    def _unit(
        self, frame: int, layer: int, past: int, *, is_reference: bool, key: bool = False, idr: bool = False
    ) -> UnitPlan:
        shape, held = self._shape, self._held
        before = [] if key else sorted((each for each in held if each < frame), reverse=True)[: shape.past]
        after = sorted(each for each in held if each > frame)[:1]
        pictures = tuple(self._picture(view, frame, before, after) for view in shape.views)
        if is_reference and len(held) == shape.capacity:
            # The earliest coded is the one that the sliding window drops at no cost in bits.
            held.remove(next(each for each in held if each < past))
        retained = frozenset(held)
        if is_reference:
            held.append(frame)
        return UnitPlan(frame, idr, key, layer, is_reference, retained, pictures)

    def _picture(self, view: ViewPlan, frame: int, before: list[int], after: list[int]) -> PicturePlan:
        list0, list1 = (
            (*(PictureId(each, view.view) for each in frames), *(PictureId(frame, other) for other in views))
            for frames, views in ((before, view.list0), (after, view.list1))
        )
        kind: PictureType = "B" if list1 else "P" if list0 else "I"
        return PicturePlan(view.view, kind, list0, list1)
