"""A picture between its analysis and its place in the stream."""

from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from mvrc import _core
from mvrc._structure.plan import PictureId, PicturePlan, UnitPlan


@dataclass(eq=False, slots=True)
class Slot:
    """Where a picture's reconstruction is found. It changes if the picture is coded again."""

    task: _core.PictureTask | None = None


class Link(NamedTuple):
    """An entry of a reference list."""

    slot: Slot
    hints: _core.MotionField | None
    hint_scale: float
    inter_view: bool


@dataclass(eq=False, slots=True, kw_only=True)
class Upcoming:
    index: int  # in coding order
    unit: UnitPlan
    position: int  # within the unit
    gop_key: int  # the latest key frame in coding order,
    gop_position: int  # and the units since
    source: _core.Source
    input: _core.Input  # the source, or what filtering made of it
    base: _core.Source  # the view that this one is seen beside: itself for the base view
    slot: Slot
    lists: tuple[list[Link], list[Link]]
    referenced: bool
    closes_gop: bool = False  # its unit is the last before a key or the end
    estimate: _core.Estimate | None = None
    estimated_from: list[PictureId] = field(default_factory=list)
    masking: _core.Masking | None = None
    # By macroblock: QP offsets, and the cost at those, as importance.hpp defines it.
    offsets: NDArray[np.float32] | None = None
    log_costs: NDArray[np.uint8] | None = None

    @property
    def plan(self) -> PicturePlan:
        return self.unit.pictures[self.position]

    @property
    def id(self) -> PictureId:
        return PictureId(self.unit.frame, self.plan.view)

    @property
    def ends_unit(self) -> bool:
        return self.position == len(self.unit.pictures) - 1
