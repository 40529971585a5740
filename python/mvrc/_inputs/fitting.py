"""--start, --frames, --crop and --scale."""

import math
from collections.abc import Iterator
from dataclasses import replace
from fractions import Fraction

from mvrc._errors import InputError
from mvrc._inputs.black_bars import black_bars
from mvrc._pictures.clip import Clip, frames_text
from mvrc._pictures.frames import BT601, BT709, UNSPECIFIED, FrameSet, VideoFormat, assumed_matrix
from mvrc._pictures.pixels import Margins
from mvrc._pictures.source import InputOptions
from mvrc._units import format_time

_ROUNDING = Fraction(1, 1000)  # seconds; times are typed and shown in milliseconds
_SQUARE = 0.01  # pixels that are this nearly square are called so


def first_frame(clip: Clip, time: Fraction | None) -> int:
    """The first that begins at or after `time`."""
    return max(0, math.ceil(((time or 0) - _ROUNDING) * clip.own_fps))


def _from_time(clip: Clip, time: Fraction) -> Clip:
    first = first_frame(clip, time)

    def too_late(end: str) -> InputError:
        return InputError(f"--start is {format_time(time)}, and {clip.name} ends {end}; give an earlier time")

    if clip.frames is not None and first >= clip.frames:
        raise too_late(f"at {format_time(clip.frames / clip.own_fps)}")
    rest = clip.part(first)

    def read(start: int, stop: int | None) -> Iterator[FrameSet]:
        frame_set = None
        for frame_set in rest.read(start, stop):
            yield frame_set
        if frame_set is None and not start:  # a pipe's length shows only now
            raise too_late("before that")

    note = f"The start is at {format_time(first / clip.own_fps)}, after {frames_text(first)} of the input."
    return replace(rest, reader=read).noting(note) if first else clip


def in_time(clip: Clip, options: InputOptions) -> Clip:
    clip = _from_time(clip, options.start) if options.start else clip
    if not options.frames:
        return clip
    if clip.frames is not None and clip.frames < options.frames:
        return clip.noting(f"The input has only {frames_text(clip.frames)}.")
    return clip.part(0, options.frames)


def _margins(clip: Clip, crop: tuple[int, ...]) -> Margins:
    width, height = crop[:2]
    columns, rows = clip.format.width - width, clip.format.height - height
    left, top = crop[2:] or (columns // 4 * 2, rows // 4 * 2)
    margins = Margins(left, top, columns - left, rows - top)
    if min(margins) < 0:
        raise InputError(
            f"--crop {':'.join(map(str, crop))} reaches outside the views of {clip.name}, which are "
            f"{clip.format.width}x{clip.format.height} each; give width:height:left:top within one view"
        )
    return margins


def _without_bars(clip: Clip) -> Clip:
    if not clip.rereadable:
        raise InputError(
            "--crop auto looks through the input first, and a pipe gives it once; use a file, or give W:H:X:Y"
        )
    margins = black_bars(clip)
    if not any(margins):
        return clip.noting("No black bars were found, so nothing is cropped.")
    clip = clip.cropped(margins)
    crop = f"{clip.format.width}:{clip.format.height}:{margins.left}:{margins.top}"
    return clip.noting(f"Black bars are cut from each view, as by --crop {crop}.")


def _scaled_format(format: VideoFormat, size: tuple[int, int]) -> VideoFormat:
    """The picture keeps its shape, through the shape of its pixels."""
    shape, (width, height) = format.width * format.sample_aspect / format.height, size
    follows = -1 in size
    width = width if width > 0 else max(2, 2 * round(height * shape / 2))
    height = height if height > 0 else max(2, 2 * round(width / shape / 2))
    aspect = shape * height / width
    if follows or abs(aspect - 1) < _SQUARE:
        aspect = Fraction(1)
    return replace(format, width=width, height=height, sample_aspect=aspect)


def _scaled(clip: Clip, size: tuple[int, int]) -> Clip:
    from mvrc._pictures.scaling import rescaled

    source, target = clip.format, _scaled_format(clip.format, size)
    if (target.width, target.height) != (source.width, source.height):
        # With one matrix on both sides, the scaler changes no colour.
        clip = rescaled(replace(clip, format=replace(source, matrix=BT709)), replace(target, matrix=BT709))
    clip = replace(clip, format=target)
    if target.sample_aspect in (1, source.sample_aspect):
        return clip
    return clip.noting(
        f"At {target.width}x{target.height} the views keep their shape, with pixels of "
        f"{float(target.sample_aspect):.3g}:1; --scale {target.width}x-1 gives square ones."
    )


def in_size(clip: Clip, options: InputOptions) -> Clip:
    before = clip.format
    if options.crop:
        clip = (
            _without_bars(clip)
            if isinstance(options.crop, str)
            else clip.cropped(_margins(clip, options.crop))
        )
    if options.scale:
        clip = _scaled(clip, options.scale)
    matrix = assumed_matrix(before)
    if before.matrix != UNSPECIFIED or matrix == assumed_matrix(clip.format):
        return clip
    return replace(clip, format=replace(clip.format, matrix=matrix)).noting(
        f"The input does not name its colour matrix; it is tagged as BT.{601 if matrix == BT601 else 709}, "
        "which players assume at its own size."
    )
