"""MVC streams as input to the commands that read views."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from fractions import Fraction
from functools import partial
from itertools import chain, islice, repeat
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from mvrc._containers import records
from mvrc._containers.tracks.coded import CodedFile
from mvrc._containers.tracks.opening import find_pair, find_tracks
from mvrc._errors import InputError
from mvrc._h264.parsing.messages import messages_of
from mvrc._h264.reading.seals import looks_own, seal_among
from mvrc._h264.syntax import nal
from mvrc._h264.syntax.bits import BitstreamError
from mvrc._inputs.mvc.clock import time_text
from mvrc._inputs.mvc.stream import OnlyBaseView, OpenStream, index_stream, new_parser, refusing_damage
from mvrc._pictures.clip import Clip, Packing, frame_rate, sync_obstacle
from mvrc._pictures.deinterlacing import deinterlace
from mvrc._pictures.frames import MAX_VIEWS, FrameSet
from mvrc._pictures.source import Companion, InputOptions

_SEARCHED_UNITS = 1000  # how far to look for the first seal of a stream with one view
_MVC_TYPES = (nal.SUBSET_SPS, nal.VIEW_SLICE)


def unreadable_mvc(name: str) -> InputError:
    return InputError(
        f"{name} is an MVC stream, which mvrc reads only from a file that has both views from its start; "
        "save a pipe to a file, and cut off any 2D opening"
    )


def has_second_view(packet: bytes, extradata: bytes) -> bool:
    try:
        units = records.split_sample(packet, records.read_records(extradata)[2])
        return any(nal.nal_type(unit) in _MVC_TYPES for unit in units)
    except (ValueError, BitstreamError):  # the decoder reports the damage
        return False


def is_mvc(file: CodedFile) -> bool:
    """By its opening alone. mvrc's own streams of one view count, so that their seals are checked."""
    if file.says_stereo:
        return True
    with suppress(BitstreamError):
        units = (located.nal_units for located in file.units())
        first = next(units, [])
        if any(nal.nal_type(unit) in _MVC_TYPES for unit in first):
            return True
        if (opening := new_parser(file).parse(first, outline=True)) and looks_own(opening.header.sps):
            return any(seal_among(messages_of(u)) for u in islice(chain([first], units), _SEARCHED_UNITS))
    return False


def open_mvc(path: Path, options: InputOptions) -> Clip | None:
    """None for video that is neither MVC nor mvrc's."""
    with refusing_damage(path):
        file = find_tracks(path)
        if isinstance(file, str) or not is_mvc(file):
            return None
    try:
        return _clip(index_stream(path, file, options.frames), options)
    except OnlyBaseView:
        if options.layout == "mono":  # one view is all that is wanted
            return None
        raise


def open_mvc_pair(first: Path, second: Path, options: InputOptions) -> Clip | None:
    """None unless the two files are one stream's base view and dependent view."""
    with refusing_damage(first):
        file = find_pair(first, second)
    return _clip(index_stream(file.paths[0], file, options.frames), options) if file else None


def _clip(stream: OpenStream, options: InputOptions) -> Clip:
    stream.require_unchanged()
    if stream.views > MAX_VIEWS:
        raise InputError(
            f"{stream.path} has {stream.views} views, and the limit is {MAX_VIEWS}; decode it and pick some"
        )
    return clip_of(stream, options)


def clip_of(stream: OpenStream, options: InputOptions) -> Clip:
    """Progressive frames at a constant rate, left to right, with the tracks that go with them."""
    path, clock = stream.path, stream.clock
    fps, notes = frame_rate(str(path), clock.fps, options.fps)
    clip = Clip(
        name=str(path),
        format=replace(stream.format, fps=fps),
        reader=stream.read,
        frames=stream.frames,
        views=stream.views,
        lead_in=stream.frames / len(stream.index.entries) / 2,
        paths=stream.file.paths,
        notes=(*notes, *stream.notes(), *_stereo_notes(stream)),
        tag=Packing("mono") if stream.views == 1 else None,
        speed=fps / (clock.fps or fps),
        layout="mvc",
        right_first=stream.left_first != stream.base_first,
    )
    if stream.index.top_first is not None:
        clip = deinterlace(clip, top_first=stream.index.top_first)
    if clock.slots is not None and not options.fps:
        clip = replace(clip, reader=partial(_spread, clip, clock.slots), frames=int(clock.slots[-1]) + 1)
        clip = clip.noting(_uneven_note(path, clock.slots, fps))
    obstacle = sync_obstacle(stream.frames, clock.fps or fps, fps)
    if options.fps and clock.slots is not None:
        obstacle = "--fps closes the gaps in the video's times"
    if (start := clock.start) is None:  # a raw stream
        return clip
    companion = Companion(stream.file.paths[0], start, obstacle=obstacle, stretches=clock.stretches)
    return replace(clip, companions=(companion,))


def _stereo_notes(stream: OpenStream) -> Iterator[str]:
    if stream.views == 2 and stream.file.right_eye_base:
        yield f"The base view of {stream.path} is the right eye; the left eye is put first."
    elif stream.views == 2 and stream.file.right_eye_base is None and not stream.index.seals.found_any:
        yield f"{stream.path} names no eye for its base view; the left is assumed (see --swap-views)."
    if stream.index.subtitle_depth:
        yield f"The subtitle depth (OFMD) of {stream.path} is not carried over; players will use their own."


def _uneven_note(path: Path, slots: NDArray[np.int64], fps: Fraction) -> str:
    steps = np.diff(slots)
    first, dropped = int(np.flatnonzero(steps != 1)[0]) + 1, int((steps == 0).sum())
    repeated = slots[-1] + 1 - len(slots) + dropped
    return (
        f"The times of {path} are uneven, first at frame {first} ({time_text(first, fps)}); "
        f"the sound is kept in sync by repeating {repeated} and dropping {dropped} of its frames."
    )


def _spread(clip: Clip, slots: NDArray[np.int64], start: int, stop: int | None) -> Iterator[FrameSet]:
    """Each frame for as long as it is shown."""
    stop = int(slots[-1]) + 1 if stop is None else stop
    first, last = int(np.searchsorted(slots, start, "right")) - 1, int(np.searchsorted(slots, stop))
    ends = np.minimum(np.append(slots[first + 1 : last], stop), stop)
    counts = np.diff(ends, prepend=start).tolist()
    return chain.from_iterable(map(repeat, clip.read(first, last), counts))
