"""Plans pictures ahead of the encoder, and works out how much each of their macroblocks matters."""

from collections import deque
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import NamedTuple

from mvrc._lookahead.cadence import Cadence
from mvrc._lookahead.store import FrameStore
from mvrc._lookahead.tuning import Tuning
from mvrc._lookahead.upcoming import Link, Slot, Upcoming
from mvrc._structure.hierarchy import Hierarchy, Shape
from mvrc._structure.plan import PictureId, UnitPlan

_CLOSING_FRAMES = 20  # the least in the last window, which rate control drafts
_CUT_REACH = 2  # frames before an anchor that the search for cuts reads
_FILTER_DISTANCES = (1, 2, 3, 4, 6, 8)


@dataclass(frozen=True)
class Analysis:
    """What the lookahead is asked for."""

    frames: int  # how far it looks
    costs: bool = False  # estimates that bits can be predicted from
    reuse: bool = False  # QP offsets and filtering from how blocks are used again
    masking: bool = False  # QP offsets from JND and BJND
    follows_source: bool = False  # P frames alone, where the source was compressed that way


class Window(NamedTuple):
    pictures: list[Upcoming]  # in coding order
    ready: int  # the first so many are final; the rest come again
    stop: int | None  # one past the clip's last frame, if the input has ended

    @property
    def last(self) -> bool:
        return self.ready == len(self.pictures)


