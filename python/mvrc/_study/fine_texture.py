"""Fine texture, such as grain: what is left of a picture when its Gaussian blur is taken away."""

import math

import numpy as np
from numpy.typing import NDArray

from mvrc._pictures.frames import Plane

SIGMA = 1.2
RADIUS = 4  # of the blur: over 3σ
BLOCK = 16
FLAT = 0.01  # the mean energy below which a block has no texture to keep, as in a black bar

_BELL = np.exp(-(np.arange(-RADIUS, RADIUS + 1) ** 2) / (2 * SIGMA**2))
_TAPS = (_BELL / _BELL.sum())[RADIUS:].astype(np.float32)  # from the centre outwards

Floats = NDArray[np.float32]


def _blurred(samples: Floats, step: int) -> Floats:
    """Blurs among samples `step` apart. The result lacks RADIUS steps at each end."""
    margin = RADIUS * step
    end = samples.size - margin
    total: Floats = samples[margin:end] * _TAPS[0]
    for distance in range(1, RADIUS + 1):
        pair = samples[margin - distance * step : end - distance * step]
        pair = pair + samples[margin + distance * step : end + distance * step]
        pair *= _TAPS[distance]
        total += pair
    return total


def block_energies(plane: Plane) -> Floats:
    """The mean square of the fine texture in each whole block. A smaller plane is one block."""
    height, width = plane.shape
    block_height, block_width = min(BLOCK, height), min(BLOCK, width)
    columns = width // block_width
    padded = np.pad(plane, RADIUS, mode="reflect")
    stride = padded.shape[1]
    energies = np.empty((height // block_height, columns), np.float32)
    for row in range(len(energies)):  # a row of blocks stays in the cache
        top = row * block_height
        strip = padded[top : top + block_height + 2 * RADIUS].ravel().astype(np.float32)
        detail = strip[RADIUS * stride : -RADIUS * stride]
        detail[RADIUS:-RADIUS] -= _blurred(_blurred(strip, stride), 1)
        lines = detail.reshape(block_height, stride)[:, RADIUS : RADIUS + columns * block_width]
        energies[row] = np.einsum("yx,yx->x", lines, lines).reshape(columns, block_width).sum(axis=1)
    energies /= block_height * block_width
    return energies


def quieter_half(energies: Floats) -> NDArray[np.bool_]:
    """Of the blocks that have any texture. Grain shows there, and is not mixed up with edges."""
    textured = energies > FLAT
    return textured & (energies <= np.median(energies[textured])) if textured.any() else textured


def texture_kept(original: Plane, decoded: Plane) -> float:
    """The RMS of the fine texture, decoded over original, in the original's quieter half."""
    energies = block_energies(original)
    quiet = quieter_half(energies)
    if not quiet.any():
        return 1.0
    return math.sqrt(block_energies(decoded)[quiet].mean() / energies[quiet].mean())
