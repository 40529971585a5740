"""Frames for FFmpeg's filters and encoders, and arrays as PNG."""

from fractions import Fraction

import av
import numpy as np
from numpy.typing import NDArray

from mvrc._pictures.av_frames import av_frame
from mvrc._pictures.frames import Frame, VideoFormat

Rgb = NDArray[np.uint8]  # rows × columns × 3


def to_av(frame: Frame, pts: int) -> av.VideoFrame:
    picture = av_frame(frame, VideoFormat(frame.y.shape[1], frame.y.shape[0], Fraction(1)))
    picture.pts = pts
    return picture


def to_rgb(frame: Frame, format: VideoFormat) -> Rgb:
    return np.asarray(av_frame(frame, format).to_ndarray(format="rgb24"), np.uint8)


def png(rgb: Rgb) -> bytes:
    encoder = av.CodecContext.create("png", "w")
    encoder.height, encoder.width = rgb.shape[:2]
    encoder.pix_fmt = "rgb24"
    picture = av.VideoFrame.from_ndarray(np.ascontiguousarray(rgb), "rgb24")
    return b"".join(map(bytes, [*encoder.encode(picture), *encoder.encode(None)]))
