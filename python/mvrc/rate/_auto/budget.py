"""The bits that a clip may take, and what its part beyond the lookahead is expected to need."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from mvrc._lookahead.upcoming import Upcoming
from mvrc.rate._auto.forecast import Forecast
from mvrc.rate._auto.model import QPS, Floats, at, solve
from mvrc.rate._auto.survey import Survey

_LANDING = 0.0002  # of the total: close enough
_ERROR_SHARE = 0.15  # of the bits after a picture: the most that its own error may take from them
_HISTORY_FRAMES = 2000  # how far back the average frame is remembered
_KEY_TO_OTHER_BITS = 6  # until both kinds of frame have been seen
_DRIFT_SHARE = 0.02  # of an endless input's past, over which its debt is spread
_SURVEY_TRUST_FRAMES = 8


@dataclass(frozen=True)
class Goal:
    bits_per_frame: float
    frames: int | None  # None while the length is unknown
    survey: Survey | None = None
    never_above: bool = False


class Budget:
    """`ahead` is always the expected bits of the pictures in flight before the one in question."""

    def __init__(self, goal: Goal, keyint: int) -> None:
        self.goal = goal
        self.frames = goal.frames
        self.spent = 0.0
        self._keyint = keyint
        self._frames_done = 0
        self._done = np.zeros_like(QPS)
        self._against_survey = 1.0
        # Of other frames and of key frames: their summed curves, and how many they are.
        self._history = np.zeros((2, len(QPS)))
        self._history_frames = np.zeros(2)

    def left(self, ahead: Sequence[float], frames: float) -> float:
        total = self.goal.bits_per_frame * frames
        return total - self.spent - sum(ahead) - self.goal.never_above * self._landing(frames)

    def _landing(self, frames: float) -> float:
        return max(_LANDING * self.goal.bits_per_frame * frames, 8)

    def tolerance(self, forecast: Forecast, row: int, after: float) -> float:
        """How far a picture may miss, with `after` bits left for those that follow it."""
        assert self.frames
        return max(
            _ERROR_SHARE * (after - float(forecast.fixed[row + 1 :].sum())), self._landing(self.frames)
        )

    def qp(self, forecast: Forecast, row: int, ahead: Sequence[float]) -> float:
        """The base QP that, held from this row to the end, spends what is left."""
        seen = forecast.frames_seen
        frames = self.frames or seen + min(self._keyint, seen) + _DRIFT_SHARE * seen
        curves = forecast.curves(row - len(ahead))
        need = curves[len(ahead) :].sum(axis=0)
        if frames > seen:
            need += self._beyond(forecast, curves, frames - seen)
        return solve(need, self.left(ahead, frames))

    def _beyond(self, forecast: Forecast, curves: Floats, frames: float) -> Floats:
        """The curve of so many frames after the window: from the first pass, or like those so far."""
        if self.goal.survey:
            return self.goal.survey.after(forecast.frames_seen) * self._against_survey
        keys = forecast.keys[-len(curves) :]
        sums = self._history + np.array([curves[~keys].sum(axis=0), curves[keys].sum(axis=0)])
        counts = self._history_frames + np.array([(~keys).sum(), keys.sum()]) / forecast.views
        key = sums[1] / max(counts[1], 1e-9)
        other = sums[0] / counts[0] if counts[0] else key / _KEY_TO_OTHER_BITS
        key_count = min((forecast.frames_since_key + frames) // self._keyint, frames)
        result: Floats = key_count * key + (frames - key_count) * other
        return result

    def record(self, picture: Upcoming, curve: Floats, qp: float, bits: float) -> None:
        survey = self.goal.survey
        if survey and picture.starts_mini_gop:
            prior = _SURVEY_TRUST_FRAMES * self.goal.bits_per_frame
            surveyed = at(survey.after(0) - survey.after(self._frames_done), qp)
            self._against_survey = (at(self._done, qp) + prior) / (surveyed + prior)
        self.spent += bits
        self._done += curve
        self._history[int(picture.unit.key)] += curve
        if picture.ends_unit:
            self._frames_done += 1
            self._history_frames[int(picture.unit.key)] += 1
            self._history *= 1 - 1 / _HISTORY_FRAMES
            self._history_frames *= 1 - 1 / _HISTORY_FRAMES
