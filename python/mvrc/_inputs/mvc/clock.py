"""An MVC stream's frame rate, from its own headers and from its container's times."""

from fractions import Fraction
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from mvrc._containers.tracks.coded import CodedFile, Position
from mvrc._containers.tracks.transport import TRANSPORT
from mvrc._h264.reading.index import StreamIndex
from mvrc._pictures import timing
from mvrc._pictures.source import Stretch
from mvrc._units import format_time

_TICK = Fraction(1, 90_000)
_ROUNDING = Fraction(1, 1000)  # Matroska's times are whole milliseconds
_RATES = (Fraction(1, 1000), Fraction(1000))


class Clock(NamedTuple):
    fps: Fraction | None  # None if nothing states it
    start: Fraction | None  # the first frame's time in its container
    slots: NDArray[np.int64] | None  # where each frame falls at `fps`, if the times leave gaps
    stretches: tuple[Stretch, ...] = ()


def time_text(frame: int, fps: Fraction) -> str:
    return format_time(frame / fps)


def clock_of(index: StreamIndex[Position], file: CodedFile) -> Clock:
    """The container's times win where they disagree with the headers, since the sound follows them."""
    timings = (index.sequences[0].vui.timing, index.sequences[-1].timing)
    stated = [fps for fps in (*(t.fps for t in timings), file.fps) if fps and _RATES[0] <= fps <= _RATES[1]]
    start = None if np.isnan(index.times[0]) else _exact(index.times[0])
    if np.isnan(index.times).any() or len(index.times) < 2:
        return Clock(next(iter(stated), None), start, None)
    times, stretches = _spliced(index) if file.container == TRANSPORT and index.leaps else (index.times, ())
    milliseconds = np.round(times * 1000).astype(np.int64).tolist()
    if fps := timing.constant_rate(milliseconds, 2 * _ROUNDING, stated):
        return Clock(fps, start, None, stretches)
    typical = timing.typical_rate(milliseconds, _ROUNDING)
    fps = next((fps for fps in stated if not typical or abs(fps / typical - 1) < 0.02), typical)
    if fps is None:
        return Clock(None, start, None)
    slots = np.fromiter(map(timing.Slots(_ROUNDING, fps), milliseconds), np.int64)
    return Clock(fps, start, None if (np.diff(slots) == 1).all() else slots, stretches)


def _exact(seconds: float) -> Fraction:
    return round(seconds / _TICK) * _TICK


def _spliced(index: StreamIndex[Position]) -> tuple[NDArray[np.float64], tuple[Stretch, ...]]:
    """The times of recordings that were joined, each moved behind the one before."""
    times, stretches = index.times.copy(), list[Stretch]()
    step = np.median(np.abs(np.diff(times)))
    positions = {0: 0}
    for key, (place, _) in index.leaps.items():
        first = key  # frames that follow the key frame in the file may be shown before it
        while first > max(positions) + 1 and 0 < times[first] - times[first - 1] < 1.5 * step:
            first -= 1
        positions[first] = place.packet if place else 0
    for first, end in pairwise([*positions, len(times)]):
        shift = times[first - 1] + step - times[first] if first else 0
        span = times[first], times[end - 1] + step, shift
        stretches.append(Stretch(positions[first], *map(_exact, span)))
        times[first:end] += shift
    return times, tuple(stretches)
