"""Two eyes as the pictures that an encoder takes."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from fractions import Fraction

import av
from av.video.reformatter import Interpolation, VideoReformatter

from mvrc._converting.anaglyph import Anaglyph
from mvrc._converting.settings import ANAGLYPH, SPATIAL
from mvrc._pictures import pixels
from mvrc._pictures.av_frames import av_frame, matrix_of, pixel_format, planes_of
from mvrc._pictures.frames import BT709, Frame, FrameSet, VideoFormat

_AXES = {"tb": 0, "half-tb": 0, "sbs": 1, "half-sbs": 1}


def _stored_eye(eye: VideoFormat, to: str) -> VideoFormat:
    """A half is rounded up to an even size, and the pixels' shape makes up for that."""
    width = eye.width // 2 + eye.width // 2 % 2 if to == "half-sbs" else eye.width
    height = eye.height // 2 + eye.height // 2 % 2 if to == "half-tb" else eye.height
    across, down = 1 + (to == "half-sbs"), 1 + (to == "half-tb")
    stretch = Fraction(eye.width, across * width) / Fraction(eye.height, down * height)
    aspect = (eye.sample_aspect * stretch).limit_denominator(4096)
    return replace(eye, width=width, height=height, sample_aspect=aspect)


def packed_format(eye: VideoFormat, to: str) -> VideoFormat:
    """A half packing has the shape of one eye, since a television stretches each half over its screen."""
    stored, axis = _stored_eye(eye, to), _AXES.get(to)
    return replace(
        stored,
        width=stored.width * (2 if axis == 1 else 1),
        height=stored.height * (2 if axis == 0 else 1),
        full_range=False,
        matrix=BT709 if to == ANAGLYPH else matrix_of(eye),  # a player would guess from the new size
    )


def _blank(format: VideoFormat) -> av.VideoFrame:
    return av.VideoFrame(format.width, format.height, pixel_format(format.bit_depth))


def _copy(frame: Frame, target: Frame) -> None:
    for plane, room in zip(frame, target, strict=True):
        room[:] = plane


def _squeezer(eye: VideoFormat, stored: VideoFormat) -> Callable[[Frame], Frame]:
    """Each eye is scaled by itself, or it would bleed into the other."""
    if (stored.width, stored.height) == (eye.width, eye.height):
        return lambda frame: frame
    whole, scaler = _blank(eye), VideoReformatter()

    def squeezed(frame: Frame) -> Frame:
        _copy(frame, planes_of(whole))
        size = stored.width, stored.height
        return planes_of(scaler.reformat(whole, *size, interpolation=Interpolation.LANCZOS, threads=1))

    return squeezed


def pictures(views: Iterable[FrameSet], eye: VideoFormat, to: str) -> Iterator[list[av.VideoFrame]]:
    """For each frame, the picture of each layer: two for spatial video, and otherwise one.

    That one is drawn over for the next frame. The encoders copy what they are given, and fresh memory would
    take longer than the packing.
    """
    packed = packed_format(eye, to)
    pairs = (tuple(map(pixels.to_limited_range, each[:2])) if eye.full_range else each[:2] for each in views)
    if to == SPATIAL:
        yield from ([av_frame(frame, packed) for frame in pair] for pair in pairs)
        return
    picture, anaglyph, squeezed = _blank(packed), Anaglyph(eye), _squeezer(eye, _stored_eye(eye, to))
    canvas = planes_of(picture)
    for left, right in pairs:
        if to == ANAGLYPH:
            anaglyph(left, right, canvas)
        else:
            for frame, half in zip((left, right), pixels.halves(canvas, _AXES[to]), strict=True):
                _copy(squeezed(frame), half)
        yield [picture]
