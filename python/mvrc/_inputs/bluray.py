"""Fitting a source to the known Blu-ray 3D picture formats."""

from dataclasses import replace
from fractions import Fraction

import numpy as np

from mvrc._errors import InputError
from mvrc._h264.players import BLURAY
from mvrc._pictures.clip import Clip, rate_text
from mvrc._pictures.frames import BT709, UNSPECIFIED, Frame, VideoFormat
from mvrc._pictures.pixels import NEUTRAL
from mvrc._pictures.scaling import rescaled
from mvrc._pictures.source import Source

_SIZES = {Fraction(fps): (width, height) for width, height, fps in BLURAY.formats}
_BLACK = 16, NEUTRAL, NEUTRAL


def _square_size(format: VideoFormat) -> tuple[int, int]:
    """Squeezed pictures are stretched, never shrunk."""
    aspect = format.sample_aspect
    if aspect > 1:
        return 2 * round(format.width * aspect / 2), format.height
    return format.width, 2 * round(format.height / aspect / 2)


def _within(size: tuple[int, int], most: tuple[int, int]) -> tuple[int, int]:
    factor = min(1, most[0] / size[0], most[1] / size[1])
    return max(2, 2 * round(size[0] * factor / 2)), max(2, 2 * round(size[1] * factor / 2))


def _refusals(source: Source, scaled: bool) -> list[str]:
    format, refusals = source.format, []
    if source.views != 2:
        refusals.append(f"it has two views and the input has {source.views}, so give a left and a right one")
    nearest = min(_SIZES, key=lambda fps: abs(fps - format.fps))
    if format.fps != nearest:
        refusals.append(
            f"its frame rate is 23.976 (1920x1080), or 50 or 59.94 (1280x720), and the input has "
            f"{rate_text(format.fps)}, so convert it, or change its speed with --fps {float(nearest):.5g}"
        )
    (width, height), (most_width, most_height) = _square_size(format), _SIZES[nearest]
    if scaled:
        width, height = format.width, format.height
    if width > most_width or height > most_height:
        refusals.append(
            f"its size at {rate_text(nearest)} is {most_width}x{most_height} and the views are "
            f"{width}x{height}{' in square pixels' * (not scaled)}, "
            f"so pass --scale {most_width}x{most_height} or --crop"
        )
    return refusals


def _centred(frame: Frame, width: int, height: int) -> Frame:
    rows, columns = frame.u.shape
    top, left = (height // 2 - rows) // 2, (width // 2 - columns) // 2
    margins = np.array([(top, height // 2 - rows - top), (left, width // 2 - columns - left)])
    scales = 2, 1, 1
    return Frame(
        *(
            np.pad(plane, scale * margins, constant_values=black)
            for plane, scale, black in zip(frame, scales, _BLACK, strict=True)
        )
    )


def fit_bluray(source: Source, *, scaled: bool = False) -> Source:
    """Pictures that the user has `scaled` are shrunk further, if their shape needs that."""
    if refusals := _refusals(source, scaled):
        raise InputError(f"the input does not fit Blu-ray 3D: {'; '.join(refusals)}; or leave out --bluray")
    clip, format = Clip.of(source), source.format
    if format.matrix == UNSPECIFIED:
        clip = clip.noting("The input does not name its colour matrix; for Blu-ray it is taken as BT.709.")
        format = replace(format, matrix=BT709)
    legal = _SIZES[format.fps]
    width, height = _within(_square_size(format), legal)
    target = VideoFormat(width, height, format.fps, matrix=BT709, primaries=BT709, transfer=BT709)
    stretched = (width, height) != (format.width, format.height)
    recoloured = format.full_range or format.matrix != BT709 or format.primaries not in (BT709, UNSPECIFIED)
    if stretched:
        clip = clip.noting(f"Pictures are scaled to {width}x{height}, since Blu-ray has square pixels.")
    if recoloured:
        clip = clip.noting("Colours are converted to limited-range BT.709 for Blu-ray.")
    if stretched or recoloured:
        clip = rescaled(replace(clip, format=format), target)
    if (width, height) != legal:
        clip = clip.each_frame(lambda frame: _centred(frame, *legal))
        clip = clip.noting(f"{width}x{height} is padded with black to {legal[0]}x{legal[1]} for Blu-ray.")
    return replace(clip, format=replace(target, width=legal[0], height=legal[1]))
