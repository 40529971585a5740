"""`auto`: one base QP at a time, and another attempt at a picture whose error cannot be made up for."""

import math
from collections.abc import Generator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from mvrc import _core
from mvrc._errors import InputError
from mvrc.rate._auto.budget import ClipBudget
from mvrc.rate._auto.buffer import DecoderBuffer
from mvrc.rate._auto.forecast import Forecast
from mvrc.rate._auto.model import HIGHEST_QP, LOWEST_QP, Corrections, at, class_of, macroblock_bits, rejudged
from mvrc.rate._auto.stream import AutoStream
from mvrc.rate._interface import MAX_QP, Controller, Cost, LookaheadWindow, Picture, QpPlan, Stream
from mvrc.rate._search import QpSearch

_IN_FLIGHT_SHARE = 0.5  # of the bits still to be chosen, which must absorb those pictures' errors
_FIRST_PICTURE_QP_ERROR = 1.5
_LANDING_ATTEMPTS = 10
_LAST_RESORT_QP = HIGHEST_QP + 20  # every macroblock at the highest λ, whatever its offset
_HEADROOM = 0.9  # of what the buffers allow a picture: where feedback tries to hold it
_REHEARSALS = 3
_TRUSTED_QP_CHANGE = 1.5  # further from a rehearsal's QP, the model's slope is not good enough


@dataclass(frozen=True)
class _Attempt:
    """One way to code a picture."""

    qp: float  # the base QP
    bits: float  # expected
    after: float = math.inf  # the budget for the pictures after it
    tolerance: float = math.inf  # how far it may miss `bits`
    steered: bool = False  # feedback holds it within that
    exact: bool = False  # as in `QpPlan`
    headroom: float = _HEADROOM
    alone: bool = False  # it may well fail, so nothing is started that it would take with it


class _Outcome(NamedTuple):
    attempt: _Attempt
    bits: int
    most: float  # that the buffers allow


class _InFlight(NamedTuple):
    picture: Picture
    attempt: _Attempt
    following: Generator[_Attempt | None, _Outcome, None]


