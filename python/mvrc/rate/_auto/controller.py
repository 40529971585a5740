"""`auto`: one base QP at a time, and another attempt at a picture whose error cannot be made up for."""

import math
from collections.abc import Generator, Mapping
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from mvrc import _core
from mvrc._errors import InputError
from mvrc.rate._auto.budget import ClipBudget
from mvrc.rate._auto.buffer import DecoderBuffer
from mvrc.rate._auto.forecast import Forecast
from mvrc.rate._auto.model import HIGHEST_QP, LOWEST_QP, Corrections, at, class_of
from mvrc.rate._auto.stream import AutoStream
from mvrc.rate._interface import MAX_QP, Controller, Cost, LookaheadWindow, Picture, QpPlan, Stream
from mvrc.rate._search import QpSearch

_IN_FLIGHT_SHARE = 0.5  # of the bits still to be chosen, which must absorb those pictures' errors
_FIRST_PICTURE_QP_ERROR = 1.5
# The base QP goes this share of the way at each decision. Grain's bits follow QP more steeply than any
# model's, so following each correction in full would make it swing.
_EASING = 0.1
_LANDING_ATTEMPTS = 10
_LAST_RESORT_QP = HIGHEST_QP + 20  # every macroblock at the highest λ, whatever its offset
_HEADROOM = 0.9  # of what the buffers allow a picture: where feedback tries to hold it
_DRAFT_FRAMES = 20
_DRAFT_ROUNDS = 3
_UNSEEN_QP_CHANGE = 1.5
_DRAFT_QP_CHANGE = 0.75  # less, since a draft may follow a wrong prediction and have to be made up for
_TRUSTED_QP_CHANGE = 3.0  # further from a draft's QP, the model's slope is not good enough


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


@dataclass
class _InFlight:
    picture: Picture
    attempt: _Attempt
    following: Generator[_Attempt | None, _Outcome, None]
    real_bits: int | None = None  # of a draft that is held

    @property
    def bits(self) -> float:
        return self.attempt.bits if self.real_bits is None else self.real_bits


