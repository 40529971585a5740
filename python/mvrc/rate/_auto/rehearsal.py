"""A trial of a clip's last pictures at one QP.

Predictions miss by about a tenth. Found out picture by picture, all of that would fall on the last few; known
beforehand, it is spread over all of them.
"""

from collections.abc import Callable, Mapping, Sequence

from mvrc._encoding.pilot import Order
from mvrc._lookahead.upcoming import Upcoming
from mvrc.rate._auto.budget import Budget
from mvrc.rate._auto.forecast import Forecast
from mvrc.rate._interface import Cost


class Rehearsal:
    wants_macroblocks = False

    def __init__(self, forecast: Forecast, budget: Budget, order: Callable[[Upcoming, float], Order]) -> None:
        self._forecast, self._budget, self._order = forecast, budget, order
        self._qp: float | None = None

    def must_wait(self, running: Sequence[Upcoming], picture: Upcoming) -> bool:
        return False

    def choose(self, picture: Upcoming) -> Order:
        if self._qp is None:
            self._qp = self._budget.qp(self._forecast, self._forecast.row(picture), [])
        return self._order(picture, self._qp)

    def review(self, picture: Upcoming, cost: Cost) -> Mapping[str, float]:
        assert self._qp is not None
        self._forecast.measure(self._forecast.row(picture), self._qp, cost.bits)
        return {}
