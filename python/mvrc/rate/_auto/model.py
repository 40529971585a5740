"""Predicts a picture's bits at any QP from the lookahead's costs, and learns how far off that is."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from mvrc import _core
from mvrc._lookahead.tuning import Tuning
from mvrc.rate._interface import MAX_QP, Picture

Floats = NDArray[np.float64]

# Base QPs reach past 0 to 51, so that at either end every macroblock is at its limit whatever its offset.
LOWEST_QP, HIGHEST_QP = -16, 80
QPS = np.arange(LOWEST_QP, HIGHEST_QP + 1, dtype=np.float64)
LEAST_BITS = 32  # of a picture that is skipped whole, beside its headers

_LAYERS = 5
_CLASSES = 2 * (1 + _LAYERS)
_MEMORY = 0.9  # how much of a class's past survives each of its pictures
_PRIOR_BITS = 0.05  # a macroblock: classes that cost less than this teach little
_TABLE_UNIT = 4096
_STEP_QP = 4  # the QP whose quantiser step is 1


def class_of(picture: Picture) -> int:
    """Pictures of a class share a correction. The first two classes are those of key frames."""
    return 2 * (0 if picture.key else 1 + min(picture.layer, _LAYERS - 1)) + (picture.view > 0)


def histogram(picture: Picture) -> NDArray[np.intp]:
    assert picture.log_costs is not None
    return np.bincount(picture.log_costs.ravel(), minlength=_core.COST_BINS)


@dataclass(frozen=True)
class BitModel:
    """A macroblock takes gain·log2(1 + (cost/(knee·step))²) bits, as a Gaussian source would."""

    gain: float
    knee: float
    offset_damping: float  # how much less than in full a QP offset acts, since the references move with it
    tail_qp: float  # past this, vectors and modes take over, which shrink more slowly than texture
    tail_width: float
    rejudged_slope: float = 1

    def effective_qp(self, qp: float) -> float:
        """The QP at which texture alone would take as many bits as everything does at this one."""
        return qp - 3 * math.log2(1 + 2 ** ((min(qp, MAX_QP) - self.tail_qp) / self.tail_width))

    def curve(self, picture: Picture, highest: float) -> Floats:
        """Uncorrected bits at each of QPS. It is flat where the macroblocks' QPs pass 0 or `highest`."""
        assert picture.qp_offsets is not None
        curve: Floats = np.einsum("qc,c->q", self._table, histogram(picture).astype(np.float64))
        offset = float(picture.qp_offsets.mean(dtype=float))
        effective = np.interp(np.clip(QPS + offset, 0, highest), QPS, self._effective_qps)
        return np.interp(effective - (1 + self.offset_damping) * offset, QPS, curve) + LEAST_BITS

    def rejudged(self, curve: Floats, qp: float) -> Floats:
        """A curve from near `qp`, for offsets judged anew: the higher the QP, the more is reused."""
        return np.interp(qp + self.rejudged_slope * (QPS - qp), QPS, curve)

    def macroblock_bits(self, picture: Picture, qp: float, total: float) -> NDArray[np.float32]:
        """`total`, shared among the macroblocks."""
        assert picture.log_costs is not None
        row = self._table[min(max(round(self.effective_qp(qp)), LOWEST_QP), HIGHEST_QP) - LOWEST_QP]
        by_cost: NDArray[np.float32] = (row * (total / (row * histogram(picture)).sum())).astype(np.float32)
        return by_cost[picture.log_costs]

    @cached_property
    def _effective_qps(self) -> Floats:
        return np.array([round(self.effective_qp(qp), 4) for qp in QPS])

    @cached_property
    def _table(self) -> Floats:
        """Bits by QP and log cost, as whole multiples of a unit so that their sums are exact in any order."""
        excesses = range(-HIGHEST_QP, _core.COST_BINS - LOWEST_QP)
        steps = (2 ** ((excess + _STEP_QP - _core.LOG_OF_UNIT_COST) / 6) for excess in excesses)
        units = [round(_TABLE_UNIT * self.gain * math.log2(1 + (each / self.knee) ** 2)) for each in steps]
        rows = np.lib.stride_tricks.sliding_window_view(np.array(units, np.float64), _core.COST_BINS)
        return np.maximum(rows[::-1], 1) / _TABLE_UNIT


# From `python bench/fit_model.py`. The perceptual tunes keep texture at QPs at which squared error drops it.
PERCEPTUAL_MODEL = BitModel(93, 42.3, 0.0452, 38.1, 4.44, 1.02)
PSNR_MODEL = BitModel(150, 55, 0.0773, 42.8, 3.66, 0.915)


def model_for(tuning: Tuning) -> BitModel:
    return PERCEPTUAL_MODEL if tuning.masking else PSNR_MODEL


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
