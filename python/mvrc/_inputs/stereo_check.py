"""Whether two views look swapped or out of line, from matching one in the other."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from mvrc import analysis
from mvrc._pictures.frames import Plane

_LONGEST_SIDE = 720  # larger pictures are matched at a fraction of their size
_BLOCK = 16
_MOST_RADIUS = 48
_LEAST_BLOCKS, _LEAST_PIXELS = 0.2, 0.2  # the shares that must match, for any verdict
_LEAST_SLOPED = 0.03  # the share of pixels whose depth differs from that above them
_SLOPE = 0.25  # by which more of those must be nearer than farther, or the reverse
# Shares of the height. Well-built rigs are out by up to half a percent.
_SHIFT, _UNEVEN_SHIFT, _ROLL = 0.007, 0.012, 0.035
_BEHIND = -0.01  # of the width: a scene that lies all behind the screen, and by this much

Field = NDArray[np.float32]


@dataclass(frozen=True, kw_only=True)
class Pairing:
    """How a view lies against the one to its left. None stands for what the pictures do not show."""

    views: tuple[int, int]
    identical: bool
    swapped: bool | None = None
    vertical_shift: int | None = None  # pixels by which the right view's picture lies lower
    misaligned: bool | None = None  # by that shift, or by a roll
    roll: float | None = None  # degrees by which it is turned clockwise
    parallax: tuple[float, float] | None = None  # percent of the width, near and far; negative is in front


class _Rows(NamedTuple):
    shift: int
    roll: float  # rows a column
    misaligned: bool


def _blurred(field: Field, radius: int) -> Field:
    for _ in range(2):
        sums = np.cumsum(np.pad(field, ((radius + 1, radius), (0, 0)), mode="edge"), 0, dtype=np.float32)
        field = ((sums[2 * radius + 1 :] - sums[: -2 * radius - 1]) / np.float32(2 * radius + 1)).T
    return field


def _tiles(plane: NDArray[Any], side: int) -> Field:
    rows, columns = plane.shape[0] // side, plane.shape[1] // side
    return plane[: rows * side, : columns * side].astype(np.float32).reshape(rows, side, columns, side)


def _texture(luma: Plane, factor: int) -> Plane:
    """Smaller, and without the brightness and contrast in which cameras differ."""
    small = _tiles(luma, factor).mean((1, 3))
    detail = small - _blurred(small, 6)
    contrast = np.sqrt(_blurred(detail**2, 6).clip(0)) + 3
    return np.ascontiguousarray((128 + 40 * detail / contrast).clip(0, 255), np.uint8)


def _block_shifts(left: Plane, right: Plane) -> NDArray[Any]:
    """The column and the vertical shift of each block that has detail both ways, and a good match."""
    radius = min(max(left.shape) // 10, _MOST_RADIUS)
    vectors, mad = analysis.motion_search(left, right, radius=radius, method="full")
    blocks = _tiles(left, _BLOCK)
    whole = slice(blocks.shape[0]), slice(blocks.shape[2])
    spread = np.abs(blocks - blocks.mean((1, 3), keepdims=True)).mean((1, 3))
    down, across = (np.abs(np.diff(blocks, axis=axis)).mean((1, 3)) for axis in (1, 3))
    good = (mad[whole] < 0.6 * spread) & (np.minimum(down, across) > 3)
    return np.stack([_BLOCK * good.nonzero()[1], vectors[whole][good][:, 1]])


def _rows(pairs: Sequence[tuple[Plane, Plane]]) -> _Rows | None:
    height, width = pairs[0][0].shape
    found = [_block_shifts(*pair) for pair in pairs]
    found = [
        each for each in found if each.shape[1] >= _LEAST_BLOCKS * (height // _BLOCK) * (width // _BLOCK)
    ]
    if not found:
        return None
    columns, shifts = np.concatenate(found, 1)
    low, shift, high = np.quantile(shifts, (0.25, 0.5, 0.75), method="nearest")
    uniform = high - low <= max(1, _SHIFT * height / 2)
    shifted = abs(shift) >= max(2, (_SHIFT if uniform else _UNEVEN_SHIFT) * height)
    sides = columns < width / 3, columns > 2 * width / 3 - _BLOCK
    if not all(side.sum() >= 4 for side in sides):
        return _Rows(int(shift), 0, bool(shifted))
    rise, run = (np.median(each[sides[1]]) - np.median(each[sides[0]]) for each in (shifts, columns))
    roll = float(rise / max(run, _BLOCK))
    return _Rows(int(shift), roll, bool(shifted or (abs(rise) > 2 and abs(roll) * width >= _ROLL * height)))


def _nearness(left: Plane, right: Plane) -> Field:
    """How far left each pixel lies in the right view; NaN unless both views agree on a good match."""
    height, width = left.shape
    reach = width // 8
    there, back = (
        analysis.stereo_match(*pair, min_disparity=-reach, max_disparity=reach)
        for pair in ((left, right), (right, left))
    )
    match = np.arange(height)[:, None], (np.arange(width) + there).clip(0, width - 1)
    samples = left.astype(np.float32)
    error, detail = _blurred(np.abs(samples - right[match]), 4), _blurred(np.abs(samples - 128), 4)
    good = (np.abs(there + back[match]) <= 1) & (error < 0.7 * detail) & (detail > 4)
    return np.where(good, -there, np.nan).astype(np.float32)


def _looks_swapped(nearness: Field) -> bool | None:
    """In most scenes, what is lower is nearer. Converging the views does not change that."""
    step = nearness.shape[1] // 6
    slopes = nearness[:, step:] - nearness[:, :-step]
    nearer, farther = int((slopes > 0).sum()), int((slopes < 0).sum())
    if nearer + farther > _LEAST_SLOPED * nearness.size and abs(nearer - farther) > _SLOPE * (
        nearer + farther
    ):
        return farther > nearer
    middle, nearest = np.nanquantile(nearness, (0.5, 0.95))
    return True if nearest < 0 and middle < _BEHIND * nearness.shape[2] else None


def pairing(views: tuple[int, int], lumas: Sequence[tuple[Plane, Plane]]) -> Pairing:
    """From a few frames of a left view and a right one."""
    identical = all(np.array_equal(*pair) for pair in lumas)
    factor = -(-max(lumas[0][0].shape) // _LONGEST_SIDE)
    if identical or min(lumas[0][0].shape) < 2 * _BLOCK * factor:
        return Pairing(views=views, identical=identical and any(np.ptp(left) > 16 for left, _ in lumas))
    pairs = [(_texture(left, factor), _texture(right, factor)) for left, right in lumas]
    rows = _rows(pairs)
    if rows is None:
        return Pairing(views=views, identical=False)
    fields = [_nearness(left, np.roll(right, -rows.shift, 0)) for left, right in pairs]
    fields = [field for field in fields if np.isfinite(field).mean() >= _LEAST_PIXELS]
    swapped = parallax = None
    if fields:
        nearness = np.stack(fields)
        near, far = -100 * np.nanquantile(nearness, (0.9, 0.1)) / nearness.shape[2]
        swapped, parallax = _looks_swapped(nearness), (round(float(near), 1) + 0, round(float(far), 1) + 0)
    return Pairing(
        views=views,
        identical=False,
        swapped=swapped,
        vertical_shift=factor * rows.shift,
        misaligned=rows.misaligned,
        roll=round(float(np.degrees(np.arctan(rows.roll))), 1) + 0,
        parallax=parallax,
    )


def warnings_of(pairings: Iterable[Pairing], views: int, height: int) -> Iterator[str]:
    for each in pairings:
        both = "The eyes" if views == 2 else f"Views {each.views[0]} and {each.views[1]}"
        if each.identical:
            yield f"{both} show the same picture, so there is no depth; check the inputs."
        if each.swapped:
            remedy = "--swap-views exchanges them" if views == 2 else "give the views from left to right"
            yield f"{both} look swapped: the depth seems inverted. If it is, {remedy}."
        if each.misaligned and each.vertical_shift is not None:
            shift, way = abs(each.vertical_shift), "lower" if each.vertical_shift > 0 else "higher"
            turned = f", and is turned by {abs(each.roll):g}°" if each.roll and abs(each.roll) >= 0.5 else ""
            yield (
                f"{both} look vertically misaligned: the right picture lies {shift} pixels "
                f"({shift / height:.1%} of the height) {way}{turned}. "
                "That strains the eyes and costs bits; rectify the views first."
            )
