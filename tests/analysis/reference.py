"""The perceptual models and searches in plain, vectorised NumPy, written from their formulas."""

import numpy as np

LOW = [(0, 1), (0, 2), (1, 0), (2, 0), (1, 1)]
MEDIUM = [(0, k) for k in range(3, 7)] + [(k, 0) for k in range(3, 7)] + [(1, 2), (2, 1), (2, 2), (3, 3)]
GH = np.array([[-1, -2, 0, 2, 1], [-2, -3, 0, 3, 2], [-3, -5, 0, 5, 3], [-2, -3, 0, 3, 2], [-1, -2, 0, 2, 1]])
PHI = np.array([np.sqrt(1 / 8)] + [0.5] * 7)
DCT = PHI[:, None] * np.cos(np.outer(np.arange(8), 2 * np.arange(8) + 1) * np.pi / 16)


def blocks(plane, size, mode="edge"):
    padded = np.pad(plane, [(0, -length % size) for length in plane.shape], mode)
    return padded.reshape(padded.shape[0] // size, size, -1, size).swapaxes(1, 2)


def joined(tiles, shape):
    return tiles.swapaxes(1, 2).reshape(tiles.shape[0] * tiles.shape[2], -1)[: shape[0], : shape[1]]


def base_thresholds(w=0.0298, light=65, brightest=130, darkest=0):
    i, j = np.indices((8, 8))
    radius = np.maximum(i * i + j * j, 1)
    least = 13.45 / 94.7 * (light / 13.45) ** 0.649 if light <= 13.45 else light / 94.7
    best, k = 6.78 * (min(light, 300) / 300) ** 0.182, 3.125 * (min(light, 300) / 300) ** 0.0706
    theta = np.arcsin(2 * i * j / radius)
    t0 = 0.25 * least / (0.6 + 0.4 * np.cos(theta) ** 2)
    t0 = t0 * 10 ** (k * (np.log10(np.sqrt(radius) / (16 * w)) - np.log10(best)) ** 2)
    table = 256 * t0 / (np.outer(PHI, PHI) * (brightest - darkest))
    table[0, 0] = min(table[0, 1], table[1, 0])
    return table


def _band(positions):
    mask = np.zeros((8, 8), bool)
    mask[tuple(zip(*positions, strict=True))] = True
    return mask


def _classify(size):
    high_band = ~_band([(0, 0), *LOW, *MEDIUM])
    low, medium, high = ((size * band).sum((2, 3)) for band in (_band(LOW), _band(MEDIUM), high_band))
    energy = medium + high
    with np.errstate(all="ignore"):
        e1, e2 = (low / 5 + medium / 12) / (high / 46), (low / 5) / (medium / 12)
    a, b = np.where(energy > 900, 0.7, 7), np.where(energy > 900, 0.5, 5)
    edge = (energy > 125) & ((e1 >= 16) | ((np.maximum(e1, e2) >= a) & (np.minimum(e1, e2) >= b)))
    classes = np.select([edge, energy > 290], [1, 2], 0)
    gammas = [1, np.where(low + medium <= 400, 1.125, 1.25), 1 + 1.25 * (energy - 290) / 1510]
    return classes, np.choose(classes, gammas)


def jnd_terms(luma, table=None):
    """The coefficients, tb and t of each block, and its class."""
    coefficients = DCT @ blocks(luma.astype(float), 8) @ DCT.T
    size = np.abs(coefficients)
    u = coefficients[..., :1, :1] / 1024
    table = base_thresholds() if table is None else table
    tb = table * np.where(u <= 1, 1 + 2 * (1 - u) ** 3, 1 + 0.8 * (u - 1) ** 2)
    classes, gamma = _classify(size)
    flat = (classes == 1)[..., None, None] & _band(LOW + MEDIUM)
    be = gamma[..., None, None] * np.where(flat, 1, np.maximum(1, (size / tb) ** 0.36))
    be[..., 0, 0] = 1
    return coefficients, tb, tb * be, classes


def pixel_jnd(luma, table=None):
    coefficients, tb, t, _ = jnd_terms(luma, table)
    gated = np.where(np.abs(coefficients) >= t, np.sign(coefficients) * t, 0)
    return joined(np.maximum(np.abs(DCT.T @ gated @ DCT), tb[..., :1, :1] / 8), luma.shape)


def _filtered(padded, kernel):
    height, width = np.subtract(padded.shape, kernel.shape) + 1
    taps = ((y, x) for y, x in np.ndindex(kernel.shape) if kernel[y, x])
    return sum(float(kernel[y, x]) * padded[y : y + height, x : x + width] for y, x in taps)


def bjnd(other, disparity=None, noise=None):
    padded = np.pad(other.astype(np.float32), 2, "edge")
    bg = _filtered(padded, np.ones((5, 5))) / 25
    eh = np.sqrt(_filtered(padded, GH) ** 2 + _filtered(padded, GH.T) ** 2) / 24
    limit = np.where(bg < 48, 0.0027 * (bg**2 - 96 * bg) + 8, 0.0001 * (bg**2 - 32 * bg) + 1.7)
    result = limit + (0.07 - 1e-6 * (0.7 * bg**2 + 32 * bg)) * eh
    if noise is not None:
        result = result * (1 - np.clip(noise / result, 0, 1) ** 1.25) ** (1 / 1.25)
    if disparity is not None:
        columns = np.clip(np.arange(other.shape[1]) + disparity, 0, other.shape[1] - 1)
        result = np.take_along_axis(result, np.broadcast_to(columns, other.shape), 1)
    return result


def macroblock_means(values):
    return blocks(values, 16, "constant").sum((2, 3)) / blocks(np.ones(values.shape), 16, "constant").sum(
        (2, 3)
    )


def visible_error(original, other, jnd):
    error, jnd = blocks(np.abs(original.astype(float) - other), 16), blocks(jnd, 16)
    scale = (error / jnd).cumsum(2).cumsum(3) / np.outer(np.arange(1, 17), np.arange(1, 17))
    return joined(np.maximum(error - scale * jnd, 0), original.shape)


def _moved(plane, x, y, shape):
    """`shape` pixels from (x, y) on, with the edges repeated."""
    rows, columns = np.arange(shape[0]) + y, np.arange(shape[1]) + x
    return plane.take(rows, 0, mode="clip").take(columns, 1, mode="clip").astype(np.int64)


def stereo_match(luma, other, lowest, highest, window):
    reach, shape = window // 2, np.add(luma.shape, window - 1)
    order = sorted(range(lowest, highest + 1), key=lambda d: (abs(d), d))
    own = _moved(luma, -reach, -reach, shape)
    errors = np.stack([(own - _moved(other, d - reach, -reach, shape)) ** 2 for d in order])
    costs = np.lib.stride_tricks.sliding_window_view(errors, (window, window), (1, 2)).sum((3, 4))
    return np.array(order)[costs.argmin(0)]


def block_mads(luma, reference, block, x, y):
    own = blocks(luma, block)
    moved = _moved(reference, x, y, np.multiply(own.shape[:2], block))
    return np.abs(own - blocks(moved, block)).mean((2, 3))


def full_search(luma, reference, block, radius):
    span = range(-radius, radius + 1)
    order = sorted(((x, y) for y in span for x in span), key=lambda at: abs(at[0]) + abs(at[1]))
    mads = np.stack([block_mads(luma, reference, block, x, y) for x, y in order])
    return np.array(order)[mads.argmin(0)], mads.min(0)
