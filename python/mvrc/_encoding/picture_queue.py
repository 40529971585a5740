"""Has a controller decide on pictures, keeps them in flight as far as it allows, and gathers access units."""

import math
from collections import deque
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import islice
from typing import NamedTuple

import numpy as np

from mvrc import _core
from mvrc._encoding.decisions import blamed_on, checked
from mvrc._encoding.picture_coder import PictureCoder, Started
from mvrc._encoding.report import PictureReport
from mvrc._errors import MvrcError
from mvrc._h264.writing.spool import CodedUnit
from mvrc._lookahead.upcoming import Slot, Upcoming
from mvrc._pictures.frames import Frame
from mvrc.rate._interface import MAX_QP, Bits, Controller, Cost, Decision, MacroblockLayer, Picture, QpPlan
from mvrc.rate._search import QpSearch

LAG_FRAMES = 18  # the most frames in flight; fixed, so that the thread count changes no controller's choice
_BITS_TOLERANCE = 0.01
_BITS_ATTEMPTS = 8
_MOST_RECODINGS = 100


class Finished(NamedTuple):
    unit: CodedUnit
    reports: list[PictureReport]
    reconstruction: Callable[[], tuple[Frame, ...]]  # by view


@dataclass(eq=False)
class _Entry:
    upcoming: Upcoming
    picture: Picture  # as the controller sees it
    search: QpSearch | None = None  # for the QP that meets a `Bits` decision
    recodings: int = 0
    was_held: bool = False  # its latest result


class TrialRun(Controller):
    """Stands in for a controller during one of its trials."""

    def __init__(self, owner: Controller, decide: Callable[[Picture], Decision]) -> None:
        super().__init__(owner.stream)
        self.wants_macroblocks = owner.wants_macroblocks  # type: ignore[misc]  # one class serves all owners
        self.wants_lookahead = owner.wants_lookahead
        self._owner, self._decide = owner, decide
        self.results: list[tuple[Picture, Cost]] = []

    def expected_qp(self) -> float:
        return self._owner.expected_qp()

    def must_wait(self, picture: Picture, in_flight: int) -> bool:
        return False

    def choose(self, picture: Picture) -> Decision:
        return self._decide(picture)

    def report(self, picture: Picture, cost: Cost) -> None:
        self.results.append((picture, cost))


