"""`rrq` and its baseline `symmetric`: Jiang et al., "Rate control algorithm for stereoscopic video coding
based on binocular visual characteristics". The right view is coded as much worse as the left can mask.
"""

import math
from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from mvrc.rate._interface import Decision, Picture, Stream, Trial
from mvrc.rate._papers import options
from mvrc.rate._papers.jvt_g012 import GopBudget, LayeredController
from mvrc.rate._papers.models import MAX_QP_CHANGE, ViewState, near, whole_qp

A = 1.1
P1, P2 = -0.3265, 17.35
_FIT_STEP = 6  # between the left QPs that the model is fitted at
_HIGHEST_FIT_QP = 45  # above it the threshold is too small to measure a slope over


def rate_ratio(left_qp: float, qp_gap: float, b1: float, b2: float) -> float:
    """R_left/R_right of (3) and (4)."""
    return A * math.exp((b1 * left_qp + b2) * qp_gap)


def fit_ratio(samples: ArrayLike, b1: float | None = None, b2: float | None = None) -> tuple[float, float]:
    """Whichever of b1 and b2 is not given, from rows of (left QP, gap, ratio), by least squares in logs."""
    left_qps, gaps, ratios = np.transpose(samples)
    terms, free = np.stack([left_qps * gaps, gaps], axis=1), [b1 is None, b2 is None]
    constants = np.array([b1 or 0.0, b2 or 0.0])
    constants[free] = np.linalg.lstsq(terms[:, free], np.log(ratios / A) - terms @ constants, rcond=None)[0]
    return round(float(constants[0]), 6), round(float(constants[1]), 5)  # the same with any LAPACK


def visibility_threshold(left_qp: float) -> float:
    """VT of (9): how far the right view's QP may lie above the left's unnoticed."""
    return P1 * left_qp + P2


class Rrq(LayeredController):
    keyint, bframes, view_counts = 15, 0, (2,)
    united = True
    option_names = ("b1", "b2", "landing")

    def __init__(self, stream: Stream) -> None:
        super().__init__(stream)
        self._given = options.number(stream, "b1", -0.05, 0.05), options.number(stream, "b2", -1, 1)
        self.b1, self.b2 = (each or 0.0 for each in self._given)

    # 2.2, the model. The paper gives neither b1 nor b2, and no one pair suits all footage.

    def prepare(self, trial: Trial) -> None:
        """Fits it on the first GOP's inter pictures, where it will be read: at a gap of VT."""
        super().prepare(trial)
        if None not in self._given:
            return
        middle, samples = min(max(self.views[0].key_qp, _FIT_STEP), _HIGHEST_FIT_QP - _FIT_STEP), []
        for left_qp in (middle - _FIT_STEP, middle, middle + _FIT_STEP):
            qps = self.first_qps(left_qp)
            inter = [cost.bits for picture, cost in self.try_first_gop(trial, qps) if not picture.key]
            if not inter:  # then no picture is decided by the model either
                return
            samples.append((left_qp, qps[1] - left_qp, sum(inter[::2]) / sum(inter[1::2])))
        self.b1, self.b2 = fit_ratio(samples, *self._given)

    # 3.1, the SGOP level: (5) and (6) are `GopBudget.open_gop` and `spend`.

    def first_qps(self, base_qp: int) -> Sequence[int]:
        return [base_qp, whole_qp(base_qp + visibility_threshold(base_qp))]

    def key_qps(self, group: Sequence[int], budget: GopBudget) -> Sequence[int]:
        def key_qp(view: ViewState) -> float:
            """N/15 is capped as in JVT-G012, for GOPs longer than the paper's."""
            return (
                (view.mean_qp() or 0.0) - budget.leftover_in_qp() - min((len(view.gop_qps) + 1) / 15, 2) - 1
            )

        left, right = self.views
        left_qp = near(key_qp(left), left.key_qp)  # (7)
        right_qp = min(key_qp(right), left_qp + visibility_threshold(left_qp))  # (8)
        return [left_qp, max(near(right_qp, right.key_qp), left_qp)]

    # 3.2, the pair level: (10) to (12) are `GopBudget.next_target`.
    # 3.3, the frame level.

    def meet_target(self, picture: Picture, target: float, frame_bits: float) -> Sequence[Decision]:
        """The paper's four steps."""
        held = [view.held_qp(picture.layer) for view in self.views]
        candidates = []
        for change in sorted(range(-MAX_QP_CHANGE, MAX_QP_CHANGE + 1), key=abs):  # 1; ties keep the QP
            threshold = visibility_threshold(held[0] + change)  # 2
            ratio = rate_ratio(held[0] + change, threshold, self.b1, self.b2)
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
