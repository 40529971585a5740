"""Finding the black bars that all views have throughout."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from mvrc._pictures.clip import Clip
from mvrc._pictures.pixels import Margins, depth_step

_SAMPLES = 24  # frames
# In steps of eight bits above black.
_BAR_MEAN = 8  # the most that a line of a bar has, with noise and ringing
_VISIBLE = 32  # a sample of a subtitle or a logo
_EDGE = 6  # the least by which the picture stands out from its bar
_VISIBLE_SHARE = 0.004  # of a line's samples, which may be specks
_EDGE_LINES = 4
_LEAST_KEPT = 0.25  # of a side


def _bar(means: NDArray[Any], shares: NDArray[Any]) -> int:
    """The lines to cut from the start. A dark scene fades into its border, and a bar ends at an edge."""
    lit = (means > _BAR_MEAN) | (shares > _VISIBLE_SHARE)
    lines = int(lit.argmax())
    if not lines:
        return 0
    level = means[: max(1, lines - _EDGE_LINES)].max()
    return lines + lines % 2 if means[lines : lines + _EDGE_LINES].max() - level >= _EDGE else 0


def black_bars(clip: Clip) -> Margins:
    """Even margins, from the brightest that each row and column ever is."""
    size, black = (clip.format.width, clip.format.height), 0 if clip.format.full_range else 16
    means, shares = ([np.zeros(side) for side in size] for _ in range(2))
    for frame_set in clip.samples(_SAMPLES):
        for frame in frame_set:
            luma = frame.y[: size[1], : size[0]] // depth_step(frame.y)
            visible = luma > black + _VISIBLE
            for axis in (0, 1):
                np.maximum(means[axis], luma.mean(axis) - black, out=means[axis])
                np.maximum(shares[axis], visible.mean(axis), out=shares[axis])
    sides = []
    for mean, share in zip(means, shares, strict=True):
        before, after = _bar(mean, share), _bar(mean[::-1], share[::-1])
        sides.append((before, after) if len(mean) - before - after >= _LEAST_KEPT * len(mean) else (0, 0))
    (left, right), (top, bottom) = sides
    return Margins(left, top, right, bottom)
