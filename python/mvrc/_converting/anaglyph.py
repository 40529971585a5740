"""Red and cyan anaglyphs by Eric Dubois's least-squares projection.

His matrices are applied to R′G′B′ as it is coded, as FFmpeg's stereo3d filter applies them. Up to the
clipping in R′G′B′, all is linear in the samples, so each block of 2×2 pixels takes two matrix products.
"""

import numpy as np
from numpy.typing import NDArray

from mvrc._pictures.av_frames import matrix_of
from mvrc._pictures.frames import BT709, Frame, VideoFormat

_LEFT = np.array([[0.456, 0.500, 0.176], [-0.040, -0.038, -0.016], [-0.015, -0.021, -0.005]])
_RIGHT = np.array([[-0.043, -0.088, -0.002], [0.378, 0.734, -0.018], [-0.072, -0.113, 1.226]])
_LUMA_WEIGHTS = {BT709: (0.2126, 0.0722), 4: (0.30, 0.11), 7: (0.212, 0.087), 9: (0.2627, 0.0593)}
_BT601_WEIGHTS = 0.299, 0.114  # of red and blue; the keys above are H.273's matrices
_BAND_BLOCKS = 8192  # so that a band's numbers stay in the cache


def _to_samples(matrix: int, depth: int) -> NDArray[np.float64]:
    """From (R′, G′, B′, 1) to limited-range (Y′, Cb, Cr, 1)."""
    red, blue = _LUMA_WEIGHTS.get(matrix, _BT601_WEIGHTS)
    luma = np.array([red, 1 - red - blue, blue])
    result = np.eye(4)
    result[:3, :3] = 219 * luma, 112 * ([0, 0, 1] - luma) / (1 - blue), 112 * ([1, 0, 0] - luma) / (1 - red)
    result[:3, 3] = 16, 128, 128
    result[:3] *= 1 << depth - 8
    return result


def _block(frame: Frame, rows: slice) -> list[NDArray[np.uint8]]:
    """The six samples of each block, as six planes."""
    return [*(frame.y[y::2, x::2][rows] for y in (0, 1) for x in (0, 1)), frame.u[rows], frame.v[rows]]


class Anaglyph:
    """Takes limited-range frames, and gives them with the BT.709 matrix."""

    def __init__(self, format: VideoFormat) -> None:
        to_rgb = np.linalg.inv(_to_samples(matrix_of(format), format.bit_depth))[:3]
        to_samples = _to_samples(BT709, format.bit_depth)
        left, right = _LEFT @ to_rgb, _RIGHT @ to_rgb
        # From both eyes' samples to the colours of four pixels, and from those to six samples. A one follows
        # each input, for the offsets.
        self._mix, self._code = np.zeros((12, 13), np.float32), np.zeros((6, 13), np.float32)
        for pixel in range(4):
            colours = slice(3 * pixel, 3 * pixel + 3)
            self._mix[colours, [pixel, 4, 5]] = left[:, :3]
            self._mix[colours, [6 + pixel, 10, 11]] = right[:, :3]
            self._mix[colours, 12] = left[:, 3] + right[:, 3]
            self._code[pixel, colours] = to_samples[0, :3]
            self._code[4:, colours] = to_samples[1:3, :3] / 4
        self._code[:, 12] = to_samples[[0, 0, 0, 0, 1, 2], 3] + 0.5

    def __call__(self, left: Frame, right: Frame, target: Frame) -> None:
        height, width = left.u.shape
        band = max(1, _BAND_BLOCKS // width)
        rooms = [np.ones((band, planes, width), np.float32) for planes in (13, 13, 6)]
        for top in range(0, height, band):
            rows = slice(top, top + band)
            samples, colours, coded = (room[: height - top] for room in rooms)
            for index, plane in enumerate(_block(left, rows) + _block(right, rows)):
                samples[:, index] = plane
            np.matmul(self._mix, samples, out=colours[:, :12])
            np.matmul(self._code, colours.clip(0, 1, out=colours), out=coded)
            for index, plane in enumerate(_block(target, rows)):
                plane[:] = coded[:, index]
