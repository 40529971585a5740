"""The crop and the pixel aspect that a container asks for."""

from fractions import Fraction
from pathlib import Path
from typing import NamedTuple

import av

from mvrc._containers import ebml
from mvrc._containers.ffmpeg import fraction
from mvrc._containers.track_headers import TrackHeader, matroska_headers
from mvrc._pictures.clip import Clip
from mvrc._pictures.pixels import Margins

# With these Matroska stereo modes, FFmpeg takes the display size for one eye's.
_EYE_STRETCH = dict.fromkeys(("left_right", "right_left", "col_interleaved_lr", "col_interleaved_rl"), 2.0)
_EYE_STRETCH |= dict.fromkeys(("top_bottom", "bottom_top", "row_interleaved_lr", "row_interleaved_rl"), 0.5)
_OWN_WRITER = "Lavf"  # with no version, as in mvrc's own files, whose display size is one eye's


class Aspect(NamedTuple):
    ratio: Fraction
    shown_whole: bool  # as in `Packing`


def margins_of(header: TrackHeader, width: int, height: int) -> Margins:
    """What is left to cut from decoded pictures of this size. The codec may have cropped some already."""
    left, top, right, bottom = header.crop or Margins()
    stored_width, stored_height = header.size or (width, height)
    if width == stored_width - left - right or left + right >= width:
        left = right = 0
    if height == stored_height - top - bottom or top + bottom >= height:
        top = bottom = 0
    return Margins(left, top, right, bottom)


def sample_aspect(stream: av.VideoStream, header: TrackHeader) -> Aspect:
    """mkvmerge's display size is that of the whole stored picture, whatever the stereo mode and the crop."""
    coded = fraction(stream.codec_context.sample_aspect_ratio) or Fraction(1)
    shown = fraction(stream.sample_aspect_ratio) or coded
    if not (header.codec_id and header.size):
        return Aspect(shown, False)
    (width, height), crop = header.size, header.crop or Margins()
    columns, rows = width - crop.left - crop.right, height - crop.top - crop.bottom
    stretch = Fraction(_EYE_STRETCH.get(stream.metadata.get("stereo_mode", ""), 1))
    if stream.container.metadata.get("encoder") == _OWN_WRITER or min(columns, rows) < 1:
        return Aspect(shown, False)
    uncropped = Fraction(width * rows, height * columns)
    if any(abs(shown / stretch / coded / factor - 1) < 0.004 for factor in (1, uncropped)):
        return Aspect(coded, stretch != 1)
    if (stretch > 1 and shown > 1.7 * coded) or (stretch < 1 and shown < 0.8 * coded):
        return Aspect(shown / stretch, True)
    return Aspect(shown, False)


def cropped_as_asked(clip: Clip, margins: Margins) -> Clip:
    if not any(margins):
        return clip
    cut = clip.cropped(margins)
    return cut.noting(
        f"{clip.name} is cropped to {cut.format.width}x{cut.format.height}, as its header asks."
    )


def with_matroska_crop(clip: Clip, path: Path) -> Clip:
    """For pictures that were not read through FFmpeg."""
    with path.open("rb") as file:
        headers = matroska_headers(file) if file.read(len(ebml.MAGIC)) == ebml.MAGIC else {}
    header = next((each for each in headers.values() if each.size), TrackHeader())
    return cropped_as_asked(clip, margins_of(header, clip.format.width, clip.format.height))
