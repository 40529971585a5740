"""Sample arithmetic on planes: depth, range, chroma resolution, padding and cutting.

Until `to_420`, a frame's chroma may have the luma's resolution along either axis. So packed views are
cut apart, and pictures turned, before any chroma is averaged.
"""

from functools import cache
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from mvrc._pictures.frames import Frame, Plane

NEUTRAL = 128


class Margins(NamedTuple):
    """The samples to cut from each side of a picture."""

    left: int = 0
    top: int = 0
    right: int = 0
    bottom: int = 0


def sample_type(depth: int) -> type[Any]:
    return np.uint8 if depth == 8 else np.uint16


def depth_of(plane: Plane) -> int:
    return 8 if plane.itemsize == 1 else 10


def depth_step(plane: Plane) -> int:
    """The size, in this plane's codes, of one step of eight bits."""
    return 1 << depth_of(plane) - 8


def to_depth(plane: NDArray[Any], stored: int, depth: int = 8, *, full_range: bool = False) -> Plane:
    """Rounded, without dither. Limited range scales by a power of two; full range does not (H.273, 8.3)."""
    top = 2**depth - 1
    if stored == depth:
        return plane
    if full_range:
        scaled = np.rint(plane * np.float32(top / (2**stored - 1)))
    elif stored < depth:
        scaled = plane.astype(np.uint16) << depth - stored
    else:
        scaled = ((plane >> (stored - depth - 1)).clip(0, 2 * top) + 1) >> 1
    return np.asarray(scaled.clip(0, top), sample_type(depth))


@cache
def _limited_codes(depth: int) -> tuple[Plane, Plane]:
    codes, step, kind = np.arange(2**depth), 2 ** (depth - 8), sample_type(depth)
    luma = step * (16 + codes * 219 / codes[-1])
    chroma = step * (NEUTRAL + (codes - step * NEUTRAL) * 224 / codes[-1])
    return np.rint(luma).astype(kind), np.rint(chroma).astype(kind)


def to_limited_range(frame: Frame) -> Frame:
    luma, chroma = _limited_codes(depth_of(frame.y))
    return Frame(luma.take(frame.y, mode="clip"), *(chroma.take(plane, mode="clip") for plane in frame[1:]))


def grey_frame(luma: Plane) -> Frame:
    chroma = np.full([(side + 1) // 2 for side in luma.shape], NEUTRAL << depth_of(luma) - 8, luma.dtype)
    return Frame(luma, chroma, chroma)


def _span(axis: int, start: int, stop: int | None, step: int = 1) -> tuple[slice, ...]:
    return (slice(None),) * axis + (slice(start, stop, step),)


def halves(frame: Frame, axis: int) -> tuple[Frame, Frame]:
    """The top and bottom halves for axis 0; the left and right for axis 1."""
    side = frame.y.shape[axis]
    planes = list(frame)
    if side % 4 and frame.u.shape[axis] != side:  # the cut goes through a chroma sample
        planes[1:] = [plane.repeat(2, axis) for plane in planes[1:]]
    first = Frame(*(plane[_span(axis, 0, plane.shape[axis] // 2)] for plane in planes))
    second = Frame(*(plane[_span(axis, plane.shape[axis] // 2, None)] for plane in planes))
    return first, second


def cut(frame: Frame, margins: Margins) -> Frame:
    planes = list(frame)
    for axis, (before, after) in enumerate(((margins.top, margins.bottom), (margins.left, margins.right))):
        side = frame.y.shape[axis]
        step = 1 if frame.u.shape[axis] == side else 2
        if before % step:  # the cut goes through a chroma sample
            planes[1:], step = [plane.repeat(2, axis) for plane in planes[1:]], 1
        planes[0] = planes[0][_span(axis, before, side - after)]
        planes[1:] = [plane[_span(axis, before // step, -((after - side) // step))] for plane in planes[1:]]
    return Frame(*planes)


def _pad_to_even(plane: Plane, axes: tuple[int, ...]) -> Plane:
    padding = [(0, plane.shape[axis] % 2 if axis in axes else 0) for axis in (0, 1)]
    return np.pad(plane, padding, mode="edge") if any(after for _, after in padding) else plane


def _subsample(chroma: Plane, axes: tuple[int, ...]) -> Plane:
    if not axes:
        return chroma
    total: NDArray[Any] = _pad_to_even(chroma, axes)
    for axis in axes:
        total = np.add(total[_span(axis, 0, None, 2)], total[_span(axis, 1, None, 2)], dtype=np.uint16)
    return np.asarray((total + len(axes)) >> len(axes), chroma.dtype)


def _in_rows(plane: Plane) -> Plane:
    adjacent = plane.strides[1] == plane.itemsize and plane.strides[0] >= plane[0].nbytes
    return plane if adjacent else plane.copy(order="C")


def to_420(frame: Frame) -> Frame:
    """Even sides and half-size chroma, in rows of adjacent samples. Planes that are so are not copied."""
    axes = tuple(axis for axis in (0, 1) if frame.u.shape[axis] == frame.y.shape[axis])
    planes = _pad_to_even(frame.y, (0, 1)), _subsample(frame.u, axes), _subsample(frame.v, axes)
    return Frame(*map(_in_rows, planes))


def conversion_notes(pixel_format: str, *, grey: bool, full: bool, depth: int = 8) -> list[str]:
    """What the user is told about YCbCr or grey input."""
    notes = []
    if pixel_format not in (("yuv420p", "yuvj420p", "nv12", "nv21") if depth == 8 else ("yuv420p10le",)):
        notes.append(f"{pixel_format} is converted to {depth}-bit 4:2:0.")
    if full:
        notes.append("Grey keeps its full range." if grey else "Full range is converted to limited range.")
    return notes
