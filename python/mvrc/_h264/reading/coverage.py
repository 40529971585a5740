"""Finding macroblocks of a field that no slice covers, which FFmpeg reports only in frames.

FFmpeg decodes into memory that is either new, and then all zeros, or an earlier frame's. Each frame is marked
as it is given back, so a macroblock that still has the mark, or the zeros, was never decoded.
"""

import weakref

import av
import numpy as np
from numpy.typing import NDArray

from mvrc._pictures.frames import Frame, Plane

_MARK = np.frombuffer(bytes.fromhex("fe01a75c03f8916d"), np.uint8)


def _middles(plane: Plane, side: int) -> NDArray[np.uint8]:
    """A short run in each macroblock of each field, where no neighbour's deblocking reaches."""
    rows, columns = plane.shape
    pairs = plane.reshape(rows // (2 * side), 2 * side, columns // side, side)
    return pairs[:, side : side + 2, :, side // 4 : -side // 4]


def _mark(frame: av.VideoFrame, width: int) -> None:
    plane = frame.planes[0]
    _middles(np.frombuffer(memoryview(plane), np.uint8).reshape(-1, plane.line_size)[:, :width], 16)[:] = (
        _MARK
    )


class Coverage:
    """Give it every frame that one decoder hands out."""

    def __init__(self) -> None:
        self._used: set[int] = set()  # addresses

    def check(self, source: av.VideoFrame, frame: Frame) -> bool:
        """Whether every macroblock was decoded. `frame` has the arrays over the memory of `source`."""
        weakref.finalize(frame.y.base, _mark, source, frame.y.shape[1]).atexit = False
        if (address := source.planes[0].buffer_ptr) in self._used:
            return not (_middles(frame.y, 16) == _MARK).all(axis=-1).any()
        self._used.add(address)
        planes = zip(frame, (16, 8, 8), strict=True)
        return bool(np.any([_middles(plane, side).any(axis=-1) for plane, side in planes], axis=0).all())
