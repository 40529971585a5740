"""`iubrc`: the improved united buffer of Liao et al., "Novel United Buffer Rate Control Methods for
Stereoscopic Video". It is `ubrc`, with each pair weighed against those coded before it in the GOP.
"""

from collections.abc import Sequence

from mvrc.rate._budget import Budget
from mvrc.rate._interface import Cost, Picture, Stream
from mvrc.rate._quadratic import MIN_MAD
from mvrc.rate._ubrc import Ubrc

ZETA = 1 / 6
SIGMA = 0.55


def complexity_factor(rmad: float) -> float:
    """(16), as printed."""
    if rmad <= 0.8:
        return 0.5
    if rmad <= 1.0:
        return 0.6 * rmad
    return 0.7 * rmad if rmad <= 1.8 else 1.8


def allocation_factor(rmad: float, left: int, gop_length: int) -> float:
    """CI of (17): complex pairs, and early ones, get more."""
    return complexity_factor(rmad) + ZETA * left / gop_length


class Iubrc(Ubrc):
    def __init__(self, stream: Stream) -> None:
        super().__init__(stream)
        self._mads: dict[tuple[int, int], list[float]] = {}  # of this GOP's inter pictures, by view and layer

    def residual(self, picture: Picture, cost: Cost) -> float:
        if picture.key:
            self._mads.clear()
        else:
            self._mads.setdefault((picture.view, picture.layer), []).append(max(cost.mad, MIN_MAD))
        return cost.mad

    def _relative_mad(self, views: Sequence[int], layer: int) -> float:
        """RMAD of (15) for both views, and of (20) for one; 1 with no history."""
        if (views[0], layer) not in self._mads:
            return 1.0
        histories = [self._mads[view, layer] for view in views]
        predicted = sum(self.views[view].models[layer].predicted_mad for view in views)
        return predicted / sum(sum(mads) / len(mads) for mads in histories)

    def complexities(self, layer: int) -> Sequence[float]:
        return [self._relative_mad([view], layer) for view in (0, 1)]  # (21)

    def frame_target(self, picture: Picture, budget: Budget, left: int, weight: float) -> float:
        factor = allocation_factor(self._relative_mad([0, 1], picture.layer), left, len(picture.gop_layers))
        target = budget.next_target(left, weight=weight, importance=factor, pace=SIGMA / factor)  # (18), (19)
        return target if left > 1 else budget.remaining  # (16) underfunds ordinary pairs
