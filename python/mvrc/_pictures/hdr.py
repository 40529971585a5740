"""Tone mapping of PQ and HLG (BT.2100) to BT.709.

Light is counted in reference whites of 203 cd/m² (BT.2408). Shadows and mid-tones keep their proportions, and
highlights roll off. The curve depends on no metadata and on no other frame, so it is the same for both eyes.
"""

from functools import cache

import numpy as np
from numpy.typing import NDArray

PQ, HLG = 16, 18  # H.273's transfer codes
NAMES = {PQ: "PQ", HLG: "HLG"}

_REFERENCE_WHITE = 203
_HLG_PEAK, _HLG_GAMMA = 1000, 1.2
_BT2020_LUMA = (0.2627, 0.6780, 0.0593)
# To BT.709's primaries, by H.273's code. Any other is taken for BT.2020, as BT.2100 has it.
_FROM_BT2020 = ((1.6605, -0.5876, -0.0729), (-0.1246, 1.1329, -0.0083), (-0.0182, -0.1006, 1.1188))
_TO_BT709 = {
    1: ((1.0, 0.0, 0.0), (0.0, 1.0, 0.0), (0.0, 0.0, 1.0)),
    12: ((1.2249, -0.2249, 0.0), (-0.0421, 1.0421, 0.0), (-0.0196, -0.0786, 1.0982)),  # Display P3
}
_EXPOSURE, _KNEE = 0.85, 0.5  # reference white comes to 87% of the signal, which leaves room for highlights
_DISPLAY_GAMMA = 2.4  # BT.1886
_TOP = 65535
_SIGNAL = np.arange(_TOP + 1) / _TOP

Light = NDArray[np.float32]


@cache
def _linear(transfer: int) -> Light:
    """BT.2100's Table 4 in reference whites, or the scene light of its Table 5."""
    if transfer == PQ:
        power = _SIGNAL ** (32 / 2523)
        light = ((power - 107 / 128).clip(0) / (2413 / 128 - 2392 / 128 * power)) ** (8192 / 1305)
        return np.asarray(light * 10_000 / _REFERENCE_WHITE, np.float32)
    upper = (np.exp((_SIGNAL - 0.55991073) / 0.17883277) + 0.28466892) / 12
    return np.asarray(np.where(_SIGNAL <= 0.5, _SIGNAL**2 / 3, upper), np.float32)


@cache
def _power(exponent: float, scale: float) -> Light:
    """Indexed by the square root of its argument, which keeps the steps fine near black."""
    return np.asarray(scale * _SIGNAL ** (2 * exponent), np.float32)


def _raised(light: Light, exponent: float, scale: float) -> Light:
    steps = (np.sqrt(light.clip(0, 1)) * _TOP + 0.5).astype(np.uint16)
    return np.asarray(_power(exponent, scale).take(steps))


def _mix(weights: tuple[float, ...], light: Light) -> Light:
    return np.asarray(weights[0] * light[0] + weights[1] * light[1] + weights[2] * light[2])


def tone_map(rgb: NDArray[np.uint16], transfer: int, primaries: int) -> NDArray[np.uint8]:
    """From H×W×3 HDR signal values to 8-bit BT.709 ones."""
    result = np.empty(rgb.shape, np.uint8)
    rows = max(1, (1 << 15) // rgb.shape[1])  # a band that stays in the cache
    for top in range(0, len(rgb), rows):
        light = _linear(transfer).take(rgb[top : top + rows].transpose(2, 0, 1))
        if transfer == HLG:
            light *= _raised(_mix(_BT2020_LUMA, light), _HLG_GAMMA - 1, _HLG_PEAK / _REFERENCE_WHITE)
        light = np.stack([_mix(row, light) for row in _TO_BT709.get(primaries, _FROM_BT2020)]) * _EXPOSURE
        peak = light.max(0).clip(_KNEE)  # one gain for all three keeps the hue
        light *= (1 - (1 - _KNEE) ** 2 / (peak + 1 - 2 * _KNEE)) / peak
        result[top : top + rows] = (_raised(light, 1 / _DISPLAY_GAMMA, 255) + 0.5).transpose(1, 2, 0)
    return result
