"""Sample arithmetic on planes: depth, range, chroma resolution, padding and cutting.

Until `to_420`, a frame's chroma may have the luma's resolution along either axis. So packed views are
cut apart, and pictures turned, before any chroma is averaged.
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from mvrc._pictures.frames import Frame, Plane

NEUTRAL = 128
_CODES = np.arange(256)
_LIMITED_LUMA = np.rint(16 + _CODES * 219 / 255).astype(np.uint8)
_LIMITED_CHROMA = np.rint(NEUTRAL + (_CODES - NEUTRAL) * 224 / 255).astype(np.uint8)


def to_8_bits(plane: NDArray[Any], depth: int, *, full_range: bool = False) -> Plane:
    """Rounded, without dither. Limited range scales by a power of two; full range does not (H.273, 8.3)."""
    if depth == 8:
        return plane
    if full_range:
        scaled = np.rint(plane * np.float32(255 / (2**depth - 1)))
    else:
        scaled = ((plane >> (depth - 9)).clip(0, 510) + 1) >> 1
    return np.asarray(scaled.clip(0, 255), np.uint8)


def to_limited_range(frame: Frame) -> Frame:
    return Frame(_LIMITED_LUMA[frame.y], _LIMITED_CHROMA[frame.u], _LIMITED_CHROMA[frame.v])


def grey_frame(luma: Plane) -> Frame:
    chroma = np.full([(side + 1) // 2 for side in luma.shape], NEUTRAL, np.uint8)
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


def _pad_to_even(plane: Plane, axes: tuple[int, ...]) -> Plane:
    padding = [(0, plane.shape[axis] % 2 if axis in axes else 0) for axis in (0, 1)]
    return np.pad(plane, padding, mode="edge") if any(after for _, after in padding) else plane


def _subsample(chroma: Plane, axes: tuple[int, ...]) -> Plane:
    if not axes:
        return chroma
    total: NDArray[Any] = _pad_to_even(chroma, axes)
    for axis in axes:
        total = np.add(total[_span(axis, 0, None, 2)], total[_span(axis, 1, None, 2)], dtype=np.uint16)
    return np.asarray((total + len(axes)) >> len(axes), np.uint8)


def _in_rows(plane: Plane) -> Plane:
    return plane if plane.strides[1] == 1 and plane.strides[0] >= plane.shape[1] else plane.copy(order="C")


def to_420(frame: Frame) -> Frame:
    """Even sides and half-size chroma, in rows of adjacent samples. Planes that are so are not copied."""
    axes = tuple(axis for axis in (0, 1) if frame.u.shape[axis] == frame.y.shape[axis])
    planes = _pad_to_even(frame.y, (0, 1)), _subsample(frame.u, axes), _subsample(frame.v, axes)
    return Frame(*map(_in_rows, planes))


def conversion_notes(pixel_format: str, *, grey: bool, full: bool) -> list[str]:
    """What the user is told about YCbCr or grey input."""
    notes = []
    if pixel_format not in ("yuv420p", "yuvj420p", "nv12", "nv21"):
        notes.append(f"{pixel_format} is converted to 8-bit 4:2:0.")
    if full:
        notes.append("Grey keeps its full range." if grey else "Full range is converted to limited range.")
    return notes
