"""JVT-G012's models, bits = M·(X1/Q + X2/Q²) and M = C1·(previous M) + C2, and each view's set of them."""

import math
from bisect import bisect_left
from collections import defaultdict, deque
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from mvrc.rate._interface import MAX_QP, Cost, Picture

MIN_MAD = 0.01  # a frozen picture has no residual, and the models divide by it
MAX_WINDOW = 20
MAX_QP_CHANGE = 2
KEY = -1  # stands beside the layer numbers for key pictures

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


def layer_offset(layer: int) -> int:
    """The QP cascade of the reference software: 0, 3, 4, 5, 6, 7."""
    return layer + 2 if layer > 0 else 0


def whole_qp(qp: float) -> int:
    return min(max(math.floor(qp + 0.5), 0), MAX_QP)


def near(qp: float, last: float) -> int:
    """The whole QP closest to `qp` within ±2 of `last`."""
    return min(max(whole_qp(qp), whole_qp(last - MAX_QP_CHANGE)), whole_qp(last + MAX_QP_CHANGE))


class ViewState:
    """What a controller remembers about one view."""

    def __init__(self, first_qp: int) -> None:
        self.key_qp = first_qp
        self.qp: float = first_qp  # of the last picture, less its layer's offset
        self.gop_qps: list[tuple[int, float]] = []  # each inter picture's layer and that QP
        self.gop_bits = 0
        self.models: dict[int, QuadraticModel] = defaultdict(QuadraticModel)  # by layer
        self._complexity: dict[int, float] = {}  # b·Q by layer

    def expected_bits(self, layer: int) -> float:
        """What a picture of this layer, or `KEY`, would cost at the view's present QP."""
        if layer == KEY:
            return self._complexity.get(KEY, 1.0) / step_of(self.key_qp)
        known = [other for other in self._complexity if other != KEY]
        complexity = self._complexity[min(known, key=lambda other: abs(other - layer))] if known else 1.0
        return complexity / step_of(self.held_qp(layer))

    def held_qp(self, layer: int) -> int:
        """The last picture's QP, carried over to this layer."""
        return whole_qp(self.qp + layer_offset(layer))

    def mean_qp(self, lowest_layer: int = 0) -> float | None:
        """Of the last GOP's inter pictures, without their layers' offsets."""
        qps = [qp for layer, qp in self.gop_qps if layer >= lowest_layer]
        return sum(qps) / len(qps) if qps else None

    def model_qp(self, layer: int, target: float, frame_bits: float) -> int:
        """The quadratic model's QP for `target` bits, where the channel gives this picture `frame_bits`."""
        if target <= 0:
            return MAX_QP
        model = self.models[layer]
        return qp_of(model.step_for(max(target - model.header_bits, frame_bits / 4)))

    def observe(self, picture: Picture, cost: Cost) -> None:
        layer = KEY if picture.key else picture.layer
        complexity = max(cost.bits, 1) * step_of(cost.qp)
        past = complexity if picture.key else self._complexity.get(layer, complexity)
        self._complexity[layer] = (past + complexity) / 2

    def learn(self, picture: Picture, cost: Cost, mad: float) -> None:
        self.observe(picture, cost)
        if picture.key:
            self.gop_qps, self.gop_bits, self.qp = [], 0, cost.qp
            self.key_qp = whole_qp(cost.qp)
        else:
            offset = layer_offset(picture.layer)
            if cost.qp < MAX_QP or self.qp + offset < MAX_QP:
                self.qp = cost.qp - offset
            self.gop_qps.append((picture.layer, self.qp))
            self.models[picture.layer].learn(cost.qp, mad, cost.texture_bits, cost.header_bits)
        self.gop_bits += cost.bits
