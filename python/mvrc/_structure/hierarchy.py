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
    stored: int = 16  # the frames of a view that a decoder has room for; at least `capacity`
    timed: bool = False  # each frame is shown `depth` frames late, and is stored until then
    # P frames predict from no B frame, and B frames from nothing outside their mini-GOP. A decoder can then
    # skip the B frames, which also leave the dropping of references to the P frames.
    strict: bool = False
    inter_view_b: bool = True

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

    `room` is how many references may be held beside those two. Where it runs out, the frames follow one
    another, and each takes the place of the one before.
    """

    def split(past: int, future: int, layer: int, room: int) -> Iterator[tuple[int, int, int, int, bool]]:
        if future - past <= 2 or room <= 0:
            yield from ((at, at - 1, future, layer, at + 1 < future) for at in range(past + 1, future))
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
    """Turns mini-GOPs into units, keeping track of a decoder's picture buffer (C.2)."""

    def __init__(self, shape: Shape) -> None:
        self._shape = shape
        self._held: list[int] = []  # the frames marked as references, in coding order
        self._usable: set[int] = set()  # those of them that may still be predicted from
        self._waiting: list[int] = []  # the frames whose output time is yet to come
        self._anchor = self._key = -1

    def units(self, gop: MiniGop) -> list[UnitPlan]:
        shape, previous, self._anchor = self._shape, self._anchor, gop.last
        # What follows a key in display order may use nothing from before it.
        self._usable = {frame for frame in self._usable if frame >= self._key and not gop.idr}
        if gop.key:
            self._key = gop.last
        if gop.idr:
            self._held, previous = [], gop.last - 1
            self._waiting = list(range(gop.last - shape.depth, gop.last))
        between = list(b_frames(previous, gop.last, shape.capacity - 2))
        reserve = sum(is_reference for *_, is_reference in between) if shape.strict else 0
        units = [self._unit(gop.last, previous, gop=gop, reserve=reserve)]
        for frame, past, _, layer, is_reference in between:
            earliest = previous if shape.strict else 0
            units.append(self._unit(frame, past, layer=layer, is_reference=is_reference, earliest=earliest))
        if shape.strict:
            self._usable -= {frame for frame, *_ in between}
        return units

    def _unit(
        self,
        frame: int,
        past: int,
        *,
        gop: MiniGop | None = None,
        layer: int = 0,
        is_reference: bool = True,
        earliest: int = 0,
        reserve: int = 0,
    ) -> UnitPlan:
        """`past` is the latest frame before it that is coded. `reserve` is the room that it leaves free."""
        shape = self._shape
        key, idr = (gop.key, gop.idr) if gop else (False, False)
        before = sorted((each for each in self._usable if earliest <= each < frame), reverse=True)
        after = sorted(each for each in self._usable if each > frame)[:1]
        views = shape.views if shape.inter_view_b or not layer else [ViewPlan(v.view) for v in shape.views]
        pictures = tuple(self._picture(v, frame, [] if key else before[: shape.past], after) for v in views)

        self._waiting = sorted([*self._waiting, frame])[1:]
        # Only a reference can drop another, so a frame that finds no room is marked as one.
        marked = is_reference or self._overfull(frame)
        # What has been shown and is of no more use goes first. Of those, the sliding window drops the
        # earliest coded at no cost in bits.
        needed_from = past if past + 1 < frame else frame
        useful = before[: shape.past - (past + 1 == frame)]
        spare = [each for each in self._held if each < needed_from]
        spare.sort(key=lambda each: each in useful)
        while marked and (len(self._held) + reserve >= shape.capacity or self._overfull(frame)):
            self._held.remove(spare.pop(0))
        retained = frozenset(self._held)
        self._usable = self._usable & retained | ({frame} if is_reference else set())
        self._held += [frame] * marked
        return UnitPlan(frame, idr, key, layer, is_reference, retained, pictures, marked and not is_reference)

    def _overfull(self, frame: int) -> bool:
        """A picture that is no reference is stored as well while other views may predict from it."""
        stored = {*self._held, *(self._waiting if self._shape.timed else ())}
        if len(self._shape.views) > 1:
            stored.add(frame)
        return len(stored) > self._shape.stored

    def _picture(self, view: ViewPlan, frame: int, before: list[int], after: list[int]) -> PicturePlan:
        list0, list1 = (
            (*(PictureId(each, view.view) for each in frames), *(PictureId(frame, other) for other in views))
            for frames, views in ((before, view.list0), (after, view.list1))
        )
        kind: PictureType = "B" if list1 else "P" if list0 else "I"
        return PicturePlan(view.view, kind, list0, list1)