class Lookahead:
    def __init__(
        self, store: FrameStore, shape: Shape, analysis: Analysis, tuning: Tuning, first: int
    ) -> None:
        self._store, self._shape, self._analysis, self._tuning = store, shape, analysis, tuning
        self._mini_gops = Cadence(store, shape, tuning, follows_source=analysis.follows_source).mini_gops(
            first
        )
        self._hierarchy = Hierarchy(shape)
        self._planned: deque[list[Upcoming]] = deque()  # by mini-GOP
        self._slots: dict[PictureId, Slot] = {}
        self._used_views = {view for plan in shape.views for view in (*plan.list0, *plan.list1)}
        self._reuse_strength = tuning.reuse_strength if analysis.reuse else 0
        filters = analysis.reuse and tuning.filter_layers
        self._frames_behind = _FILTER_DISTANCES[-1] if filters else _CUT_REACH
        self._count = 0
        self._last_key, self._gop_position = first, 0
        self._ended = False

    def windows(self, current_qp: Callable[[Window], float]) -> Iterator[Window]:
        """`current_qp` is asked for the QP to judge reuse at."""
        views = len(self._shape.views)
        first = True
        while True:
            while not self._ended and (
                len(self._planned) < 2 or sum(map(len, self._planned)) < self._analysis.frames * views
            ):
                self._plan_mini_gop()
            if not self._planned:
                return
            pictures = [picture for gop in self._planned for picture in gop]
            ready = self._release(len(pictures))
            window = Window(pictures, ready, self._store.stop)
            if self._analysis.costs:
                qp = current_qp(window)
                self._weigh(pictures, qp)
                if first and (better := current_qp(window)) != qp:  # a rate's first QP needs the costs
                    self._weigh(pictures, qp := better)
                for picture in pictures[:ready] if self._analysis.reuse else ():
                    self._filter(picture, qp)
            first = False
            self._store.forget_before(max(p.unit.frame for p in pictures[:ready]) - self._frames_behind)
            yield window

    def _release(self, count: int) -> int:
        """Takes a quarter of the window's pictures, in whole mini-GOPs, and the last frames all together."""
        views, ready = len(self._shape.views), 0
        while len(self._planned) > 1 and 4 * ready < self._analysis.frames * views:
            if self._ended and count - ready - len(self._planned[0]) < _CLOSING_FRAMES * views:
                break
            ready += len(self._planned.popleft())
        if not ready:
            self._planned.clear()
        return ready or count

    def _plan_mini_gop(self) -> None:
        gop = next(self._mini_gops, None)
        if self._planned and (gop is None or gop.key):
            for picture in self._planned[-1][-len(self._shape.views) :]:
                picture.closes_gop = True
        if gop is None:
            self._ended = True
            return
        if gop.key:
            self._last_key = gop.last
        self._planned.append([picture for unit in self._hierarchy.units(gop) for picture in self._plan(unit)])

    def _plan(self, unit: UnitPlan) -> Iterator[Upcoming]:
        store = self._store
        self._gop_position = 0 if unit.key else self._gop_position + 1
        for position, plan in enumerate(unit.pictures):
            own = PictureId(unit.frame, plan.view)
            # Only the nearest frame in each direction is searched; further ones scale its vectors.
            searched = [
                [r for index, r in enumerate(entries) if index == 0 or r.frame == unit.frame]
                for entries in (plan.list0, plan.list1)
            ]
            source = store.source(own)
            picture = Upcoming(
                index=self._count,
                unit=unit,
                position=position,
                gop_key=self._last_key,
                gop_position=self._gop_position,
                source=source,
                input=source,
                base=store.source(PictureId(unit.frame, plan.view - (plan.view > 0))),
                slot=self._slots.setdefault(own, Slot()),
                lists=(self._links(own, plan.list0), self._links(own, plan.list1)),
                referenced=unit.is_reference or plan.view in self._used_views,
            )
            self._count += 1
            if self._analysis.costs:
                links = [
                    (store.source(reference), store.field(own, reference), second)
                    for second in (False, True)
                    for reference in searched[second]
                ]
                picture.estimate = store.session.estimate(source, links, coarse=False)
                picture.estimated_from = [*searched[0], *searched[1]]
            if self._analysis.masking:
                self._mask(picture)
            yield picture
        kept = unit.retained | {unit.frame} if unit.is_reference else unit.retained
        self._slots = {key: slot for key, slot in self._slots.items() if key.frame in kept}

    def _links(self, own: PictureId, entries: tuple[PictureId, ...]) -> list[Link]:
        links = []
        for entry in entries:
            inter_view = entry.frame == own.frame
            searched = entry if inter_view else entries[0]
            scale = 1.0 if entry == searched else (entry.frame - own.frame) / (searched.frame - own.frame)
            links.append(Link(self._slots[entry], self._store.field(own, searched), scale, inter_view))
        return links

    def _weigh(self, pictures: list[Upcoming], qp: float) -> None:
        tuning, session = self._tuning, self._store.session
        positions = {picture.id: position for position, picture in enumerate(pictures)}
        edge = max(picture.unit.frame for picture in pictures)
        to_come = 0 if self._ended else min(self._last_key + self._shape.keyint - edge, tuning.unseen_frames)
        entries = []
        for picture in pictures:
            assert picture.estimate
            references = [positions.get(reference, -1) for reference in picture.estimated_from]
            beyond = tuning.unseen_share * to_come if picture.unit.frame == edge else 0
            entries.append((picture.estimate, references, picture.masking, beyond))
        results = session.importance(entries, qp=qp, strength=self._reuse_strength)
        for picture, offsets, log_costs in zip(pictures, *results, strict=True):
            picture.offsets, picture.log_costs = offsets, log_costs

    def _mask(self, picture: Upcoming) -> None:
        other = next((r for r in picture.plan.list0 if r.frame == picture.unit.frame), None)
        picture.masking = self._store.session.masking(
            picture.source,
            self._store.source(other) if other else None,
            self._store.field(picture.id, other) if other else None,
        )

    def _filter(self, picture: Upcoming, qp: float) -> None:
        """The more a picture is used again, the more neighbours it is blended with."""
        tuning, store, own = self._tuning, self._store, picture.id
        assert picture.offsets is not None
        if not picture.unit.is_reference or picture.unit.layer >= tuning.filter_layers:
            return
        masked = store.session.mean_offset(picture.masking) if picture.masking else 0
        # log2 of the importance
        reuse = (masked - float(picture.offsets.mean(dtype=float))) / max(self._reuse_strength, 1)
        distances = _FILTER_DISTANCES[: max(0, min(tuning.filter_pairs, int(tuning.filter_growth * reuse)))]
        frames = [own.frame + side * distance for distance in distances for side in (-1, 1)]
        neighbours = [PictureId(frame, own.view) for frame in frames if frame in store]
        if neighbours:
            picture.input = store.session.filter(
                picture.source,
                [(store.source(other), store.field(own, other)) for other in neighbours],
                tolerance=round(
                    tuning.filter_tolerance * 2 ** ((qp - 32) / tuning.filter_qp_per_doubling), 3
                ),
            )
