"""Predicts a picture's bits at any QP from the lookahead's costs, and learns how far off that is."""

import math
from collections.abc import Sequence
from functools import cache

import numpy as np
from numpy.typing import NDArray

from mvrc import _core
from mvrc.rate._interface import MAX_QP, Picture

Floats = NDArray[np.float64]

# Base QPs reach past 0 to 51, so that at either end every macroblock is at its limit whatever its offset.
LOWEST_QP, HIGHEST_QP = -16, 80
QPS = np.arange(LOWEST_QP, HIGHEST_QP + 1, dtype=np.float64)

# A macroblock takes GAIN·log2(1 + (cost/(KNEE·step))²) bits, as a Gaussian source would. Its QP offset acts
# less than in full, since its references move with it. Past TAIL_QP, vectors and modes take over, and they
# shrink more slowly than texture: see `effective_qp`. From `python bench/fit_model.py`.
GAIN, KNEE, OFFSET_DAMPING, TAIL_QP, TAIL_WIDTH = 156.0, 63.2, 0.083, 38.8, 5.26
REJUDGED_SLOPE = 0.87

_LAYERS = 5
_CLASSES = 2 * (1 + _LAYERS)
_MEMORY = 0.85  # how much of a class's past survives each of its pictures
_PRIOR_BITS = 0.05  # a macroblock: classes that cost less than this teach little
_TABLE_UNIT = 4096
_STEP_QP = 4  # the QP whose quantiser step is 1


def class_of(picture: Picture) -> int:
    """Pictures of a class share a correction. The first two classes are those of key frames."""
    return 2 * (0 if picture.key else 1 + min(picture.layer, _LAYERS - 1)) + (picture.view > 0)


@cache
def _table() -> Floats:
    """Bits by QP and log cost, as whole multiples of a unit so that their sums are exact in any order."""
    by_excess = [
        round(
            _TABLE_UNIT
            * GAIN
            * math.log2(1 + (2 ** ((excess + _STEP_QP - _core.LOG_OF_UNIT_COST) / 6) / KNEE) ** 2)
        )
        for excess in range(-HIGHEST_QP, _core.COST_BINS - LOWEST_QP)
    ]
    rows = np.lib.stride_tricks.sliding_window_view(np.array(by_excess, np.float64), _core.COST_BINS)
    return np.maximum(rows[::-1], 1) / _TABLE_UNIT


def effective_qp(qp: float, tail_qp: float = TAIL_QP, tail_width: float = TAIL_WIDTH) -> float:
    """The QP at which texture alone would take as many bits as everything does at this one."""
    return qp - 3 * math.log2(1 + 2 ** ((min(qp, MAX_QP) - tail_qp) / tail_width))


@cache
def _effective_qps() -> Floats:
    return np.array([round(effective_qp(qp), 4) for qp in QPS])


def histogram(picture: Picture) -> NDArray[np.intp]:
    assert picture.log_costs is not None
    return np.bincount(picture.log_costs.ravel(), minlength=_core.COST_BINS)


def curve_of(picture: Picture, highest: float) -> Floats:
    """Uncorrected bits at each of QPS. It is flat where the macroblocks' QPs pass 0 or `highest`."""
    assert picture.qp_offsets is not None
    curve: Floats = np.einsum("qc,c->q", _table(), histogram(picture).astype(np.float64))
    offset = float(picture.qp_offsets.mean(dtype=float))
    effective = np.interp(np.clip(QPS + offset, 0, highest), QPS, _effective_qps())
    return np.interp(effective - (1 + OFFSET_DAMPING) * offset, QPS, curve)


def rejudged(curve: Floats, qp: float) -> Floats:
    """A curve from near `qp`, for another encode. At a higher QP more is reused, which lowers the offsets."""
    return np.interp(qp + REJUDGED_SLOPE * (QPS - qp), QPS, curve)


def macroblock_bits(picture: Picture, qp: float, total: float) -> NDArray[np.float32]:
    """`total`, shared among the macroblocks."""
    assert picture.log_costs is not None
    row = _table()[min(max(round(effective_qp(qp)), LOWEST_QP), HIGHEST_QP) - LOWEST_QP]
    by_cost: NDArray[np.float32] = (row * (total / (row * histogram(picture)).sum())).astype(np.float32)
    return by_cost[picture.log_costs]


def at(curve: Floats, qp: float) -> float:
    position = min(max(qp - LOWEST_QP, 0), len(QPS) - 1.001)
    index = int(position)
    return float(curve[index] + (position - index) * (curve[index + 1] - curve[index]))


def solve(curve: Floats, bits: float) -> float:
    """The lowest QP at which a falling curve is at most `bits`."""
    index = int(np.count_nonzero(curve > bits))
    if index in (0, len(QPS)):
        return float(QPS[min(index, len(QPS) - 1)])
    return round(float(QPS[index] - (bits - curve[index]) / (curve[index - 1] - curve[index])), 3)


class Corrections:
    """The ratio of real to predicted bits, by class."""

    def __init__(self, macroblocks: int, known: Sequence[float] | None = None) -> None:
        self.factors = np.array(known or [1.0] * _CLASSES)
        self._prior = _PRIOR_BITS * macroblocks
        self._seen = [known is not None] * _CLASSES
        self._real = [0.0] * _CLASSES
        self._predicted = [0.0] * _CLASSES

    def knows(self, kind: int) -> bool:
        return self._seen[kind]

    def learn(self, kind: int, predicted: float, real: float) -> None:
        self._seen[kind] = True
        self._real[kind] = _MEMORY * self._real[kind] + real
        self._predicted[kind] = _MEMORY * self._predicted[kind] + predicted
        factor = (self._real[kind] + self._prior) / (self._predicted[kind] + self._prior)
        self.factors[kind] = min(max(factor, 1 / 16), 16)
        for other, seen in enumerate(self._seen):  # a class not yet met follows the latest
            if not seen:
                self.factors[other] = self.factors[kind]
