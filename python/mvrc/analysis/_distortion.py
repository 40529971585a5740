"""Plain and perceptual error. Equation numbers are those of Zheng et al.'s JND rate control."""

import math
from functools import lru_cache

import numpy as np
from numpy.typing import ArrayLike, NDArray

from mvrc import _perception
from mvrc._errors import InputError
from mvrc._pictures.frames import Plane
from mvrc.analysis._arrays import check_planes, per_pixel
from mvrc.analysis._jnd import pixel_jnd

MIN_MAPD = 0.01  # rate models divide by it

Sums = NDArray[np.float64]


def _plain_sums(original: Plane, other: Plane, *, squared: bool) -> Sums:
    check_planes(original=original, other=other)
    return _perception.macroblock_errors(original, other, None, squared)


def _visible_sums(original: Plane, other: Plane, jnd: ArrayLike | None, *, squared: bool) -> Sums:
    check_planes(original=original, other=other)
    if jnd is None:
        return _perception.macroblock_errors(original, other, pixel_jnd(original), squared)
    limits = per_pixel("jnd", jnd, original, np.float32)
    sums = _perception.macroblock_errors(original, other, limits, squared)
    if sums.min() < 0:  # the kernel checks the limits as it reads them
        raise InputError(f"jnd runs from {limits.min()} to {limits.max()}; give finite values above 0")
    return sums


@lru_cache(maxsize=4)
def _macroblock_areas(shape: tuple[int, ...]) -> Sums:
    heights, widths = (np.minimum(16.0, size - np.arange(0, size, 16)) for size in shape)
    return np.outer(heights, widths)


def _decibels(squared_error: float) -> float:
    return 10 * math.log10(255**2 / squared_error) if squared_error else math.inf


def mse(original: Plane, other: Plane) -> float:
    return float(_plain_sums(original, other, squared=True).sum()) / original.size


def visible_mse(original: Plane, other: Plane, jnd: ArrayLike | None = None) -> float:
    return float(_visible_sums(original, other, jnd, squared=True).sum()) / original.size


def mad(original: Plane, other: Plane) -> Sums:
    """The mean absolute difference of each macroblock: (14)."""
    return _plain_sums(original, other, squared=False) / _macroblock_areas(original.shape)


def mapd(original: Plane, other: Plane, *, jnd: ArrayLike | None = None) -> Sums:
    """Each macroblock's mean difference beyond λ·JND: (15). `jnd` defaults to the original's pixel JND."""
    sums = _visible_sums(original, other, jnd, squared=False)
    return np.maximum(sums / _macroblock_areas(original.shape), MIN_MAPD)


def psnr(original: Plane, other: Plane) -> float:
    """(19), in dB; infinite for equal planes."""
    return _decibels(mse(original, other))


def ipsnr(original: Plane, other: Plane, *, jnd: ArrayLike | None = None) -> float:
    """The PSNR of the difference beyond λ·JND: (20). It is on a scale of its own, above PSNR."""
    return _decibels(visible_mse(original, other, jnd))
