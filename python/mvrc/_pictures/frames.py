"""Pictures in memory, and what describes a sequence of them."""

from dataclasses import dataclass, field
from fractions import Fraction
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from mvrc._pictures.metadata import Grading, Rig

Plane = NDArray[np.uint8]

MAX_VIEWS = 8
UNSPECIFIED = 2  # H.273's code for a colour property that is not known
BT709 = 1  # H.273's code for the matrix, the primaries and the transfer alike
BT601 = 6


class Frame(NamedTuple):
    """One picture of one view, 8-bit 4:2:0. Rows may be strided."""

    y: Plane
    u: Plane
    v: Plane


FrameSet = tuple[Frame, ...]  # a frame of each view, all of one time, left to right


@dataclass(frozen=True)
class VideoFormat:
    """What all views share. Sizes are those of one view, and even. Colour codes are H.273's."""

    width: int
    height: int
    fps: Fraction
    sample_aspect: Fraction = Fraction(1)
    full_range: bool = False
    matrix: int = UNSPECIFIED
    primaries: int = UNSPECIFIED
    transfer: int = UNSPECIFIED
    bit_depth: int = 8  # or 10, in uint16 planes, which only a conversion asks for
    grading: Grading = field(default=Grading(), compare=False)
    rig: Rig = field(default=Rig(), compare=False)

    @property
    def mb_width(self) -> int:
        return (self.width + 15) // 16

    @property
    def mb_height(self) -> int:
        return (self.height + 15) // 16


def assumed_matrix(format: VideoFormat) -> int:
    """The one that players take for untagged video of this size."""
    return BT709 if format.width > 1024 or format.height > 576 else BT601
