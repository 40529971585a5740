"""A trial of a clip's last pictures at one QP.

Predictions miss by about a tenth. Found out picture by picture, all of that would fall on the last few; known
beforehand, it is spread over all of them.
"""

from collections.abc import Callable, Mapping, Sequence

from mvrc._lookahead.upcoming import Upcoming
from mvrc.rate._auto.budget import Budget
from mvrc.rate._auto.forecast import Forecast
from mvrc.rate._interface import Cost
from mvrc.rate._pilot import Order

_MOST_ROUNDS = 3
_TRUSTED_QP_CHANGE = 1.5  # further from the trial's QP, the model's slope is not good enough


class Rehearsal:
    wants_macroblocks = False

    def __init__(self, forecast: Forecast, budget: Budget, order: Callable[[Upcoming, float], Order]) -> None:
        self._forecast, self._budget, self._order = forecast, budget, order
        self._qps: list[float] = []

    def next_round(self, first: Upcoming) -> bool:
        qp = self._budget.qp(self._forecast, self._forecast.row(first), [])
        if self._qps and (len(self._qps) == _MOST_ROUNDS or abs(qp - self._qps[-1]) < _TRUSTED_QP_CHANGE):
            return False
        self._qps.append(qp)
        return True

    def must_wait(self, running: Sequence[Upcoming], picture: Upcoming) -> bool:
        return False

    def choose(self, picture: Upcoming) -> Order:
        return self._order(picture, self._qps[-1])

    def review(self, picture: Upcoming, cost: Cost) -> Mapping[str, float]:
        self._forecast.measure(self._forecast.row(picture), self._qps[-1], cost.bits)
        return {}
