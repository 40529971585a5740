"""Between mvrc's frames and FFmpeg's."""

import av
import numpy as np
from av.stream import Disposition
from av.video.reformatter import ColorRange, Colorspace, Interpolation, VideoReformatter

from mvrc._pictures import pixels
from mvrc._pictures.frames import BT709, UNSPECIFIED, Frame, VideoFormat, assumed_matrix

EXACT_FLAGS = (
    Interpolation.BICUBIC
    | Interpolation.ACCURATE_RND
    | Interpolation.BITEXACT
    | Interpolation.FULL_CHR_H_INP
    | Interpolation.FULL_CHR_H_INT
)


def known_code(code: int, default: int = UNSPECIFIED) -> int:
    return default if code in (0, UNSPECIFIED, 3) else int(code)  # 0 and 3 are reserved


def pixel_format(depth: int, chroma: str = "420") -> str:
    return f"yuv{chroma}p" if depth == 8 else f"yuv{chroma}p{depth}le"


def planes_of(frame: av.VideoFrame, depth: int | None = None, *, full_range: bool = False) -> Frame:
    """A planar frame's samples; with no copy unless they are brought to another `depth`."""
    stored = frame.format.components[0].bits
    kind = np.dtype(np.uint8 if stored == 8 else "<u2")
    planes = []
    for plane in frame.planes[:3]:
        rows = np.frombuffer(plane, kind).reshape(plane.height, -1)  # type: ignore[call-overload]
        rows = rows[::-1] if plane.line_size < 0 else rows  # stored bottom-up
        planes.append(pixels.to_depth(rows[:, : plane.width], stored, depth or stored, full_range=full_range))
    return Frame(*planes) if len(planes) == 3 else pixels.grey_frame(planes[0])


def from_rgb(
    frame: av.VideoFrame,
    reformatter: VideoReformatter | None = None,
    *,
    full_range: bool = False,
    depth: int = 8,
    matrix: int = BT709,
) -> Frame:
    """As 4:4:4, with the matrix of BT.709 or BT.2020."""
    converted = (reformatter or VideoReformatter()).reformat(
        frame,
        format=pixel_format(depth, "444"),
        dst_colorspace=Colorspace.ITU709 if matrix == BT709 else Colorspace.BT2020,
        src_color_range=ColorRange.JPEG,
        dst_color_range=ColorRange.JPEG if full_range else ColorRange.MPEG,
        interpolation=EXACT_FLAGS,
        threads=1,
    )
    return planes_of(converted)


def av_frame(frame: Frame, format: VideoFormat) -> av.VideoFrame:
    """Untagged video gets the matrix that players assume for its size."""
    (height, width), (rows, columns) = frame.y.shape, frame.u.shape
    chroma = (("420", "422"), ("440", "444"))[columns == width][rows == height]
    result = av.VideoFrame(width, height, pixel_format(pixels.depth_of(frame.y), chroma))
    for target, plane in zip(planes_of(result), frame, strict=True):
        target[:] = plane
    result.colorspace = matrix_of(format)
    result.color_range = ColorRange.JPEG if format.full_range else ColorRange.MPEG
    return result


def matrix_of(format: VideoFormat) -> int:
    return known_code(format.matrix, assumed_matrix(format))


def describe_codec(codec: av.VideoCodecContext, format: VideoFormat) -> None:
    codec.width, codec.height, codec.pix_fmt = format.width, format.height, pixel_format(format.bit_depth)
    codec.framerate, codec.time_base = format.fps, 1 / format.fps
    codec.sample_aspect_ratio = format.sample_aspect
    codec.color_range = ColorRange.JPEG if format.full_range else ColorRange.MPEG
    codec.colorspace, codec.color_primaries = format.matrix, format.primaries
    codec.color_trc = format.transfer


def describe_video(stream: av.VideoStream, format: VideoFormat) -> None:
    """Tag an output track."""
    describe_codec(stream.codec_context, format)
    stream.time_base, stream.disposition = 1 / format.fps, Disposition.default
