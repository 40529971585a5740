"""Chooses one base QP at a time, and has a picture coded again where its error cannot be made up for."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from mvrc import _core
from mvrc._errors import InputError
from mvrc._lookahead.upcoming import Upcoming
from mvrc._lookahead.window import Window
from mvrc.rate._auto.budget import Budget
from mvrc.rate._auto.buffer import Buffer
from mvrc.rate._auto.forecast import Forecast
from mvrc.rate._auto.model import HIGHEST_QP, LOWEST_QP, Corrections, at, class_of, macroblock_bits, rejudged
from mvrc.rate._auto.rehearsal import Rehearsal
from mvrc.rate._auto.survey import Survey
from mvrc.rate._interface import MAX_QP, Cost
from mvrc.rate._pilot import Order, Steering
from mvrc.rate._search import QpSearch

_FIRST_GUESS_QP = 32.0
_IN_FLIGHT_SHARE = 0.5  # of the bits still to be chosen, which must absorb those pictures' errors
_LANDING_ATTEMPTS = 10
_FIRST_PICTURE_QP_ERROR = 1.5
_LAST_RESORT_QP = HIGHEST_QP + 20  # every macroblock at the highest λ, whatever its offset


@dataclass(frozen=True, kw_only=True)
class Plan:
    first: int
    views: int
    macroblocks: int
    qp: float | None  # the base QP, where there is no budget
    qp_offset: Callable[[Upcoming, float], float]  # of a picture, at a base QP
    fixed_bits: Callable[[Upcoming], float]
    most_picture_bits: float = math.inf


@dataclass(frozen=True)
class _Choice:
    qp: float
    bits: float  # expected
    after: float = math.inf  # the budget for the pictures after it
    tolerance: float = math.inf
    search: QpSearch | None = None  # set when it is coded again to land the total
    raised: int = 0  # how often it has been coded again for breaking a buffer
    searched: bool = False  # a search led there, so no other may start


class Auto:
    wants_macroblocks = False

    def __init__(self, plan: Plan, budget: Budget | None, buffers: Sequence[Buffer]) -> None:
        self._plan, self._budget, self._buffers = plan, budget, buffers
        survey = budget.goal.survey if budget else None
        self._corrections = Corrections(plan.macroblocks, survey.factors if survey else None)
        self._forecast: Forecast | None = None
        self._in_flight: list[_Choice] = []
        self._retry: _Choice | None = None
        self._frames = budget.frames if budget else None
        self._qp = _FIRST_GUESS_QP if plan.qp is None else plan.qp
        self._highest = _core.HIGHEST_LAMBDA_QP if buffers else MAX_QP
        self._reviewed = 0
        self.survey = Survey()

    def current_qp(self, window: Window) -> float:
        if self._budget and self._forecast is None and window.pictures[-1].histogram is not None:
            self.see(window, [])
            assert self._forecast
            self._qp = self._budget.qp(self._forecast, 0, [])
        return min(max(self._qp, 0), MAX_QP + 6)

    def see(self, window: Window, unreviewed: Sequence[Upcoming]) -> None:
        if window.stop is not None:
            self._frames = window.stop - self._plan.first
        if self._budget:
            self._budget.frames = self._frames
        if self._budget or self._buffers:
            pictures = [*unreviewed, *window.pictures]
            self._forecast = Forecast(
                pictures, window.last_key, self._highest, self._corrections, self._plan.fixed_bits
            )

    def must_wait(self, running: Sequence[Upcoming], picture: Upcoming) -> bool:
        if self._forecast is None:
            return False
        oldest, bits = self._in_flight[0], sum(choice.bits for choice in self._in_flight)
        if oldest.search or oldest.raised or len(running) > max(2 * self._reviewed, 1):
            return True
        if self._buffers and len(running) > 1 and bits > self._buffers[0].size:
            return True
        return bits > _IN_FLIGHT_SHARE * self._in_flight[-1].after

    def choose(self, picture: Upcoming) -> Order:
        qp, steering, landing = self._qp, None, False
        if self._forecast:
            ahead = [choice.bits for choice in self._in_flight]
            choice, self._retry = self._retry or self._decide(self._forecast, picture, ahead), None
            self._in_flight.append(choice)
            landing = choice.search is not None and choice.search.is_close
            qp, steering = choice.qp, self._steering(self._forecast, picture, ahead, choice)
        return self._order(picture, qp, steering, exact=landing)  # keeping QPs makes the size jump about

    def rehearsal(self) -> Rehearsal | None:
        if not (self._forecast and self._budget and self._budget.goal.lands):
            return None
        return Rehearsal(self._forecast, self._budget, self._order)

    def _order(
        self, picture: Upcoming, qp: float, steering: Steering | None = None, *, exact: bool = False
    ) -> Order:
        qp += self._plan.qp_offset(picture, qp)
        offsets = picture.offsets
        return Order(
            offsets + np.float32(qp) if offsets is not None and offsets.any() else qp,
            exact=exact,
            highest=self._highest,
            steering=steering,
        )

    def _decide(self, forecast: Forecast, picture: Upcoming, ahead: Sequence[float]) -> _Choice:
        budget, frames, row = self._budget, self._frames, forecast.row(picture)
        if budget:
            self._qp = budget.qp(forecast, row, ahead)
        qp, left = self._qp, budget.left(ahead, frames) if budget and frames else None
        at_end = frames == forecast.frames_seen
        for buffer in self._buffers:
            level = buffer.level_before(forecast, row, ahead)
            spill = 0.0 if buffer.padded else None
            if left is not None and frames and not (buffer.padded or buffer.base_only):
                # Bits that spill are lost to the total, which is out of reach once too many have.
                to_come = buffer.inflow * (frames - picture.index // forecast.views - 1)
                spill = max(0.0, level + to_come - left - max(buffer.final_level, 0.2 * buffer.size))
                spill *= 1 if at_end else 0.75
            lowest, highest = buffer.qp_range(forecast, row, level, at_end=at_end, spill=spill)
            qp = max(min(qp, highest), lowest)
        bits = at(forecast.curves(row)[0], qp)
        if budget is None or left is None or not budget.goal.lands:
            return _Choice(qp, bits)
        return _Choice(qp, bits, left - bits, budget.tolerance(forecast, row, left - bits))

    def _most_bits(self, forecast: Forecast, picture: Upcoming, ahead: Sequence[float], qp: float) -> float:
        frames_left = self._frames and self._frames - picture.index // forecast.views
        limits = (buffer.most_bits(forecast, picture, ahead, qp, frames_left) for buffer in self._buffers)
        return min([self._plan.most_picture_bits, *limits])

    def _steering(
        self, forecast: Forecast, picture: Upcoming, ahead: Sequence[float], choice: _Choice
    ) -> Steering | None:
        least, most = (
            0.0,
            self._most_bits(forecast, picture, ahead, choice.qp) * 0.9 ** (1 + 2 * choice.raised),
        )
        down, up = 0.0, _core.HIGHEST_LAMBDA_QP if most < 8 * choice.bits else 0.0
        if choice.search.is_close if choice.search else choice.tolerance < 0.3 * choice.bits:
            least, most = choice.bits - choice.tolerance / 2, min(most, choice.bits + choice.tolerance / 2)
            down, up = -2.0, up or 2.0
        if not up:
            return None
        fixed = float(forecast.fixed[forecast.row(picture)])
        expected = macroblock_bits(picture, choice.qp, max(choice.bits - fixed, 1))
        return Steering(expected, (min(least, most) - fixed, most - fixed), (down, up))

    def review(self, picture: Upcoming, cost: Cost) -> Mapping[str, float] | None:
        forecast = self._forecast
        if forecast is None:
            return {}
        choice, row, kind = self._in_flight[0], forecast.row(picture), class_of(picture)
        most = self._most_bits(forecast, picture, [], choice.qp)
        opening = self._budget is not None and picture.index == 0 and not self._corrections.knows(kind)
        if not (choice.search or choice.raised):
            forecast.learn(row, choice.qp, cost.bits)
        if (
            (opening and abs(self._decide(forecast, picture, []).qp - choice.qp) > _FIRST_PICTURE_QP_ERROR)
            or not (choice.search or self._fits(choice, cost.bits, most))
            or not self._lands(forecast, picture, choice, cost.bits, most)
            or not self._fits(choice, cost.bits, most)  # a search may pass the buffer only on its way
        ):
            self._in_flight.clear()
            return None

        del self._in_flight[0]
        self._reviewed += 1
        trace = {"base_qp": choice.qp, "expected_bits": round(choice.bits)}
        if self._buffers:
            trace["buffer_bits"] = round(self._buffers[0].level - cost.bits)
        filler = sum(buffer.take(picture, cost.bits) for buffer in self._buffers)
        if self._budget:
            curve = rejudged(forecast.curve_through(row, choice.qp, cost.bits), choice.qp)
            self._budget.record(picture, curve, self._qp, cost.bits + filler)
            self.survey.add(curve, starts_mini_gop=picture.starts_mini_gop, ends_frame=picture.ends_unit)
            if len(self.survey.frames) <= 2:
                self.survey.factors = self._corrections.factors.tolist()
        return trace

    def _fits(self, choice: _Choice, bits: int, most: float) -> bool:
        if bits <= most:
            return True
        if choice.qp < _LAST_RESORT_QP:
            step = (1 + 5 * math.log2(bits / max(most, 1))) * 2**choice.raised
            qp = min(round(choice.qp + step, 2), _LAST_RESORT_QP)
            self._retry = _Choice(
                qp,
                max(most, 1),
                raised=choice.raised + 1,
                searched=choice.searched or choice.search is not None,
            )
            return False
        level = self._buffers[0].level - self._buffers[0].reserve
        if bits > level:
            raise InputError(
                f"a picture takes {bits} bits at the lowest quality, and the buffer then holds "
                f"{max(0, int(level))}; raise --maxrate and --bufsize"
            )
        return True  # it takes only what was kept for later pictures

    def _lands(self, forecast: Forecast, picture: Upcoming, choice: _Choice, bits: int, most: float) -> bool:
        """Whether the rest of the clip can make up for this picture's error unnoticed."""
        if not (self._budget and self._budget.goal.lands) or self._frames is None or choice.searched:
            return True
        search, tolerance = choice.search, choice.tolerance
        if search is None:
            # Judge it against its due, now that the pictures before it and its own cost are known.
            due = self._decide(forecast, picture, [])
            last = picture.index + 1 == self._frames * forecast.views
            target = min(
                due.bits + self._budget.beyond_slack(due.after) * last, most - min(due.tolerance, 0.1 * most)
            )
            search, tolerance = (
                QpSearch(choice.qp, target, (LOWEST_QP, HIGHEST_QP), _LANDING_ATTEMPTS),
                due.tolerance,
            )
        if choice.raised and bits < search.target:
            return True
        steered = choice.search is not None and search.is_close
        if search.settles(bits, tolerance, never_above=self._budget.goal.never_above):
            return True
        # Feedback aims at the slice data, so it misses by what the headers were misjudged.
        aim = search.target + (choice.bits - bits) * steered
        self._retry = _Choice(search.qp, aim, tolerance=tolerance, search=search)
        return False
