"""Checks on what callers pass, with messages that name the argument."""

from numbers import Integral
from typing import TypeVar

import numpy as np
from numpy.typing import ArrayLike, NDArray

from mvrc._errors import InputError
from mvrc._pictures.frames import Plane

MAX_SIZE = 1 << 16

Map = NDArray[np.float32]
_Number = TypeVar("_Number", np.int32, np.float32)


def check_planes(**planes: Plane) -> None:
    """Each must be a luma plane, and all must have one shape."""
    for name, plane in planes.items():
        if not isinstance(plane, np.ndarray):
            raise InputError(f"{name} is a {type(plane).__name__}; give a two-dimensional uint8 array")
        if plane.dtype != np.uint8 or plane.ndim != 2 or not plane.size or max(plane.shape) > MAX_SIZE:
            raise InputError(
                f"{name} is a {plane.dtype} array of shape {plane.shape}; "
                f"give a two-dimensional uint8 one, from 1 to {MAX_SIZE} each way"
            )
    if len({plane.shape for plane in planes.values()}) > 1:
        shapes = " and ".join(f"{name} is {plane.shape}" for name, plane in planes.items())
        raise InputError(f"{shapes}; give planes of one shape")


def per_pixel(name: str, values: ArrayLike, like: Plane, dtype: type[_Number]) -> NDArray[_Number]:
    """One number, or one for each pixel. Only another dtype makes a copy."""
    array, whole = np.asarray(values), dtype is np.int32
    if array.dtype.kind not in ("iu" if whole else "iuf") or array.shape not in ((), like.shape):
        raise InputError(
            f"{name} is a {array.dtype} array of shape {array.shape}; "
            f"give {'an integer' if whole else 'a number'}, or an array of them of shape {like.shape}"
        )
    if whole and not np.can_cast(array.dtype, dtype):
        array = np.clip(array.astype(np.float64), -MAX_SIZE, MAX_SIZE)
    return np.broadcast_to(array.astype(dtype, copy=False), like.shape)


def check_whole(name: str, value: object, low: int, high: int) -> None:
    if not isinstance(value, Integral) or not low <= int(value) <= high:
        raise InputError(f"{name} is {value!r}; give a whole number from {low} to {high}")
