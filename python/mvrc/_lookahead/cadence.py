"""Where the key frames and the ends of mini-GOPs fall."""

from collections.abc import Iterator
from functools import cache

from mvrc import _core
from mvrc._lookahead.store import FrameStore
from mvrc._lookahead.tuning import Tuning
from mvrc._structure.hierarchy import MiniGop, Shape, b_frames, even_steps
from mvrc._structure.plan import PictureId

_CUT_RATIO = 0.7  # of a frame's predicted to its intra cost
_CUT_JUMP = 1.4  # how far that ratio stands above both neighbours'
_BEYOND = 2  # frames read past a span, to tell a cut from a flash and to find the clip's end


class Cadence:
    """Judges by the base view at a quarter of its size."""

    def __init__(self, store: FrameStore, shape: Shape, tuning: Tuning, *, follows_source: bool) -> None:
        self._store, self._shape, self._tuning = store, shape, tuning
        self._follows_source = follows_source and shape.adaptive
        self._estimates: dict[tuple[int, ...], _core.Estimate] = {}

    def mini_gops(self, first: int) -> Iterator[MiniGop]:
        shape, store = self._shape, self._store
        if store.read_to(first) < first:
            return
        yield MiniGop(first, key=True, idr=True)
        anchor = key = first
        while (known := store.read_to(anchor + shape.mini_gop + _BEYOND)) > anchor:
            self._estimates.clear()
            next_key = key + shape.keyint
            last = max(anchor + 1, next_key - (not shape.open_gop))
            if store.stop is not None:
                last = min(last, store.stop - 1)
            end = self._span_end(anchor, last)
            adapts = shape.adaptive and not self._steady(anchor, end)
            cut = self._first_cut(anchor, end, known, first) if adapts else None
            if cut == anchor + 1 or (anchor + 1 == next_key and (not shape.open_gop or shape.mini_gop == 1)):
                anchor = key = anchor + 1
                yield MiniGop(key, key=True, idr=True)
                continue
            end = end if cut is None else cut - 1
            if self._follows_source and end > anchor + 1 and self._was_forward_predicted(anchor, end):
                stops = list(range(anchor + 1, end + 1))
            else:
                stops = self._best_stops(anchor, end) if adapts and self._tuning.halving else [end]
            for stop in stops:
                yield MiniGop(stop, key=stop == next_key)
            anchor, key = end, end if end == next_key else key

    def _span_end(self, anchor: int, last: int) -> int:
        longest = self._shape.mini_gop
        if self._shape.adaptive and last - anchor < 2 * longest:
            return even_steps(anchor, last, longest)[0]
        return min(anchor + longest, last)

    def _estimate(self, frame: int, *references: int) -> _core.Estimate:
        if (key := (frame, *references)) not in self._estimates:
            store, picture = self._store, PictureId(frame, 0)
            others = [PictureId(each, 0) for each in references]
            links = [(store.source(o), store.field(picture, o, coarse=True), o.frame > frame) for o in others]
            self._estimates[key] = store.session.estimate(store.source(picture), links, coarse=True)
        return self._estimates[key]

    def _costs(self, frame: int, *references: int) -> tuple[int, int]:
        return self._store.session.costs(self._estimate(frame, *references))

    def _steady(self, past: int, future: int) -> bool:
        cost, intra = self._costs(future, past)
        return cost < self._tuning.steady_ratio * intra

    def _was_forward_predicted(self, anchor: int, end: int) -> bool:
        """Whether the source was compressed in P frames alone. Following its vectors then beats B frames."""
        store, allowed_failures = self._store, (end - anchor) // 4
        # Odd distances first, since the hierarchy needs their motion anyway.
        for frame in (*range(anchor + 1, end + 1, 2), *range(anchor + 2, end + 1, 2)):
            own, previous = PictureId(frame, 0), PictureId(frame - 1, 0)
            field = store.field(own, previous, coarse=True)
            lead = store.session.forward_lead(store.source(own), store.source(previous), field)
            allowed_failures -= lead < self._tuning.forward_lead
            if allowed_failures < 0:
                return False
        return True

    def _first_cut(self, anchor: int, end: int, known: int, first: int) -> int | None:
        def ratio(frame: int, distance: int = 1) -> float:
            if frame > known or frame - distance < first:
                return 0
            cost, intra = self._costs(frame, frame - distance)
            return cost / intra

        for frame in range(anchor + 1, end + 1):  # started together, so that they run together
            self._estimate(frame, frame - 1)
        for frame in range(anchor + 1, end + 1):
            own = ratio(frame)
            stands_out = own > _CUT_RATIO and own > _CUT_JUMP * max(ratio(frame - 1), ratio(frame + 1))
            if stands_out and frame < known and ratio(frame + 1, 3) > _CUT_RATIO:  # else a flash has ended
                return frame
        return None

    def _best_stops(self, anchor: int, end: int) -> list[int]:
        """Halve the span for as long as two mini-GOPs cost less than one."""
        room = self._shape.capacity - 2

        def pictures(past: int, future: int) -> list[tuple[int, ...]]:
            return [(future, past), *(entry[:3] for entry in b_frames(past, future, room))]

        @cache
        def whole(past: int, future: int) -> float:
            entries = pictures(past, future)
            for entry in entries:
                self._estimate(*entry)
            anchor_cost, *others = (self._costs(*entry)[0] for entry in entries)
            return anchor_cost + self._tuning.b_cost_weight * sum(others)

        def best(past: int, future: int) -> tuple[float, list[int]]:
            middle = (past + future) // 2
            if middle == past or self._steady(past, future):
                return whole(past, future), [future]
            (left, left_stops), (right, right_stops) = best(past, middle), best(middle, future)
            return min((whole(past, future), [future]), (left + right, left_stops + right_stops))

        return best(anchor, end)[1]
