"""`rrq` and its baseline `symmetric`: Jiang et al., "Rate control algorithm for stereoscopic video coding
based on binocular visual characteristics". The right view is coded as much worse as the left can mask.
"""

import math
from collections.abc import Sequence

from mvrc.rate._interface import Decision, Picture, Stream
from mvrc.rate._papers import options
from mvrc.rate._papers.jvt_g012 import GopBudget, LayeredController
from mvrc.rate._papers.models import MAX_QP_CHANGE, ViewState, near, whole_qp

A = 1.1
B1, B2 = -0.0023, 0.234  # the paper gives none: these come from bench/fit_rrq.py
P1, P2 = -0.3265, 17.35


def visibility_threshold(left_qp: float) -> float:
    """VT of (9): how far the right view's QP may lie above the left's unnoticed."""
    return P1 * left_qp + P2


def rate_ratio(left_qp: float, qp_gap: float, b1: float = B1, b2: float = B2) -> float:
    """R_left/R_right of (3) and (4)."""
    return A * math.exp((b1 * left_qp + b2) * qp_gap)


def _key_qp(view: ViewState, budget: GopBudget) -> float:
    """(7), and the first term of (8). N/15 is capped as in G012, for GOPs longer than the paper's."""
    return (view.mean_qp() or 0.0) - budget.leftover_in_qp() - min((len(view.gop_qps) + 1) / 15, 2) - 1


class Rrq(LayeredController):
    keyint, bframes, view_counts = 15, 0, (2,)
    united = True
    option_names = ("b1", "b2", "landing")

    def __init__(self, stream: Stream) -> None:
        super().__init__(stream)
        self._b1 = B1 if (b1 := options.number(stream, "b1", -0.05, 0.05)) is None else b1
        self._b2 = B2 if (b2 := options.number(stream, "b2", -1, 1)) is None else b2

    def first_qps(self, base_qp: int) -> Sequence[int]:
        return [base_qp, whole_qp(base_qp + visibility_threshold(base_qp))]

    def key_qps(self, group: Sequence[int], budget: GopBudget) -> Sequence[int]:
        left, right = self.views
        left_qp = near(_key_qp(left, budget), left.key_qp)
        right_qp = min(_key_qp(right, budget), left_qp + visibility_threshold(left_qp))  # (8)
        return [left_qp, max(near(right_qp, right.key_qp), left_qp)]

    def meet_target(self, picture: Picture, target: float, frame_bits: float) -> Sequence[Decision]:
        """The four steps of section 3.3."""
        held = [view.held_qp(picture.layer) for view in self.views]
        candidates = []
        for change in sorted(range(-MAX_QP_CHANGE, MAX_QP_CHANGE + 1), key=abs):  # 1; ties keep the QP
            threshold = visibility_threshold(held[0] + change)  # 2
            ratio = rate_ratio(held[0] + change, threshold, self._b1, self._b2)
            left_qp, right_qp = (  # 3
                view.model_qp(picture.layer, target * part, frame_bits * part)
                for view, part in zip(self.views, (ratio / (1 + ratio), 1 / (1 + ratio)), strict=True)
            )
            candidates.append((abs(right_qp - left_qp - threshold), left_qp, right_qp))
        _, *best = min(candidates, key=lambda candidate: candidate[0])  # 4, which can break step 1's ±2
        return [near(qp, last) for qp, last in zip(best, held, strict=True)]


class Symmetric(LayeredController):
    """The baseline of section 4: JVT-G012's GOP and picture layers on each view, with equal shares."""

    keyint, bframes, view_counts = 15, 0, (2,)
    default_shares = (0.5, 0.5)