class Auto(Controller):
    """The default controller. A subclass keeps all that it does: buffers, passes, sizes and chunks.

    Override `qps` to change where the bits go. An override of any other method must call this one's.
    """

    adaptive_structure = True
    wants_lookahead = True

    def __init__(self, stream: Stream) -> None:
        super().__init__(stream)
        options = self._options = stream if isinstance(stream, AutoStream) else AutoStream(**vars(stream))
        # A view's own buffer always refills, which keeps even a short clip's mean within its rate.
        self._buffers = [
            DecoderBuffer(hrd, stream.fps, refills=options.continued or view is not None, view=view)
            for view, hrd in ((None, options.hrd), *enumerate(options.view_hrds))
            if hrd and not options.first_pass  # which would bend the QPs that it measures at
        ]
        self._budget = ClipBudget(options, self._buffers) if stream.bitrate else None
        self._base_qp = super().expected_qp()
        if options.constant_qp:
            self.wants_lookahead = bool(self._buffers)
        elif stream.qp is not None:
            self._base_qp += options.tuning.quality_offset
        self._highest_qp = _core.HIGHEST_LAMBDA_QP if self._buffers else MAX_QP
        known = options.survey.factors if options.survey else None
        self._corrections = Corrections(math.prod(stream.mb_shape), known)
        self._predicts = bool(self._budget or self._buffers)  # else the base QP never moves
        self._forecast: Forecast
        self._frames = stream.frames
        self._last_key = 0
        self._unrehearsed: LookaheadWindow | None = None
        self._rehearsal_index = -1
        self._in_flight: list[_InFlight] = []
        self._retry: _InFlight | None = None
        self._reported = 0
        self._trace: dict[str, float] = {}

    def qps(self, picture: Picture, base_qp: float) -> float | NDArray[np.float32]:
        """Where the bits go: a picture's QP, or its macroblocks' QPs, at a base QP."""
        options, tuning = self._options, self._options.tuning
        if not options.constant_qp:
            offset = tuning.b_offset * (picture.layer > 0)
        elif picture.layer:
            offset = tuning.fixed_b_offset + tuning.fixed_layer_step * (picture.layer - 1)
        else:
            offset = tuning.fixed_key_offset * (picture.key and options.keyint > 1)
        if options.asymmetry and picture.view % 2:
            from mvrc.rate._papers.rrq import visibility_threshold

            offset += min(options.asymmetry, max(0.0, visibility_threshold(base_qp + offset)))
        qp, offsets = base_qp + offset, picture.qp_offsets
        return offsets + np.float32(qp) if offsets is not None and offsets.any() else qp

    def look_ahead(self, window: LookaheadWindow) -> None:
        if not self._predicts:
            return
        self._frames = window.frames
        self._last_key = max([self._last_key, *(each.frame for each in window.pictures if each.key)])
        self._forecast = Forecast(
            window.pictures, self.stream.views, self._last_key, self._highest_qp, self._corrections
        )
        if budget := self._budget:
            budget.frames = window.frames
            if not (self._reported or self._in_flight):
                self._base_qp = budget.qp(self._forecast, 0, [])
            if window.final and not self._options.first_pass:
                self._unrehearsed, self._rehearsal_index = window, self._reported + len(self._in_flight)

    def expected_qp(self) -> float:
        return self._base_qp

    def must_wait(self, picture: Picture, in_flight: int) -> bool:
        if not self._predicts:
            return False
        attempts = [each.attempt for each in self._in_flight]
        bits = sum(attempt.bits for attempt in attempts)
        return (
            attempts[0].alone
            or picture.index == self._rehearsal_index
            or in_flight > max(2 * self._reported, 1)  # the model is yet to be corrected
            or (bool(self._buffers) and in_flight > 1 and bits > self._buffers[0].size)
            or bits > _IN_FLIGHT_SHARE * attempts[-1].after
        )

    def choose(self, picture: Picture) -> QpPlan:
        if not self._predicts:
            return self._plan(picture, self._base_qp)
        del self._in_flight[picture.index - self._reported :]  # withdrawn, to be coded again
        if picture.index == self._rehearsal_index:
            self._rehearse(picture)
        ahead = [each.attempt.bits for each in self._in_flight]
        chosen, self._retry = self._retry, None
        if chosen is None or chosen.picture.index != picture.index:
            attempts = self._attempts(picture, ahead)
            first = next(attempts)
            assert first
            chosen = _InFlight(picture, first, attempts)
        self._in_flight.append(chosen)
        return self._with_feedback(picture, chosen.attempt, ahead)

    def must_recode(self, picture: Picture, cost: Cost) -> bool:
        if not self._predicts:
            return False
        _, attempt, attempts = self._in_flight[0]
        following = attempts.send(_Outcome(attempt, cost.bits, self._most_bits(picture, [], attempt.qp)))
        self._retry = _InFlight(picture, following, attempts) if following else None
        return following is not None

    def report(self, picture: Picture, cost: Cost) -> None:
        if not self._predicts:
            return
        attempt = self._in_flight.pop(0).attempt
        self._reported += 1
        self._trace = {"base_qp": attempt.qp, "expected_bits": round(attempt.bits)}
        if self._buffers:
            self._trace["buffer_bits"] = round(self._buffers[0].level - cost.bits)
        ends_unit = self._reported % self.stream.views == 0
        filler = sum(buffer.take(picture, cost.bits, ends_unit=ends_unit) for buffer in self._buffers)
        if self._budget:
            curve = self._forecast.curve_through(self._forecast.row(picture), attempt.qp, cost.bits)
            curve = rejudged(curve, attempt.qp)
            self._budget.record(picture, curve, self._base_qp, cost.bits + filler, ends_unit=ends_unit)
            self._options.findings.add(picture, curve, self._corrections, ends_unit=ends_unit)

    def trace(self) -> Mapping[str, float]:
        return self._trace

    def _attempts(
        self, picture: Picture, ahead: Sequence[float]
    ) -> Generator[_Attempt | None, _Outcome, None]:
        """Every reason to code a picture again, in order. An attempt is sent its outcome; None keeps it."""
        unguided = self._budget and picture.index == 0 and not self._corrections.knows(class_of(picture))
        outcome = self._learn(picture, (yield self._decide(picture, ahead)))
        if unguided:
            better = self._decide(picture, [])
            if abs(better.qp - outcome.attempt.qp) > _FIRST_PICTURE_QP_ERROR:
                outcome = self._learn(picture, (yield better))
        outcome = yield from self._fit_buffers(outcome)
        outcome = yield from self._land(picture, outcome)
        yield from self._fit_buffers(outcome)
        yield None

    def _learn(self, picture: Picture, outcome: _Outcome) -> _Outcome:
        self._forecast.learn(self._forecast.row(picture), outcome.attempt.qp, outcome.bits)
        return outcome

    def _fit_buffers(self, outcome: _Outcome) -> Generator[_Attempt, _Outcome, _Outcome]:
        """Raises the QP, by ever more, until the picture drains no buffer."""
        failures = 0
        while outcome.bits > outcome.most and outcome.attempt.qp < _LAST_RESORT_QP:
            most = max(outcome.most, 1)
            step = (1 + 5 * math.log2(outcome.bits / most)) * 2**failures
            failures += 1
            qp = min(round(outcome.attempt.qp + step, 2), _LAST_RESORT_QP)
            outcome = yield _Attempt(qp, most, headroom=_HEADROOM ** (1 + 2 * failures), alone=True)
        # At the last resort, it may take what was kept for later pictures.
        if outcome.bits > outcome.most and outcome.bits > (held := self._buffers[0].available):
            raise InputError(
                f"a picture takes {outcome.bits} bits at the lowest quality, and the buffer then holds "
                f"{max(0, int(held))}; raise --maxrate and --bufsize"
            )
        return outcome

    def _land(self, picture: Picture, outcome: _Outcome) -> Generator[_Attempt, _Outcome, _Outcome]:
        """Searches for a QP whose error the rest of the clip can make up for unnoticed."""
        if not (self._budget and self._frames) or self._options.first_pass:
            return outcome
        due = self._decide(picture, [])  # now that the pictures before it and its own cost are known
        last = picture.index + 1 == self._frames * self.stream.views
        highest = outcome.most - min(due.tolerance, 0.1 * outcome.most)
        target = min(due.bits + self._budget.beyond_slack(due.after) * last, highest)
        if outcome.attempt.alone and outcome.bits < target:  # a buffer made it so small
            return outcome
        search = QpSearch(outcome.attempt.qp, target, (LOWEST_QP, HIGHEST_QP), _LANDING_ATTEMPTS)
        while not search.settles(outcome.bits, due.tolerance, never_above=self._options.never_above):
            # Feedback aims at the slice data, so it misses by what the headers were misjudged.
            aim = target + (outcome.attempt.bits - outcome.bits) * outcome.attempt.exact
            close = search.is_close  # keeping QPs would then make the size jump about
            outcome = yield _Attempt(
                search.qp, aim, tolerance=due.tolerance, steered=close, exact=close, alone=True
            )
        return outcome

    def _rehearse(self, first: Picture) -> None:
        """Codes the last window on trial. Predictions miss by about a tenth: found out picture by picture,
        all of that would fall on the last few; known beforehand, it is spread over all of them.
        """
        window, forecast, tried = self._unrehearsed, self._forecast, math.inf
        assert window and self._budget
        self._unrehearsed, self._rehearsal_index = None, -1
        for _ in range(_REHEARSALS):
            qp = self._budget.qp(forecast, forecast.row(first), [])
            if abs(qp - tried) < _TRUSTED_QP_CHANGE:
                return
            tried = qp
            for picture, cost in window.trial(partial(self._plan, base_qp=qp), forecast.frames_seen):
                forecast.measure(forecast.row(picture), qp, cost.bits)

    def _decide(self, picture: Picture, ahead: Sequence[float]) -> _Attempt:
        """How many bits: the base QP that the budget asks for, as far as the buffers allow."""
        forecast, budget, frames = self._forecast, self._budget, self._frames
        row = forecast.row(picture)
        if budget:
            self._base_qp = budget.qp(forecast, row, ahead)
        qp, left = self._base_qp, budget.left(ahead, frames) if budget and frames else None
        for buffer in (each for each in self._buffers if each.counts(picture)):
            lowest, highest = buffer.qp_range(forecast, row, ahead, frames, left)
            qp = max(min(qp, highest), lowest)
        bits = at(forecast.curves(row)[0], qp)
        if budget is None or left is None or self._options.first_pass:
            return _Attempt(qp, bits)
        tolerance = budget.tolerance(forecast, row, left - bits)
        return _Attempt(qp, bits, left - bits, tolerance, steered=tolerance < 0.3 * bits)

    def _most_bits(self, picture: Picture, ahead: Sequence[float], qp: float) -> float:
        limits = (each.most_bits(self._forecast, picture, ahead, qp, self._frames) for each in self._buffers)
        return min([math.inf if self._options.first_pass else self._options.max_picture_bits, *limits])

    def _plan(self, picture: Picture, base_qp: float) -> QpPlan:
        return QpPlan(qps=self.qps(picture, base_qp), highest_qp=self._highest_qp)

    def _with_feedback(self, picture: Picture, attempt: _Attempt, ahead: Sequence[float]) -> QpPlan:
        """Adds bounds on the picture's size, where a buffer is near or its tolerance is tight."""
        plan = self._plan(picture, attempt.qp)
        least, most = 0.0, self._most_bits(picture, ahead, attempt.qp) * attempt.headroom
        down, up = 0.0, _core.HIGHEST_LAMBDA_QP if most < 8 * attempt.bits else 0.0
        if attempt.steered:
            slack = attempt.tolerance / 2
            least, most = attempt.bits - slack, min(most, attempt.bits + slack)
            down, up = -2.0, up or 2.0
        if not up:
            return plan
        return replace(
            plan,
            exact=attempt.exact,
            expected_bits=macroblock_bits(picture, attempt.qp, max(attempt.bits - picture.overhead_bits, 1)),
            bits=(min(least, most), most),
            shifts=(down, up),
        )
