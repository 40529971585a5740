"""The binocular just noticeable difference of Zhao, Chen, Zhu, Tan and Yu (2011)."""

import numpy as np
from numpy.typing import ArrayLike

from mvrc import _perception
from mvrc._pictures.frames import Plane
from mvrc.analysis._arrays import Map, check_planes, per_pixel


def bjnd(other: Plane, *, disparity: ArrayLike | None = None, noise: ArrayLike | None = None) -> Map:
    """The largest change of each pixel of one view that the `other` view hides, in grey levels.

    Pixel x is masked by x + `disparity` of the other view, as `stereo_match` gives it. `noise` is the
    amplitude of the distortion that the other view already has, at its own pixels. Each is one number or
    an array, and 0 by default.
    """
    check_planes(other=other)
    shifts = None if disparity is None else per_pixel("disparity", disparity, other, np.int32)
    amplitudes = None if noise is None else per_pixel("noise", noise, other, np.float32)
    return _perception.bjnd(other, shifts, amplitudes)


def macroblock_bjnd(luma: Plane, other_luma: Plane) -> Map:
    """The mean noiseless BJND of each macroblock, with SSD matching at an eighth of the resolution."""
    return _perception.macroblock_bjnd(luma, other_luma)
