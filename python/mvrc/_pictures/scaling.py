"""Changing the size, matrix, range and primaries of pictures, with FFmpeg's scaler."""

from collections.abc import Iterator
from dataclasses import replace

from mvrc._pictures.av_frames import av_frame, matrix_of, pixel_format, planes_of
from mvrc._pictures.clip import Clip
from mvrc._pictures.filters import frame_filter
from mvrc._pictures.frames import UNSPECIFIED, FrameSet, VideoFormat

_EXACT = "bicubic+accurate_rnd+bitexact+full_chroma_inp+full_chroma_int"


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

    def read(start: int, stop: int | None) -> Iterator[FrameSet]:
        run = None
        for frame_set in clip.read(start, stop):
            frames = [av_frame(frame, source) for frame in frame_set]
            run = run or frame_filter(
                frames[0], ("scale", options), ("format", pixel_format(target.bit_depth))
            )
            yield tuple(planes_of(run(frame)[0]) for frame in frames)

    return replace(clip, format=target, reader=read)
