"""`g012`: JVT-G012 with view, GOP, picture and macroblock layers.

Equation numbers are those of Zheng et al., "A Just Noticeable Distortion Based Rate Control Algorithm
for Multiview Video Coding", whose baseline this is. The view layer (6) and the budget (7) and (9) are
`LayeredController`'s.
"""

from collections.abc import Sequence

import numpy as np

from mvrc.rate import _options
from mvrc.rate._budget import Budget
from mvrc.rate._interface import Cost, Decision, MacroblockCosts, MacroblockLayer, Picture, Stream
from mvrc.rate._layered import LayeredController
from mvrc.rate._quadratic import MIN_MAD, Samples, fit_mad
from mvrc.rate._view import near


class G012(LayeredController):
    keyint = 8
    bframes = 7
    wants_macroblocks = True
    option_names = (*LayeredController.option_names, "unit")

    def __init__(self, stream: Stream) -> None:
        super().__init__(stream)
        self._by_macroblock = _options.choice(stream, "unit", ("macroblock", "picture")) == "macroblock"
        self._maps: dict[tuple[int, int], list[Samples]] = {}  # the last two of each view and layer

    def macroblock_residuals(self, picture: Picture, macroblocks: MacroblockCosts) -> Samples:
        return macroblocks.mad  # (14)

    def residual(self, picture: Picture, cost: Cost) -> float:
        if picture.key or cost.macroblocks is None:
            return cost.mad
        latest = np.maximum(self.macroblock_residuals(picture, cost.macroblocks), MIN_MAD)
        maps = self._maps.setdefault((picture.view, picture.layer), [])
        maps[:] = [*maps[-1:], latest]
        return float(latest.mean())

    def key_qps(self, group: Sequence[int], budget: Budget) -> Sequence[int]:
        view = self.views[group[0]]
        mean_b_qp = view.mean_qp(lowest_layer=1)
        if mean_b_qp is None:
            return super().key_qps(group, budget)
        return [near(mean_b_qp - 1 - budget.leftover_in_qp(), view.key_qp)]  # (8)

    def meet_target(self, picture: Picture, target: float, frame_bits: float) -> Sequence[Decision]:
        maps = self._maps.get((picture.view, picture.layer))
        if not (self._by_macroblock and maps):
            return super().meet_target(picture, target, frame_bits)
        view = self.views[picture.view]
        model, count = view.models[picture.layer], maps[-1].size
        c1, c2 = fit_mad(maps[0].ravel(), maps[1].ravel()) if len(maps) > 1 else (1.0, 0.0)
        layer = MacroblockLayer(  # the encoder runs (10) and (11)
            target_bits=max(target, 1.0),
            qp=view.held_qp(picture.layer),
            complexity=np.maximum(c1 * maps[-1] + c2, MIN_MAD),
            x1=model.x1 / count,
            x2=model.x2 / count,
            header_bits=model.header_bits / count,
        )
        return [layer]
