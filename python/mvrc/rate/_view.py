"""What the papers' controllers remember about one view."""

import math
from collections import defaultdict

from mvrc.rate._interface import MAX_QP, Cost, Picture
from mvrc.rate._quadratic import QuadraticModel, qp_of, step_of

KEY = -1  # stands beside the layer numbers for key pictures
MAX_QP_CHANGE = 2


def layer_offset(layer: int) -> int:
    """The QP cascade of the reference software: 0, 3, 4, 5, 6, 7."""
    return layer + 2 if layer > 0 else 0


def whole_qp(qp: float) -> int:
    return min(max(math.floor(qp + 0.5), 0), MAX_QP)


def near(qp: float, last: float) -> int:
    """The whole QP closest to `qp` within ±2 of `last`."""
    return min(max(whole_qp(qp), whole_qp(last - MAX_QP_CHANGE)), whole_qp(last + MAX_QP_CHANGE))


class View:
    def __init__(self, first_qp: int) -> None:
        self.key_qp = first_qp
        self.qp: float = first_qp  # of the last picture, less its layer's offset
        self.gop_qps: list[
            tuple[int, float]
        ] = []  # the layer and that QP of each inter picture since the key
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
