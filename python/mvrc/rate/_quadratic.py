"""JVT-G012's models: bits = M·(X1/Q + X2/Q²), and M = C1·(previous M) + C2."""

import math
from bisect import bisect_left
from collections import deque
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from mvrc.rate._interface import MAX_QP

MIN_MAD = 0.01  # a frozen picture has no residual, and the models divide by it
MAX_WINDOW = 20

Samples = NDArray[np.float64]

_STEPS: list[float] = [
    (0.625, 0.6875, 0.8125, 0.875, 1, 1.125)[qp % 6] * 2 ** (qp // 6) for qp in range(MAX_QP + 1)
]
_MIDPOINTS = [(low + high) / 2 for low, high in pairwise(_STEPS)]


def step_of(qp: float) -> float:
    """The quantiser step Q. A fractional QP is a mix of its two neighbours."""
    below = min(max(int(qp), 0), MAX_QP - 1)
    return _STEPS[below] + (qp - below) * (_STEPS[below + 1] - _STEPS[below])


def qp_of(step: float) -> int:
    """The QP whose step is nearest."""
    return bisect_left(_MIDPOINTS, step)


def _line(x: Samples, y: Samples) -> tuple[float, float] | None:
    """Intercept and slope by least squares, if there are two distinct x."""
    if np.ptp(x) <= 1e-6 * x.max():
        return None
    centred = x - x.mean()
    slope = float((centred * y).sum() / (centred * centred).sum())
    return float(y.mean() - slope * x.mean()), slope


def _inliers(errors: Samples) -> NDArray[np.bool_]:
    """The samples within the RMS error, and the newest."""
    keep = np.abs(errors) <= math.sqrt(np.square(errors).mean()) + 1e-9
    keep[-1] = True
    return keep


def fit_rate(steps: Samples, bits_per_mad: Samples) -> tuple[float, float]:
    """X1 and X2 of Q·y = X1 + X2/Q, from samples whose newest is last."""

    def fit(q: Samples, y: Samples) -> tuple[float, float]:
        return _line(1 / q, q * y) or (float((q * y).mean()), 0.0)

    x1, x2 = fit(steps, bits_per_mad)
    keep = _inliers(x1 / steps + x2 / (steps * steps) - bits_per_mad)
    return fit(steps[keep], bits_per_mad[keep])


def fit_mad(previous: Samples, following: Samples) -> tuple[float, float]:
    """C1 and C2 of following = C1·previous + C2."""

    def fit(x: Samples, y: Samples) -> tuple[float, float]:
        c2, c1 = _line(x, y) or (0.0, float((y / x).mean()))
        return c1, c2

    c1, c2 = fit(previous, following)
    keep = _inliers(c1 * previous + c2 - following)
    return fit(previous[keep], following[keep])


class QuadraticModel:
    """Both models for one kind of picture in one view, refitted after each such picture."""

    def __init__(self) -> None:
        self.x1, self.x2 = 0.0, 0.0
        self.c1, self.c2 = 1.0, 0.0
        self.header_bits = 0.0
        self.window = 0
        self._mads: deque[float] = deque(maxlen=MAX_WINDOW + 1)
        self._samples: deque[tuple[float, float]] = deque(maxlen=MAX_WINDOW)

    @property
    def predicted_mad(self) -> float:
        return max(self.c1 * self._mads[-1] + self.c2, MIN_MAD)

    def learn(self, qp: float, mad: float, texture_bits: float, header_bits: float) -> None:
        mad = max(mad, MIN_MAD)
        low, high = sorted((mad, self._mads[-1] if self._mads else mad))
        self.window = max(1, min(int(MAX_WINDOW * low / high), self.window + 1))  # short after a change
        self.header_bits = header_bits
        self._mads.append(mad)
        self._samples.append((step_of(qp), texture_bits / mad))
        self.x1, self.x2 = fit_rate(*np.array(self._samples)[-self.window :].T)
        mads = np.array(self._mads)[-self.window - 1 :]
        if len(mads) > 1:
            self.c1, self.c2 = fit_mad(mads[:-1], mads[1:])

    def step_for(self, texture_bits: float) -> float:
        """The Q at which the next picture would spend these bits."""
        linear, square = self.x1 * self.predicted_mad, self.x2 * self.predicted_mad
        discriminant = linear * linear + 4 * square * texture_bits
        if discriminant < 0:
            return linear / texture_bits
        return (linear + math.sqrt(discriminant)) / (2 * texture_bits)
