"""Cameras that started apart. A view's delay is how many frames later than the first view's it started."""

import re
from collections import deque
from collections.abc import Iterator, Sequence
from dataclasses import replace
from fractions import Fraction
from itertools import islice
from typing import NamedTuple

from mvrc._errors import InputError
from mvrc._pictures.clip import Clip, frames_text
from mvrc._pictures.frames import FrameSet

Offset = tuple[int, ...] | str

_TIMECODE = re.compile(r"(\d\d?):(\d\d):(\d\d)([:;.,])(\d{2,3})")
_LEAST_SIGN = 0.75  # of a frame; timestamps differ by less for the sake of their sound
_SPARE_SECONDS, _SPARE_SHARE = 2, 0.05  # by which views may differ at their ends, beyond their offset
_MOST_HELD = 120  # frames, where one input has all views


class _Delays(NamedTuple):
    delays: list[Fraction]  # of every view
    origin: str

    @property
    def whole(self) -> list[int]:
        return [round(delay) for delay in self.delays]

    @property
    def option(self) -> str:
        return f"--offset {','.join(map(str, self.whole[1:]))}"


def _frame_number(timecode: str, rate: int) -> int | None:
    """Drop-frame timecode leaves out two numbers in 30 each minute, but for each tenth minute (SMPTE 12)."""
    match = _TIMECODE.fullmatch(timecode.strip())
    if not match:
        return None
    minutes = 60 * int(match[1]) + int(match[2])
    left_out = 0 if match[4] == ":" else rate // 15 * (minutes - minutes // 10)
    return (60 * minutes + int(match[3])) * rate + int(match[5]) - left_out


