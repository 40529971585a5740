"""Two measures of a decoded stereo pair as a pair: its cyclopean picture, and its disparity.

The cyclopean picture follows the model of Chen, Su, Kwon, Cormack and Bovik, "Full-reference quality
assessment of stereopairs accounting for rivalry" (2013): the views are matched, blended by their Gabor
energies, and scored by MS-SSIM. It departs in the matching. That is dense optical flow, since not every
clip is rectified; and the original's serves both pairs, or the matcher's noise would drown the coding's.
"""

import math
from statistics import fmean

import cv2
import numpy as np

CYCLES_PER_HEIGHT = 3.67 * 14.25  # 3.67 cycles a degree, seen from four picture heights
SCALE_WEIGHTS = (0.0448, 0.2856, 0.3001, 0.2363, 0.1333)  # Wang, Simoncelli and Bovik, 2003
C1, C2 = (0.01 * 255) ** 2, (0.03 * 255) ** 2


def disparity(left, right):
    """Where each pixel of the left view is in the right one."""
    matcher = cv2.DISOpticalFlow_create(cv2.DISOPTICAL_FLOW_PRESET_MEDIUM)
    return matcher.calc(np.ascontiguousarray(left), np.ascontiguousarray(right), None)


def gabor_energy(luma):
    period = max(len(luma) / CYCLES_PER_HEIGHT, 2.5)
    sigma = 0.56 * period  # a bandwidth of one octave
    size, energy = (2 * math.ceil(3 * sigma) + 1,) * 2, 1e-3
    for angle in np.arange(4) * np.pi / 4:
        kernels = [cv2.getGaborKernel(size, sigma, angle, period, 1, phase) for phase in (0, np.pi / 2)]
        energy = energy + np.hypot(*(cv2.filter2D(luma, -1, kernel - kernel.mean()) for kernel in kernels))
    return energy


def cyclopean(left, right, flow):
    left, right = left.astype(np.float32), right.astype(np.float32)
    places = flow + np.dstack(np.indices(left.shape, np.float32)[::-1])
    matched, its_energy = (
        cv2.remap(plane, places, None, cv2.INTER_CUBIC, borderMode=cv2.BORDER_REPLICATE)
        for plane in (right, gabor_energy(right))
    )
    energy, its_energy = gabor_energy(left), np.maximum(its_energy, 1e-3)
    return (energy * left + its_energy * matched) / (energy + its_energy)


def ms_ssim(first, second):
    def blur(plane):
        return cv2.GaussianBlur(plane, (11, 11), 1.5)

    first, second, score = first.astype(np.float64), second.astype(np.float64), 1.0
    for weight in SCALE_WEIGHTS:
        a, b = blur(first), blur(second)
        terms = (2 * (blur(first * second) - a * b) + C2) / (blur(first**2 + second**2) - a * a - b * b + C2)
        if weight == SCALE_WEIGHTS[-1]:
            terms *= (2 * a * b + C1) / (a * a + b * b + C1)
        score *= terms.mean() ** weight
        first, second = (
            cv2.resize(p, None, fx=0.5, fy=0.5, interpolation=cv2.INTER_AREA) for p in (first, second)
        )
    return score


def stereo_scores(originals, decoded, frames):
    """Of the first two views at these frames, both in decibels."""
    similarities, mismatches = [], []
    for frame in frames:
        pairs = [[view[frame].y for view in views[:2]] for views in (originals, decoded)]
        flows = [disparity(*pair) for pair in pairs]
        similarities.append(ms_ssim(*(cyclopean(*pair, flows[0]) for pair in pairs)))
        # Beyond a pixel the match is simply lost, and how far no longer matters.
        mismatches.append(np.minimum(np.linalg.norm(flows[0] - flows[1], axis=2), 1).mean())
    return {
        "cyclopean": -10 * math.log10(1 - fmean(similarities)),
        "disparity": -20 * math.log10(fmean(mismatches)),
    }
