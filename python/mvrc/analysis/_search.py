"""Finding one picture in another: across views, and across time."""

from typing import Literal, NamedTuple

import numpy as np
from numpy.typing import NDArray

from mvrc import _perception
from mvrc._errors import InputError
from mvrc._pictures.frames import Plane
from mvrc.analysis._arrays import MAX_SIZE, check_planes, check_whole


class Motion(NamedTuple):
    vectors: NDArray[np.int32]  # (block rows, block columns, 2): x and y from the block to its match
    mad: NDArray[np.float64]  # of each block's residual


def stereo_match(
    luma: Plane, other: Plane, *, min_disparity: int = -64, max_disparity: int = 63, window: int = 9
) -> NDArray[np.int32]:
    """For each pixel, the d at which `other` around x + d has the least SSD; among equals, the smallest."""
    check_planes(luma=luma, other=other)
    check_whole("min_disparity", min_disparity, -MAX_SIZE, MAX_SIZE)
    check_whole("max_disparity", max_disparity, min_disparity, MAX_SIZE)
    check_whole("window", window, 1, 15)
    if window % 2 == 0:
        raise InputError(f"window is {window}; give an odd size, so that it has a centre")
    return _perception.stereo_match(luma, other, min_disparity, max_disparity, window)


def motion_search(
    luma: Plane,
    reference: Plane,
    *,
    block: Literal[8, 16] = 16,
    radius: int = 16,
    method: Literal["fast", "full"] = "fast",
) -> Motion:
    """The whole-pixel match of each block by SAD: the best of all ("full"), or the encoder's search."""
    check_planes(luma=luma, reference=reference)
    check_whole("radius", radius, 0, 512)
    if block not in (8, 16):
        raise InputError(f"block is {block!r}; give 8 or 16")
    if method not in ("fast", "full"):
        raise InputError(f"method is {method!r}; give 'fast' or 'full'")
    return Motion(*_perception.motion_search(luma, reference, int(block), radius, method == "full"))
