"""Frames to and from PyAV."""

import av
import numpy as np

from mvrc._frames import Frame


def planes_of(picture: av.VideoFrame) -> Frame:
    """Views of a yuv420p picture's own memory."""
    return Frame(
        *(
            np.frombuffer(memoryview(plane), np.uint8).reshape(-1, plane.line_size)[:, : plane.width]
            for plane in picture.planes
        )
    )


def to_av(frame: Frame, pts: int) -> av.VideoFrame:
    picture = av.VideoFrame(frame.y.shape[1], frame.y.shape[0], "yuv420p")
    for target, plane in zip(planes_of(picture), frame, strict=True):
        target[:] = plane
    picture.pts = pts
    return picture
