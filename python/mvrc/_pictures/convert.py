"""FFmpeg's frames, in any pixel format, as 8-bit YCbCr with a known matrix and range; and back."""

import re
from collections.abc import Iterator
from dataclasses import replace
from fractions import Fraction

import av
import numpy as np
from av.stream import Disposition
from av.video.reformatter import ColorRange, Colorspace, Interpolation, VideoReformatter

from mvrc._errors import InputError
from mvrc._pictures import hdr, pixels
from mvrc._pictures.clip import Clip, Instant
from mvrc._pictures.filters import frame_filter
from mvrc._pictures.frames import UNSPECIFIED, Frame, Plane, VideoFormat
from mvrc._pictures.side_data import Orientation, is_dolby_vision

BT709 = 1  # H.273's code for the matrix, the primaries and the transfer alike
BT601 = 6
_BT2020_MATRIX = 9
_LAST_H264_MATRIX = 14
_EXACT = "bicubic+accurate_rnd+bitexact+full_chroma_inp+full_chroma_int"
_EXACT_FLAGS = (
    Interpolation.BICUBIC
    | Interpolation.ACCURATE_RND
    | Interpolation.BITEXACT
    | Interpolation.FULL_CHR_H_INP
    | Interpolation.FULL_CHR_H_INT
)
_PLANAR = re.compile(r"(?:yuv[aj]?4(?:20|22|40|44)p|gray)(?:(?:9|1[0246])le)?")


def _is_rgb(format: av.VideoFormat) -> bool:
    return format.is_rgb or format.has_palette or format.name.startswith("xyz")


def _is_grey(format: av.VideoFormat) -> bool:
    return len(format.components) < 3 and not _is_rgb(format)


def _is_full_range(frame: av.VideoFrame) -> bool:
    """Untagged grey is full range to FFmpeg, and untagged colour limited."""
    if frame.color_range == ColorRange.UNSPECIFIED:
        return _is_grey(frame.format) or frame.format.name.startswith("yuvj")
    return frame.color_range == ColorRange.JPEG


def _known(code: int, default: int = UNSPECIFIED) -> int:
    return default if code in (0, UNSPECIFIED, 3) else int(code)  # 0 and 3 are reserved


def planes_of(frame: av.VideoFrame, *, full_range: bool = False) -> Frame:
    """A planar frame's samples; with no copy where they have 8 bits."""
    depth = frame.format.components[0].bits
    kind = np.dtype(np.uint8 if depth == 8 else "<u2")
    planes = []
    for plane in frame.planes[:3]:
        rows = np.frombuffer(plane, kind).reshape(plane.height, -1)  # type: ignore[call-overload]
        rows = rows[::-1] if plane.line_size < 0 else rows  # stored bottom-up
        planes.append(pixels.to_8_bits(rows[:, : plane.width], depth, full_range=full_range))
    return Frame(*planes) if len(planes) == 3 else pixels.grey_frame(planes[0])


def from_rgb(
    frame: av.VideoFrame, reformatter: VideoReformatter | None = None, *, full_range: bool = False
) -> Frame:
    """As BT.709 4:4:4."""
    converted = (reformatter or VideoReformatter()).reformat(
        frame,
        format="yuv444p",
        dst_colorspace=Colorspace.ITU709,
        src_color_range=ColorRange.JPEG,
        dst_color_range=ColorRange.JPEG if full_range else ColorRange.MPEG,
        interpolation=_EXACT_FLAGS,
        threads=1,
    )
    return planes_of(converted)


def av_frame(frame: Frame, format: VideoFormat) -> av.VideoFrame:
    """Untagged video gets the matrix that players assume for its size."""
    (height, width), (rows, columns) = frame.y.shape, frame.u.shape
    chroma = "444" if columns == width else "422" if rows == height else "420"
    result = av.VideoFrame(width, height, f"yuv{chroma}p")
    for target, plane in zip(planes_of(result), frame, strict=True):
        target[:] = plane
    result.colorspace = matrix_of(format)
    result.color_range = ColorRange.JPEG if format.full_range else ColorRange.MPEG
    return result


def to_rgb(frame: Frame, format: VideoFormat) -> Plane:
    rgb = av_frame(frame, format).reformat(format="rgb24", interpolation=_EXACT_FLAGS, threads=1)
    return np.asarray(rgb.to_ndarray(), np.uint8)


def matrix_of(format: VideoFormat) -> int:
    return _known(format.matrix, BT709 if format.width > 1024 or format.height > 576 else BT601)


def rescaled(clip: Clip, target: VideoFormat) -> Clip:
    """4:2:0 frames in the target's size, matrix and range, and in its primaries if both are known."""
    source = clip.format
    options = (
        f"w={target.width}:h={target.height}:flags={_EXACT}:sws_dither=none"
        f":out_color_matrix={matrix_of(target)}:out_range={'pc' if target.full_range else 'tv'}"
    )
    if source.primaries != target.primaries and UNSPECIFIED not in (source.primaries, target.primaries):
        options += f":in_primaries={source.primaries}:out_primaries={target.primaries}"
        options += ":in_transfer=bt709:out_transfer=bt709"

    def read(start: int, stop: int | None) -> Iterator[Instant]:
        run = None
        for instant in clip.read(start, stop):
            frames = [av_frame(frame, source) for frame in instant]
            run = run or frame_filter(frames[0], ("scale", options), ("format", "yuv420p"))
            yield tuple(planes_of(run(frame)[0]) for frame in frames)

    return replace(clip, format=target, reader=read)


