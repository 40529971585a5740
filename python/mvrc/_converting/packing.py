"""Two eyes as the pictures that an encoder takes."""

from collections.abc import Iterable, Iterator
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


def pictures(views: Iterable[FrameSet], eye: VideoFormat, to: str) -> Iterator[list[av.VideoFrame]]:
    """For each frame, the picture of each layer: two for spatial video, and otherwise one."""
    packed, stored = packed_format(eye, to), _stored_eye(eye, to)
    anaglyph, scaler = Anaglyph(eye), VideoReformatter()

    def squeezed(frame: Frame) -> Frame:
        """Each eye by itself, or it would bleed into the other."""
        if (stored.width, stored.height) == (eye.width, eye.height):
            return frame
        source = av_frame(frame, packed)
        return planes_of(
            scaler.reformat(
                source, stored.width, stored.height, interpolation=Interpolation.LANCZOS, threads=1
            )
        )

    for frames in views:
        left, right = map(pixels.to_limited_range, frames[:2]) if eye.full_range else frames[:2]
        if to == SPATIAL:
            yield [av_frame(left, packed), av_frame(right, packed)]
            continue
        picture = av.VideoFrame(packed.width, packed.height, pixel_format(packed.bit_depth))
        if to == ANAGLYPH:
            anaglyph(left, right, planes_of(picture))
        else:
            for half, frame in zip(pixels.halves(planes_of(picture), _AXES[to]), (left, right), strict=True):
                for target, plane in zip(half, squeezed(frame), strict=True):
                    target[:] = plane
        yield [picture]
