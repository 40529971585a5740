"""FFmpeg's frames, in any pixel format, as upright YCbCr with a known matrix and range."""

import re
from dataclasses import replace
from fractions import Fraction

import av
import numpy as np
from av.video.reformatter import ColorRange, Colorspace, VideoReformatter

from mvrc._errors import InputError
from mvrc._pictures import hdr, pixels
from mvrc._pictures.av_frames import EXACT_FLAGS, from_rgb, known_code, planes_of
from mvrc._pictures.frames import BT709, UNSPECIFIED, Frame, VideoFormat
from mvrc._pictures.side_data import Orientation, grading_of, has_dynamic_grading, is_dolby_vision, rig_of
from mvrc._pictures.source import EIGHT_BITS, Kept

_BT2020 = 9  # the matrix and the primaries alike
_LAST_H264_MATRIX = 14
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


class Converter:
    """Brings every frame of an input to the format that its first one sets.

    Colour comes out in limited range, which every player shows rightly. Grey keeps its samples and range.
    """

    def __init__(
        self,
        name: str,
        first: av.VideoFrame,
        fps: Fraction,
        aspect: Fraction = Fraction(1),
        *,
        kept: Kept = EIGHT_BITS,
    ) -> None:
        self._name = name
        self._size = first.width, first.height
        self._hdr = hdr.NAMES.get(first.color_trc)
        self._tone_mapping = bool(self._hdr) and not kept.hdr
        self._reformatter, self._hdr_reformatter = VideoReformatter(), VideoReformatter()
        self.orientation = Orientation.of(name, first)
        self._refuse_unconvertible(first)
        tags = BT709 if _is_rgb(first.format) or _is_grey(first.format) else UNSPECIFIED
        self.format = VideoFormat(
            *self._size,
            fps,
            aspect,
            full_range=_is_grey(first.format) and _is_full_range(first) and not self._hdr,
            matrix=BT709 if self._hdr or tags == BT709 else known_code(first.colorspace),
            primaries=BT709 if self._hdr else known_code(first.color_primaries, tags),
            transfer=BT709 if self._hdr else known_code(first.color_trc, tags),
            bit_depth=8 if self._hdr else kept.bit_depth(first.format.components[0].bits),
            rig=rig_of(first),
        )
        if self._hdr and kept.hdr:
            self.format = replace(
                self.format,
                matrix=known_code(first.colorspace, _BT2020),
                primaries=known_code(first.color_primaries, _BT2020),
                transfer=int(first.color_trc),
                bit_depth=10,
                grading=grading_of(first),
            )
        if self.orientation.transposed:
            self.format = replace(
                self.format, width=first.height, height=first.width, sample_aspect=1 / aspect
            )
        self.notes = tuple(self._describe(first))

    def _refuse_unconvertible(self, first: av.VideoFrame) -> None:
        if is_dolby_vision(first) and not self._hdr and first.color_trc != BT709:
            what = "Dolby Vision HDR with no compatible base layer"
        elif first.colorspace > _LAST_H264_MATRIX or (self._hdr and first.colorspace > _BT2020):
            what = f"{'HDR ' if self._hdr else ''}video with the colour matrix {first.colorspace} of H.273"
        elif re.search(r"f(16|32)", first.format.name):
            what = "floating-point HDR"
        else:
            return
        raise InputError(f"{self._name} is {what}, which mvrc cannot convert; export it as BT.709 first")

    def _describe(self, first: av.VideoFrame) -> list[str]:
        format, notes = first.format, []
        depth = self.format.bit_depth
        if self._tone_mapping:
            notes.append(f"{self._hdr} HDR is tone-mapped to 8-bit BT.709.")
        elif _is_rgb(format):
            matrix = "BT.709" if self.format.matrix == BT709 else "BT.2020"
            result = f"{depth}-bit 4:2:0 with the {matrix} matrix, limited range"
            notes.append(f"RGB ({format.name}) is converted to {result}.")
        else:
            notes += pixels.conversion_notes(
                format.name, grey=_is_grey(format), full=_is_full_range(first), depth=depth
            )
        if self._hdr and not self._tone_mapping and has_dynamic_grading(first):
            notes.append(f"The video stays {self._hdr} HDR, without its Dolby Vision or HDR10+ metadata.")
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
        format = self.format
        if self._tone_mapping:
            planes = from_rgb(self._tone_mapped(frame), self._reformatter)
        elif _is_rgb(frame.format):
            planes = from_rgb(
                frame,
                self._reformatter,
                full_range=format.full_range,
                depth=format.bit_depth,
                matrix=format.matrix,
            )
        else:
            full_range = _is_full_range(frame)
            planes = planes_of(self._planar(frame, full_range), format.bit_depth, full_range=full_range)
            if full_range and not format.full_range:
                planes = pixels.to_limited_range(planes)
            elif full_range != format.full_range:
                raise InputError(f"{where} changes from full to limited range; convert the input to one")
        return self.orientation.apply(planes)

    def _tone_mapped(self, frame: av.VideoFrame) -> av.VideoFrame:
        signal = self._hdr_reformatter.reformat(
            frame,
            format="rgb48le",
            src_colorspace=Colorspace.BT2020 if frame.colorspace == UNSPECIFIED else None,
            dst_color_range=ColorRange.JPEG,
            interpolation=EXACT_FLAGS,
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
            interpolation=EXACT_FLAGS,
            threads=1,
        )
