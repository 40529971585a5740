"""What the pipeline asks of rate control, whichever kind it is."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Protocol

import numpy as np
from numpy.typing import NDArray

from mvrc._lookahead.upcoming import Upcoming
from mvrc._lookahead.window import Window
from mvrc.rate._interface import MAX_QP, Cost, MacroblockLayer


@dataclass(frozen=True, eq=False)
class Steering:
    """Bounds on a picture's slice data, which the encoder holds by shifting the QPs still to come."""

    expected_bits: NDArray[np.float32]  # of each macroblock
    bits: tuple[float, float]
    shifts: tuple[float, float]


@dataclass(frozen=True, eq=False)
class Order:
    qps: float | NDArray[np.float32]  # one, or one for each macroblock
    exact: bool = False  # no macroblock may keep its predecessor's QP to save bits
    highest: float = MAX_QP  # above 51 only λ rises
    steering: Steering | None = None


class Chooser(Protocol):
    """Pictures are chosen in coding order, and reviewed in that order some pictures later."""

    wants_macroblocks: bool

    def must_wait(self, running: Sequence[Upcoming], picture: Upcoming) -> bool:
        """Whether the first of the running pictures must be reviewed before this one is chosen."""

    def choose(self, picture: Upcoming) -> Order | MacroblockLayer: ...

    def review(self, picture: Upcoming, cost: Cost) -> Mapping[str, float] | None:
        """Figures for the report; or None to have this picture, and all after it, chosen and coded again."""


class Trial(Chooser, Protocol):
    def next_round(self, first: Upcoming) -> bool:
        """Whether to code the pictures from this one on, or once more."""


class Pilot(Chooser, Protocol):
    def current_qp(self, window: Window) -> float: ...

    def see(self, window: Window, unreviewed: Sequence[Upcoming]) -> None:
        """The lookahead has moved on. `unreviewed` are the pictures before the window."""

    def rehearsal(self) -> Trial | None:
        """Who codes the last window on trial, before its pictures are chosen in earnest."""
