"""`jnd` and its baseline `g012`: Zheng et al., "A Just Noticeable Distortion Based Rate Control Algorithm
for Multiview Video Coding". The JND model of section II is `mvrc.analysis.pixel_jnd`.
"""

from collections.abc import Sequence

import numpy as np

from mvrc.analysis import mapd
from mvrc.rate._interface import Cost, Decision, MacroblockCosts, MacroblockLayer, Picture, Stream
from mvrc.rate._papers import options
from mvrc.rate._papers.jvt_g012 import GopBudget, LayeredController
from mvrc.rate._papers.models import MIN_MAD, Samples, fit_mad, near


class G012(LayeredController):
    """Section III with MAD: JVT-G012 on each view, in hierarchical B GOPs of 8."""

    keyint, bframes = 8, 7
    wants_macroblocks = True
    option_names = ("landing", "shares", "unit")

    # III.A, the view level: w(k) of (6) is the view's share of a trial's bits.
    default_shares = None

    def __init__(self, stream: Stream) -> None:
        super().__init__(stream)
        self._by_macroblock = options.choice(stream, "unit", ("macroblock", "picture")) == "macroblock"
        self._maps: dict[tuple[int, int], list[Samples]] = {}  # the last two of each view and layer

    # III.B, the GOP level: (7) is `GopBudget.open_gop`.

    def key_qps(self, group: Sequence[int], budget: GopBudget) -> Sequence[int]:
        view = self.views[group[0]]
        mean_b_qp = view.mean_qp(lowest_layer=1)
        if mean_b_qp is None:
            return super().key_qps(group, budget)
        return [near(mean_b_qp - 1 - budget.leftover_in_qp(), view.key_qp)]  # (8)

    # III.C, the frame level: (9) is `GopBudget.next_target`.
    # III.D, the macroblock level.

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

    def residual(self, picture: Picture, cost: Cost) -> float:
        if picture.key or cost.macroblocks is None:
            return cost.mad
        latest = np.maximum(self.macroblock_residuals(picture, cost.macroblocks), MIN_MAD)
        maps = self._maps.setdefault((picture.view, picture.layer), [])
        maps[:] = [*maps[-1:], latest]
        return float(latest.mean())

    def macroblock_residuals(self, picture: Picture, macroblocks: MacroblockCosts) -> Samples:
        return macroblocks.mad  # (14)


class Jnd(G012):
    """The paper's own method: the perceptual MAD, MAPD, in place of MAD."""

    def macroblock_residuals(self, picture: Picture, macroblocks: MacroblockCosts) -> Samples:
        # (12), (13), (15), (16). As printed, (17) divides by MAPD, so that bits would fall as the residual
        # grows; here MAPD takes MAD's place in (10) and (11).
        return mapd(picture.luma, macroblocks.prediction)
