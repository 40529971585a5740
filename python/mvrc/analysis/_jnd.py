"""The just noticeable distortion of Zhang, Lin and Xue (2005, 2008)."""

import math
from dataclasses import dataclass
from enum import IntEnum
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from mvrc import _perception
from mvrc._errors import InputError
from mvrc._pictures.frames import Plane
from mvrc.analysis._arrays import Map, check_planes


class BlockClass(IntEnum):
    PLAIN = 0
    EDGE = 1
    TEXTURE = 2


@dataclass(frozen=True, kw_only=True)
class Viewing:
    """The viewing conditions. Luminances are in cd/m²."""

    pixel_degrees: float = 0.0298  # w = 2·atan(pixel pitch/(2·distance))
    luminance: float = 65.0  # L, of the background
    max_luminance: float = 130.0
    min_luminance: float = 0.0

    def __post_init__(self) -> None:
        if not 0.001 <= self.pixel_degrees <= 1:
            raise InputError(f"a pixel spans {self.pixel_degrees} degrees; give an angle from 0.001 to 1")
        span = self.max_luminance - self.min_luminance
        if not (0.01 <= self.luminance <= 1e5 and self.min_luminance >= 0 and 0.01 <= span <= 1e5):
            raise InputError(
                f"the luminance is {self.luminance}, on a display from {self.min_luminance} to "
                f"{self.max_luminance}; give a luminance and a range from 0.01 to 100000 cd/m², none below 0"
            )


DEFAULT_VIEWING = Viewing()


@lru_cache(maxsize=16)
def base_thresholds(viewing: Viewing) -> Map:
    """T(i, j), from the contrast sensitivity function."""
    light = viewing.luminance
    least = 13.45 / 94.7 * (light / 13.45) ** 0.649 if light <= 13.45 else light / 94.7
    best_frequency = 6.78 * min(light / 300, 1) ** 0.182
    steepness = 3.125 * min(light / 300, 1) ** 0.0706
    table = np.zeros((8, 8), np.float32)
    for i, j in list(np.ndindex(8, 8))[1:]:
        frequency = math.hypot(i, j) / (16 * viewing.pixel_degrees)
        sine = 2 * i * j / (i * i + j * j)
        rise = 10 ** min(steepness * math.log10(frequency / best_frequency) ** 2, 20)  # finite as a float32
        contrast = 0.25 * least / (0.6 + 0.4 * (1 - sine * sine)) * rise
        norm = (0.5 if i else math.sqrt(1 / 8)) * (0.5 if j else math.sqrt(1 / 8))
        table[i, j] = 256 * contrast / (norm * (viewing.max_luminance - viewing.min_luminance))
    table[0, 0] = min(table[0, 1], table[1, 0])
    return table


def _run(luma: Plane, viewing: Viewing, *, pixels: bool) -> tuple[Map, NDArray[np.uint8]]:
    check_planes(luma=luma)
    return _perception.jnd(luma, base_thresholds(viewing), pixels)


def dct_jnd(luma: Plane, *, viewing: Viewing = DEFAULT_VIEWING) -> Map:
    """The threshold t of each coefficient of each 8×8 block, shaped (block rows, block columns, 8, 8)."""
    thresholds, classes = _run(luma, viewing, pixels=False)
    return thresholds.reshape(classes.shape[0], 8, classes.shape[1], 8).swapaxes(1, 2)


def pixel_jnd(luma: Plane, *, viewing: Viewing = DEFAULT_VIEWING) -> Map:
    """The largest change of each pixel that goes unnoticed, in grey levels."""
    return _run(luma, viewing, pixels=True)[0]


def block_classes(luma: Plane) -> NDArray[np.uint8]:
    """The `BlockClass` of each 8×8 block."""
    return _run(luma, DEFAULT_VIEWING, pixels=True)[1]