def _by_timecodes(clips: Sequence[Clip]) -> _Delays | None:
    rate = max(1, round(clips[0].own_fps))
    texts = [(clip.onset and clip.onset.timecode) or "" for clip in clips]
    numbers = [number for text in texts if (number := _frame_number(text, rate)) is not None]
    if len(numbers) < len(clips):
        return None
    day = _frame_number(f"24:00:00{texts[0].strip()[-3:-2] or ':'}00", rate) or 86_400 * rate
    delays = [Fraction((number - numbers[0] + day // 2) % day - day // 2) for number in numbers]
    return _Delays(delays, "timecodes")


def _by_timestamps(clips: Sequence[Clip]) -> _Delays | None:
    """Each kind of container starts its clock elsewhere."""
    onsets = [clip.onset for clip in clips if clip.onset]
    times = [onset.seconds for onset in onsets if onset.seconds is not None]
    if len(times) < len(clips) or len({onset.container for onset in onsets}) > 1:
        return None
    delays = [(time - times[0]) * clips[0].own_fps for time in times]
    return _Delays(delays, "timestamps") if max(map(abs, delays)) >= _LEAST_SIGN else None


def _by_sound(clips: Sequence[Clip]) -> _Delays | None:
    if not all(clip.companions for clip in clips):
        return None
    from mvrc._inputs.sound_offset import delay_by_sound

    delays = [Fraction(0)]
    for clip in clips[1:]:
        if (seconds := delay_by_sound(clips[0].companions[0], clip.companions[0])) is None:
            return None
        delays.append(seconds * clips[0].own_fps)
    return _Delays(delays, "sound")


def _skips(delays: Sequence[int]) -> list[int]:
    return [max(delays) - delay for delay in delays]


def _if_overlapping(found: _Delays | None, clips: Sequence[Clip], *, counted: bool = True) -> _Delays | None:
    """Clocks that were never set together may be hours apart."""
    if found is None:
        return None
    ends = [(counted and clip.frames) or 60 * clip.own_fps for clip in clips]
    return found if all(skip < end for skip, end in zip(_skips(found.whole), ends, strict=True)) else None


def _stated(clips: Sequence[Clip], *, counted: bool) -> _Delays | None:
    finders = _by_timecodes, _by_timestamps
    found = (_if_overlapping(finder(clips), clips, counted=counted) for finder in finders)
    return next((each for each in found if each and any(each.whole)), None)


def offset_warning(clips: Sequence[Clip], *, counted: bool) -> str | None:
    """Where the files say that they started apart. `counted` says that their lengths are known in full."""
    found = _stated(clips, counted=counted)
    if found is None:
        return None
    view = max(range(len(clips)), key=lambda number: abs(found.whole[number]))
    delay = found.whole[view]
    return (
        f"By their {found.origin}, {clips[view].name} starts {frames_text(abs(delay))} "
        f"({float(abs(delay) / clips[0].own_fps):.3g} s) {'after' if delay > 0 else 'before'} "
        f"{clips[0].name}, so the views may be out of step. {found.option} aligns them, "
        "and --offset 0 keeps them as they are."
    )


def suggestion(clips: Sequence[Clip]) -> str:
    found = _stated(clips, counted=True)
    return found.option if found else "--offset auto"


def _find(clips: Sequence[Clip]) -> _Delays:
    """Timecodes that are equal may be so because each camera starts at the same one, so sound comes first."""
    coded = _if_overlapping(_by_timecodes(clips), clips)
    if coded and any(coded.whole):
        return coded
    found = _if_overlapping(_by_sound(clips), clips) or _stated(clips, counted=True) or coded
    if found is None and clips[0].paths and all(clip.paths == clips[0].paths for clip in clips):
        found = _Delays([Fraction(0)] * len(clips), "timestamps")  # the tracks of one file share its clock
    if found is None:
        raise InputError(
            "--offset auto found neither timecodes that overlap nor sound that matches in the views; "
            "give the number of frames, as in --offset 5"
        )
    return found


def _given(offset: tuple[int, ...], views: int) -> list[int]:
    if views == 1:
        raise InputError("--offset needs two views or more, and the input has one; leave it out")
    if len(offset) != views - 1 and offset != (0,):
        raise InputError(
            f"--offset has {len(offset)} numbers and the input has {views} views; "
            f"give one for each view after the first, as in --offset {','.join(['5'] * (views - 1))}"
        )
    return [0, *offset] if any(offset) else [0] * views


def _found_note(found: _Delays, fps: Fraction) -> str:
    rest = max(abs(delay - whole) for delay, whole in zip(found.delays, found.whole, strict=True))
    apart = f"; they remain {float(1000 * rest / fps):.0f} ms apart" if rest > 0.1 else ""
    return f"By their {found.origin}, the views need {found.option}{apart}."


def _check_skip(clip: Clip, skip: int) -> None:
    if clip.frames is not None and skip >= clip.frames:
        raise InputError(
            f"--offset skips {skip} frames, and {clip.name} has {clip.frames}; give a smaller one"
        )


def trimmed(clips: Sequence[Clip], skipped: int = 0) -> list[Clip]:
    """To the shortest, unless that is so much shorter that something else is wrong."""
    lengths = [clip.frames for clip in clips if clip.frames is not None]
    if len(lengths) < len(clips):
        return [clip.noting("The views end with the shortest of them.") for clip in clips]
    shortest, spare = min(lengths), max(_SPARE_SECONDS * float(clips[0].own_fps), _SPARE_SHARE * max(lengths))
    if max(lengths) - shortest > skipped + spare:
        return list(clips)
    return [
        clip.part(0, shortest).noting(
            f"{clip.name} is trimmed by {frames_text(length - shortest)} at its end, where another view ends."
        )
        if length > shortest
        else clip
        for clip, length in zip(clips, lengths, strict=True)
    ]


def _skipping(clip: Clip, skip: int) -> Clip:
    _check_skip(clip, skip)
    note = f"The views are aligned by skipping {frames_text(skip)} at the start of {clip.name}."
    return clip.part(skip).noting(note) if skip else clip


def aligned(clips: Sequence[Clip], offset: Offset) -> list[Clip]:
    """Each from the first moment that all have, to the last."""
    if isinstance(offset, str):
        found = _find(clips)
        skips = _skips(found.whole)
        clips = [clips[0].noting(_found_note(found, clips[0].own_fps)), *clips[1:]]
    else:
        skips = _skips(_given(offset, len(clips)))
    return trimmed(list(map(_skipping, clips, skips)), max(skips))


def aligned_within(clip: Clip, offset: Offset) -> Clip:
    """For one input that holds all views. Its sound stays with the first view."""
    if isinstance(offset, str):
        return clip.noting(f"{clip.name} has one clock for all its views, so --offset auto moves none.")
    skips = _skips(_given(offset, clip.views))
    most = max(skips)
    if not most:
        return clip
    _check_skip(clip, most)
    if most > _MOST_HELD:
        raise InputError(
            f"--offset is {most} frames, and the views of one input can be moved by {_MOST_HELD}; "
            "give a file for each view"
        )

    def read(start: int, stop: int | None) -> Iterator[FrameSet]:
        frame_sets = clip.read(start, None if stop is None else stop + most)
        held = deque(islice(frame_sets, most), most + 1)
        for frame_set in frame_sets:
            held.append(frame_set)
            yield tuple(held[skip][view] for view, skip in enumerate(skips))

    frames = clip.frames and clip.frames - most
    note = f"The views are moved against each other, which trims {frames_text(most)} from an end of each."
    return replace(clip.part(skips[0], frames), reader=read).noting(note)
