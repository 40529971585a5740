"""Two views as one ordinary video that any player shows."""

from collections.abc import Iterable, Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any

import av
import numpy as np
from av.container import OutputContainer

from mvrc._containers import y4m
from mvrc._containers.carry import MATROSKA, companions_of, plan_carry, write_container
from mvrc._errors import InputError
from mvrc._files import atomic_output
from mvrc._pictures.av_frames import av_frame, describe_video, from_rgb, matrix_of, to_rgb
from mvrc._pictures.frames import BT709, Frame, VideoFormat
from mvrc._pictures.pixels import to_420, to_limited_range

LAYOUTS = ("sbs", "tb", "anaglyph")
_MUXERS = {".mp4": "mp4", ".m4v": "mp4", ".mov": "mov", ".mkv": MATROSKA, ".y4m": None}
_FRAME_PACKING = {"sbs": "3", "tb": "4"}  # frame_packing_arrangement_type, Table D-8
_STEREO_MODES = {"sbs": "left_right", "tb": "top_bottom", "anaglyph": "anaglyph_cyan_red"}
_X264 = {"preset": "veryfast", "crf": "16"}


def _packed_format(format: VideoFormat, layout: str) -> VideoFormat:
    return replace(
        format,
        width=format.width * (2 if layout == "sbs" else 1),
        height=format.height * (2 if layout == "tb" else 1),
        full_range=False,
        matrix=BT709 if layout == "anaglyph" else matrix_of(format),  # a player would guess from the new size
    )


def _pack(views: tuple[Frame, ...], format: VideoFormat, layout: str) -> Frame:
    if len(views) < 2:
        raise InputError(f"--layout {layout} needs two views, and the stream has one; leave it out")
    if layout == "anaglyph":
        red, cyan = (to_rgb(view, format) for view in views[:2])
        mixed = np.dstack([red[..., :1], cyan[..., 1:]]).astype(np.uint8, copy=False)
        return to_420(from_rgb(av.VideoFrame.from_ndarray(mixed, "rgb24")))
    packed = Frame(*(np.concatenate(pair, int(layout == "sbs")) for pair in zip(*views[:2], strict=True)))
    return to_limited_range(packed) if format.full_range else packed


def _add_stream(output: OutputContainer, format: VideoFormat, layout: str) -> av.VideoStream:
    tag = {"x264-params": f"frame-packing={_FRAME_PACKING[layout]}"} if layout in _FRAME_PACKING else {}
    stream = output.add_stream("libx264", rate=format.fps, options=_X264 | tag)
    assert isinstance(stream, av.VideoStream)
    describe_video(stream, format)
    stream.codec_context.thread_type = "AUTO"
    if output.format.name == MATROSKA:
        stream.metadata["stereo_mode"] = _STEREO_MODES[layout]
    try:
        stream.codec_context.open()
    except av.FFmpegError as error:
        size = f"{format.width}x{format.height}"
        raise InputError(f"a preview of {size} is too large for H.264; choose another --layout") from error
    return stream


def _encode(stream: av.VideoStream, frames: Iterable[Frame], format: VideoFormat) -> Iterator[Any]:
    for number, frame in enumerate(frames):
        picture = av_frame(frame, format)
        picture.pts = number
        yield from stream.encode(picture)
    yield from stream.encode(None)


def write_preview(
    path: Path,
    format: VideoFormat,
    instants: Iterable[tuple[Frame, ...]],
    layout: str,
    *,
    audio_from: Path | None = None,
) -> list[str]:
    """Shows the first two views of each instant. Returns a note for each track that is left out."""
    if layout not in LAYOUTS:
        raise InputError(f"--layout is {layout!r}; choose from {', '.join(LAYOUTS)}")
    if path.suffix.lower() not in _MUXERS:
        raise InputError(f"{path} has no preview extension; end it in .mp4, .mkv, .mov or .y4m")
    muxer, packed = _MUXERS[path.suffix.lower()], _packed_format(format, layout)
    frames = (_pack(views, format, layout) for views in instants)
    carried, notes = plan_carry(companions_of(audio_from) if audio_from else (), muxer)
    with atomic_output(path) as scratch:
        if muxer:
            write_container(
                scratch,
                muxer,
                lambda output: _encode(_add_stream(output, packed, layout), frames, packed),
                carried,
            )
        else:
            with scratch.open("wb") as file:
                file.write(y4m.header(packed))
                for frame in frames:
                    y4m.write_frame(file, frame)
    return notes
