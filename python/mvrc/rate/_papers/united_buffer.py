"""`sbrc`, `ubrc` and `iubrc`: Liao et al., "Novel United Buffer Rate Control Methods for
Stereoscopic Video".
"""

from collections.abc import Sequence

from mvrc.rate._interface import Cost, Decision, Picture, Stream
from mvrc.rate._papers import options
from mvrc.rate._papers.jvt_g012 import GopBudget, LayeredController
from mvrc.rate._papers.models import MIN_MAD, near

ALPHA = 1.2
ZETA = 1 / 6
SIGMA = 0.55


class Sbrc(LayeredController):
    """III.A, separate buffers. (2) to (5) are `GopBudget` and (6) is `QuadraticModel`, one for each view."""

    keyint, bframes, view_counts = 15, 0, (2,)
    default_shares = (0.6, 0.4)


class Ubrc(Sbrc):
    """III.B, a united buffer. (7) to (11) are one `GopBudget` for pairs; shares only set the first QPs."""

    united = True
    option_names = ("alpha", "landing")

    def __init__(self, stream: Stream) -> None:
        super().__init__(stream)
        self._alpha = options.number(stream, "alpha", 0.2, 1.8) or ALPHA

    def complexities(self, layer: int) -> Sequence[float]:
        """What the pair's bits are divided by: each picture's predicted MAD."""
        return [view.models[layer].predicted_mad for view in self.views]

    def meet_target(self, picture: Picture, target: float, frame_bits: float) -> Sequence[Decision]:
        left, right = self.complexities(picture.layer)
        share = left_share(left, right, self._alpha)
        return [
            near(view.model_qp(picture.layer, target * part, frame_bits * part), view.held_qp(picture.layer))
            for view, part in zip(self.views, (share, 1 - share), strict=True)  # (13), (14)
        ]


def left_share(left: float, right: float, alpha: float = ALPHA) -> float:
    """(12) and (13), bounded so that neither view is left with nothing."""
    return min(max(alpha * left / (left + right), 0.1), 0.9)


class Iubrc(Ubrc):
    """III.C, the improved united buffer. Each pair is weighed against those coded before it in the GOP."""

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

    def frame_target(self, picture: Picture, budget: GopBudget, left: int, weight: float) -> float:
        factor = allocation_factor(self._relative_mad([0, 1], picture.layer), left, len(picture.gop_layers))
        target = budget.next_target(left, weight=weight, importance=factor, pace=SIGMA / factor)  # (18), (19)
        return target if left > 1 else budget.remaining  # (16) underfunds ordinary pairs

    def complexities(self, layer: int) -> Sequence[float]:
        return [self._relative_mad([view], layer) for view in (0, 1)]  # (21)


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