def _within(reach: float, middle: float, qp: float) -> float:
    return min(max(qp, middle - reach), middle + reach)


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
        self._highest_qp = _core.HIGHEST_LAMBDA_QP if self._buffers or self._budget else MAX_QP
        known = options.survey.factors if options.survey else None
        self._corrections = Corrections(math.prod(stream.mb_shape), known)
        self._predicts = bool(self._budget or self._buffers)  # else the base QP never moves
        self._forecast: Forecast
        self._frames = stream.frames
        self._last_key = 0
        self._drafts: range | None = None  # the pictures still to be drafted; None until the end is known
        self._draft_qp: float | None = None  # which they stay near
        self._draft_rounds = 0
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
        raw = np.array([self._options.model.curve(each, self._highest_qp) for each in window.pictures])
        self._forecast = Forecast(window.pictures, raw, self.stream.views, self._last_key, self._corrections)
        if budget := self._budget:
            budget.frames = window.frames
            if not (self._reported or self._in_flight):
                self._base_qp = budget.qp(self._forecast, 0, [])
            if window.frames and self._drafts is None and not self._options.first_pass:
                stop, count = window.frames * self.stream.views, _DRAFT_FRAMES * self.stream.views
                self._drafts = range(max(stop - count, self._reported + len(self._in_flight)), stop)

    def expected_qp(self) -> float:
        return self._base_qp

    def must_wait(self, picture: Picture, in_flight: int) -> bool:
        if not self._predicts:
            return False
        attempts = [each.attempt for each in self._in_flight[-in_flight:]]
        bits = sum(attempt.bits for attempt in attempts)
        lone_draft = in_flight == 1 and self._is_draft(picture)  # its error can still be mended
        return (
            attempts[0].alone
            or in_flight > max(2 * (picture.index - in_flight), 1)  # the model is yet to be corrected
            or (bool(self._buffers) and in_flight > 1 and bits > self._buffers[0].size)
            or (bits > _IN_FLIGHT_SHARE * attempts[-1].after and not lone_draft)
        )

    def choose(self, picture: Picture) -> QpPlan:
        if not self._predicts:
            return self._plan(picture, self._base_qp)
        del self._in_flight[picture.index - self._reported :]  # withdrawn, to be coded again
        chosen, self._retry = self._retry, None
        if chosen is None or chosen.picture.index != picture.index:
            attempts = self._attempts(picture)
            first = next(attempts)
            assert first
            chosen = _InFlight(picture, first, attempts)
        self._in_flight.append(chosen)
        return self._with_feedback(picture, chosen.attempt)

    def must_recode(self, picture: Picture, cost: Cost) -> bool:
        if not self._predicts:
            return False
        own = self._in_flight[picture.index - self._reported]
        following = own.following.send(
            _Outcome(own.attempt, cost.bits, self._most_bits(picture, own.attempt.qp))
        )
        self._retry = _InFlight(picture, following, own.following) if following else None
        return following is not None

    def must_hold(self, picture: Picture, cost: Cost) -> bool:
        if not self._is_draft(picture):
            return False
        self._in_flight[picture.index - self._reported].real_bits = cost.bits
        if self._is_last(picture):
            self._drafts, self._draft_rounds = range(0), self._draft_rounds + 1
            for draft in self._in_flight:
                self._forecast.measure(self._forecast.row(draft.picture), draft.attempt.qp, draft.bits)
        return True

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
            forecast, row = self._forecast, self._forecast.row(picture)
            curve = self._options.model.rejudged(
                forecast.curve_through(row, attempt.qp, cost.bits), attempt.qp
            )
            predicted = at(forecast.raw[row], attempt.qp) + picture.overhead_bits
            self._budget.record(
                picture, curve, self._base_qp, cost.bits + filler, predicted=predicted, ends_unit=ends_unit
            )
            self._options.findings.add(picture, curve, self._corrections, ends_unit=ends_unit)

    def trace(self) -> Mapping[str, float]:
        return self._trace

    def _is_draft(self, picture: Picture) -> bool:
        return picture.index in (self._drafts or ())

    def _has_time(self, picture: Picture, ahead: list[float]) -> bool:
        """Whether the first picture has found the QP, and more than the drafts' frames and bits are left."""
        budget, frames, forecast = self._budget, self._frames, self._forecast
        if budget is None or picture.index == 0:
            return False
        if frames is None:
            return True
        spare = budget.spare_frames(forecast, forecast.row(picture), ahead)
        return min(frames - picture.index / self.stream.views, spare) > _DRAFT_FRAMES

    def _is_last(self, picture: Picture) -> bool:
        return picture.index + 1 == (self._frames or 0) * self.stream.views

    def _ahead(self, picture: Picture) -> list[float]:
        return [each.bits for each in self._in_flight[: picture.index - self._reported]]

    def _attempts(self, picture: Picture) -> Generator[_Attempt | None, _Outcome, None]:
        """Every reason to code a picture again, in order. An attempt is sent its outcome; None keeps it."""
        unguided = self._budget and picture.index == 0 and not self._corrections.knows(class_of(picture))
        outcome = self._learn(picture, (yield self._decide(picture)))
        if unguided:
            self._draft_qp = None
            better = self._decide(picture)
            if abs(better.qp - outcome.attempt.qp) > _FIRST_PICTURE_QP_ERROR:
                outcome = self._learn(picture, (yield better))
        outcome = yield from self._fit_buffers(outcome)
        while self._is_draft(picture):
            outcome = yield None  # held, until the last picture is drafted too
            if self._is_last(picture):
                break
            if self._rest_can_make_up(picture):
                yield None
            self._draft_again_if_far(picture)
            outcome = yield from self._fit_buffers((yield self._decide(picture)))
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
        due = self._decide(picture)  # now that the pictures before it and its own cost are known
        highest = outcome.most - min(due.tolerance, 0.1 * outcome.most)
        target = min(due.bits + self._budget.beyond_slack(due.after) * self._is_last(picture), highest)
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

    def _rest_can_make_up(self, picture: Picture) -> bool:
        """Whether this draft may stand, since those after it could meet the target at an unseen change.

        Predictions miss by about a tenth. Found out picture by picture, all of that would fall on the last
        few. The drafts tell it beforehand, so only as many are coded again as it takes to spread it.
        """
        assert self._draft_qp is not None
        return abs(self._wanted_qp(self._in_flight[1].picture) - self._draft_qp) <= _UNSEEN_QP_CHANGE

    def _draft_again_if_far(self, first: Picture) -> None:
        drafts, wanted = self._in_flight, self._wanted_qp(first)
        drafted = sum(each.bits * each.attempt.qp for each in drafts) / sum(each.bits for each in drafts)
        if abs(wanted - drafted) > _TRUSTED_QP_CHANGE and self._draft_rounds < _DRAFT_ROUNDS:
            self._drafts, self._draft_qp = range(first.index, first.index + len(drafts)), wanted

    def _wanted_qp(self, picture: Picture) -> float:
        if self._budget is None:
            return self._base_qp
        return self._budget.qp(self._forecast, self._forecast.row(picture), self._ahead(picture))

    def _decide(self, picture: Picture) -> _Attempt:
        """How many bits: the base QP that the budget asks for, as far as the buffers allow."""
        forecast, budget, frames = self._forecast, self._budget, self._frames
        row, ahead = forecast.row(picture), self._ahead(picture)
        easing = _EASING if self._has_time(picture, ahead) else 1
        self._base_qp = (1 - easing) * self._base_qp + easing * self._wanted_qp(picture)
        if budget and self._is_draft(picture):
            if self._draft_qp is None:
                usual = self._base_qp if budget.usual_qp is None else budget.usual_qp
                self._draft_qp = _within(_UNSEEN_QP_CHANGE, self._base_qp, usual)
            self._base_qp = _within(_DRAFT_QP_CHANGE, self._draft_qp, self._base_qp)
        qp, left = self._base_qp, budget.left(ahead, frames) if budget and frames else None
        for buffer in (each for each in self._buffers if each.counts(picture)):
            lowest, highest = buffer.qp_range(forecast, row, ahead, frames, left)
            qp = max(min(qp, highest), lowest)
        bits = at(forecast.curves(row)[0], qp)
        if budget is None or left is None or self._options.first_pass:
            return _Attempt(qp, bits)
        if self._is_draft(picture):
            return _Attempt(qp, bits, left - bits)
        tolerance = budget.tolerance(forecast, row, left - bits)
        return _Attempt(qp, bits, left - bits, tolerance, steered=tolerance < 0.3 * bits)

    def _most_bits(self, picture: Picture, qp: float) -> float:
        ahead = self._ahead(picture)
        limits = (each.most_bits(self._forecast, picture, ahead, qp, self._frames) for each in self._buffers)
        return min([math.inf if self._options.first_pass else self._options.max_picture_bits, *limits])

    def _plan(self, picture: Picture, base_qp: float) -> QpPlan:
        return QpPlan(qps=self.qps(picture, base_qp), highest_qp=self._highest_qp)

    def _with_feedback(self, picture: Picture, attempt: _Attempt) -> QpPlan:
        """Adds bounds on the picture's size, where a buffer is near or its tolerance is tight."""
        plan = self._plan(picture, attempt.qp)
        least, most = 0.0, self._most_bits(picture, attempt.qp) * attempt.headroom
        down, up = 0.0, _core.HIGHEST_LAMBDA_QP if most < 8 * attempt.bits else 0.0
        if attempt.steered:
            slack = attempt.tolerance / 2
            least, most = attempt.bits - slack, min(most, attempt.bits + slack)
            down, up = -2.0, up or 2.0
        if not up:
            return plan
        data_bits = max(attempt.bits - picture.overhead_bits, 1)
        return replace(
            plan,
            exact=attempt.exact,
            expected_bits=self._options.model.macroblock_bits(picture, attempt.qp, data_bits),
            bits=(min(least, most), most),
            shifts=(down, up),
        )