class Converter:
    """Brings every frame of an input to the format that its first one sets.

    Colour comes out in limited range, which every player shows rightly. Grey keeps its samples and range.
    """

    def __init__(
        self, name: str, first: av.VideoFrame, fps: Fraction, aspect: Fraction = Fraction(1)
    ) -> None:
        self._name = name
        self._size = first.width, first.height
        self._hdr = hdr.NAMES.get(first.color_trc)
        self._reformatter, self._hdr_reformatter = VideoReformatter(), VideoReformatter()
        self.orientation = Orientation.of(name, first)
        self._refuse_unconvertible(first)
        tags = BT709 if _is_rgb(first.format) or _is_grey(first.format) else UNSPECIFIED
        self.format = VideoFormat(
            *self._size,
            fps,
            aspect,
            full_range=_is_grey(first.format) and _is_full_range(first) and not self._hdr,
            matrix=BT709 if self._hdr or tags == BT709 else _known(first.colorspace),
            primaries=BT709 if self._hdr else _known(first.color_primaries, tags),
            transfer=BT709 if self._hdr else _known(first.color_trc, tags),
        )
        if self.orientation.transposed:
            self.format = replace(
                self.format, width=first.height, height=first.width, sample_aspect=1 / aspect
            )
        self.notes = tuple(self._describe(first))

    def _refuse_unconvertible(self, first: av.VideoFrame) -> None:
        if is_dolby_vision(first) and not self._hdr and first.color_trc != BT709:
            what = "Dolby Vision HDR with no compatible base layer"
        elif first.colorspace > _LAST_H264_MATRIX or (self._hdr and first.colorspace > _BT2020_MATRIX):
            what = f"{'HDR ' if self._hdr else ''}video with the colour matrix {first.colorspace} of H.273"
        elif re.search(r"f(16|32)", first.format.name):
            what = "floating-point HDR"
        else:
            return
        raise InputError(f"{self._name} is {what}, which mvrc cannot convert; export it as BT.709 first")

    def _describe(self, first: av.VideoFrame) -> list[str]:
        format, notes = first.format, []
        if self._hdr:
            notes.append(f"{self._hdr} HDR is tone-mapped to 8-bit BT.709.")
        elif _is_rgb(format):
            notes.append(
                f"RGB ({format.name}) is converted to 8-bit 4:2:0 with the BT.709 matrix, limited range."
            )
        else:
            notes += pixels.conversion_notes(format.name, grey=_is_grey(format), full=_is_full_range(first))
        if not format.has_palette and any(component.is_alpha for component in format.components):
            notes.append("The alpha channel is ignored.")
        if self.orientation.changes:
            notes.append(f"Pictures are {self.orientation}, as the file asks.")
        return notes

    def __call__(self, frame: av.VideoFrame, where: str) -> Frame:
        if (frame.width, frame.height) != self._size:
            raise InputError(
                f"{where} is {frame.width}x{frame.height}, but the first picture is "
                f"{self._size[0]}x{self._size[1]}; scale them to one size"
            )
        if hdr.NAMES.get(frame.color_trc) != self._hdr:
            raise InputError(f"{where} changes between HDR and SDR; convert the whole input to one of them")
        if self._hdr:
            planes = from_rgb(self._tone_mapped(frame), self._reformatter)
        elif _is_rgb(frame.format):
            planes = from_rgb(frame, self._reformatter, full_range=self.format.full_range)
        else:
            full_range = _is_full_range(frame)
            planes = planes_of(self._planar(frame, full_range), full_range=full_range)
            if full_range and not self.format.full_range:
                planes = pixels.to_limited_range(planes)
            elif full_range != self.format.full_range:
                raise InputError(f"{where} changes from full to limited range; convert the input to one")
        return self.orientation.apply(planes)

    def _tone_mapped(self, frame: av.VideoFrame) -> av.VideoFrame:
        signal = self._hdr_reformatter.reformat(
            frame,
            format="rgb48le",
            src_colorspace=Colorspace.BT2020 if frame.colorspace == UNSPECIFIED else None,
            dst_color_range=ColorRange.JPEG,
            interpolation=_EXACT_FLAGS,
            threads=1,
        )
        rgb = hdr.tone_map(np.asarray(signal.to_ndarray(), np.uint16), frame.color_trc, frame.color_primaries)
        return av.VideoFrame.from_ndarray(rgb, "rgb24")

    def _planar(self, frame: av.VideoFrame, full_range: bool) -> av.VideoFrame:
        """Rearranges packed, semi-planar and big-endian samples without changing their meaning."""
        format = frame.format
        if _PLANAR.fullmatch(format.name):
            return frame
        depth = format.components[0].bits
        if _is_grey(format):
            layout = "gray"
        else:
            layout = {(2, 2): "yuv420p", (2, 4): "yuv422p"}.get(
                (format.chroma_width(4), format.chroma_height(4)), "yuv444p"
            )
        same = ColorRange.JPEG if full_range else ColorRange.MPEG
        return self._reformatter.reformat(
            frame,
            format=layout + (f"{depth}le" if depth > 8 else ""),
            src_color_range=same,
            dst_color_range=same,
            interpolation=_EXACT_FLAGS,
            threads=1,
        )


def describe_video(stream: av.VideoStream, format: VideoFormat) -> None:
    """Tag an output track."""
    codec = stream.codec_context
    codec.width, codec.height, codec.pix_fmt = format.width, format.height, "yuv420p"
    codec.framerate, codec.sample_aspect_ratio = format.fps, format.sample_aspect
    stream.time_base = codec.time_base = 1 / format.fps
    codec.color_range = ColorRange.JPEG if format.full_range else ColorRange.MPEG
    codec.colorspace, codec.color_primaries, codec.color_trc = (
        format.matrix,
        format.primaries,
        format.transfer,
    )
    stream.disposition = Disposition.default