class PictureQueue:
    def __init__(self, coder: PictureCoder, controller: Controller, lag: int = LAG_FRAMES) -> None:
        self._coder, self._controller, self._lag = coder, controller, lag
        self._waiting: deque[_Entry] = deque()
        self._running: deque[tuple[_Entry, Started]] = deque()
        self._held: list[tuple[_Entry, Started]] = []  # coded, and before all that run
        self._coder_before_held = coder
        self._unit: list[tuple[_core.PictureTask, list[bytes], PictureReport]] = []
        self._last_qps: dict[tuple[int, str], float] = {}  # by view and type

    @property
    def in_flight(self) -> list[Picture]:
        return [entry.picture for entry, _ in (*self._held, *self._running)]

    def add(self, pictures: Iterable[tuple[Upcoming, Picture]]) -> None:
        self._waiting.extend(_Entry(*each) for each in pictures)

    def advance(self, *, drain: bool) -> Iterator[Finished]:
        """Until every picture has started; or with `drain`, has finished."""
        keeps_details = self._controller.wants_macroblocks
        alone = type(self._controller).must_wait is Controller.must_wait
        while self._waiting or (drain and self._running):
            if self._waiting and not (self._running and self._must_wait()):
                entry = self._waiting[0]  # it stays there while it is decided on, for a trial to find
                started = self._coder.start(
                    entry.upcoming, self._decide(entry), keeps_details=keeps_details, alone=alone
                )
                self._running.append((self._waiting.popleft(), started))
            elif finished := self._collect():
                yield finished
            elif drain and self._held and not (self._waiting or self._running):
                self._running.extend(self._held)
                self._held, self._coder = [], self._coder_before_held

    def trial(self, decide: Callable[[Picture], Decision], frames: int) -> Sequence[tuple[Picture, Cost]]:
        """Codes the pictures that wait, and keeps only their costs."""
        entries = list(islice(self._waiting, max(1, frames) * self._controller.stream.views))
        run = TrialRun(self._controller, decide)
        queue = PictureQueue(self._coder.branch(entry.upcoming.unit for entry, _ in self._running), run)
        pictures = [entry.picture for entry in entries]
        queue.add(zip(_stand_ins([entry.upcoming for entry in entries]), pictures, strict=True))
        deque(queue.advance(drain=True), maxlen=0)
        return run.results

    def _must_wait(self) -> bool:
        if len(self._running) >= self._lag * self._controller.stream.views or self._running[-1][0].search:
            return True
        with blamed_on(self._controller, "must_wait"):
            return self._controller.must_wait(self._waiting[0].picture, len(self._running))

    def _decide(self, entry: _Entry) -> QpPlan | MacroblockLayer:
        picture = entry.picture
        if entry.search is None:
            with blamed_on(self._controller, "choose"):
                decision = checked(self._controller, self._controller.choose(picture))
            if not isinstance(decision, Bits):
                return decision
            start = self._last_qps.get((picture.view, picture.type), 30)
            entry.search = QpSearch(start, max(decision.target, 1), (0, MAX_QP), _BITS_ATTEMPTS)
        if not entry.search.is_close:
            return QpPlan(qps=entry.search.qp)
        shape = self._controller.stream.mb_shape
        data_bits = max(entry.search.target - picture.overhead_bits, 1)
        even = np.full(shape, data_bits / math.prod(shape), np.float32)
        bits = data_bits + picture.overhead_bits
        return QpPlan(qps=entry.search.qp, expected_bits=even, bits=(bits, bits), shifts=(-1, 1))

    def _must_recode(self, entry: _Entry, cost: Cost) -> bool:
        search = entry.search
        if search and not search.settles(cost.bits, max(8, _BITS_TOLERANCE * search.target)):
            return True
        entry.search = None
        entry.recodings += 1
        if entry.recodings > _MOST_RECODINGS:
            name = type(self._controller).__name__
            raise MvrcError(f"{name}.must_recode refused one picture {_MOST_RECODINGS} times; correct that")
        with blamed_on(self._controller, "must_recode"):
            return self._controller.must_recode(entry.picture, cost)

    def _must_hold(self, entry: _Entry, cost: Cost) -> bool:
        if entry.was_held:
            return False
        with blamed_on(self._controller, "must_hold"):
            return self._controller.must_hold(entry.picture, cost) or bool(self._held)

    def _hold(self, entry: _Entry, started: Started) -> None:
        if not self._held:  # slice headers depend on those before them, and may be written again from here
            self._coder_before_held = self._coder.branch()
        self._held.append((entry, started))
        entry.was_held = True
        unfinished = (each.upcoming for each in (*self._waiting, *(each for each, _ in self._running)))
        needed = {link.slot for each in unfinished for links in each.lists for link in links}
        for _, held in self._held:
            if held.upcoming.slot not in needed:
                held.task.shelve()

    def _collect(self) -> Finished | None:
        entry, started = self._running[0]
        nal_units, cost = self._coder.result(started)
        if self._must_recode(entry, cost):
            while self._running:  # the later ones may predict from it
                withdrawn, started = self._running.pop()
                self._coder.cancel(started)
                withdrawn.search = withdrawn.search if withdrawn is entry else None
                withdrawn.was_held = False
                self._waiting.appendleft(withdrawn)
            return None
        self._running.popleft()
        if self._must_hold(entry, cost):
            self._hold(entry, started)
            return None
        self._unit.append((started.task, nal_units, self._report(entry, cost, started.seconds)))
        if not entry.upcoming.ends_unit:
            return None
        coded, self._unit, unit = self._unit, [], entry.upcoming.unit
        tasks = [task for task, _, _ in sorted(coded, key=lambda each: each[2].view)]
        return Finished(
            CodedUnit(unit.frame, unit.idr, unit.key, tuple(tuple(each) for _, each, _ in coded)),
            [report for _, _, report in coded],
            lambda: tuple(map(self._coder.reconstruction, tasks)),
        )

    def _report(self, entry: _Entry, cost: Cost, seconds: float) -> PictureReport:
        picture = entry.picture
        self._last_qps[picture.view, picture.type] = cost.qp
        with blamed_on(self._controller, "report"):
            self._controller.report(picture, cost)
            trace = {str(name): float(value) for name, value in self._controller.trace().items()}
        return PictureReport(
            frame=entry.upcoming.unit.frame,
            view=picture.view,
            type=picture.type,
            key=picture.key,
            layer=picture.layer,
            bits=cost.bits,
            header_bits=cost.header_bits,
            texture_bits=cost.texture_bits,
            qp=cost.qp,
            mad=cost.mad,
            mse=cost.mse,
            seconds=seconds,
            trace=trace,
        )


def _stand_ins(pictures: Sequence[Upcoming]) -> list[Upcoming]:
    """Copies with slots of their own, so that their reconstructions are freed as soon as they can be."""
    slots = {picture.slot: Slot() for picture in pictures}
    copies = []
    for picture in pictures:
        first, second = (
            [link._replace(slot=slots.get(link.slot, link.slot)) for link in links] for links in picture.lists
        )
        copies.append(replace(picture, slot=slots[picture.slot], lists=(first, second)))
    return copies
