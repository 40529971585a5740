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
_WRAP, _WRAP_MARGIN = float(_TICK * (1 << 33)), 60  # seconds
_MOST_REORDERED = 32  # frames

Times = NDArray[np.float64]  # seconds, in display order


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
    times = _unwrapped(index.times) if file.container == TRANSPORT else index.times
    if np.isnan(times).any() or len(times) < 2:
        return Clock(next(iter(stated), None), None if np.isnan(times[0]) else _exact(times[0]), None)
    times, stretches = _spliced(times, index.leaps) if file.container == TRANSPORT else (times, ())
    times = _in_order(times)
    start, milliseconds = _exact(times[0]), np.round(times * 1000).astype(np.int64).tolist()
    if fps := timing.constant_rate(milliseconds, 2 * _ROUNDING, stated) or _overall_rate(times, stated):
        return Clock(fps, start, None, stretches)
    step = _usual_step(times)
    fps = next((fps for fps in stated if not step or abs(fps * step - 1) < 0.02), None)
    if not (fps := fps or timing.typical_rate(milliseconds, _ROUNDING)):
        return Clock(None, start, None)
    slots = np.fromiter(map(timing.Slots(_ROUNDING, fps), milliseconds), np.int64)
    return Clock(fps, start, None if (np.diff(slots) == 1).all() else slots, stretches)


def _usual_step(times: Times) -> float:
    """From one frame to the next, without the gaps; 0 if the clock stands still."""
    steps = np.diff(times)
    if not len(steps := np.sort(steps[steps > 0])):
        return 0
    return float(steps[np.abs(steps / steps[len(steps) // 4] - 1) < 0.3].mean())


def _unwrapped(times: Times) -> Times:
    """A transport stream's clock wraps round. This counts on as FFmpeg does, which reads the sound."""
    counted_on = np.where(times < times[0] - _WRAP_MARGIN, times + _WRAP, times)
    return counted_on - _WRAP if times[0] >= _WRAP - _WRAP_MARGIN else counted_on


def _in_order(times: Times) -> Times:
    """A muxer that reads no order counts, as FFmpeg's with a raw stream, stamps frames in coding order."""
    ordered = np.sort(times)
    return ordered if np.abs(ordered - times).max() <= _MOST_REORDERED * _usual_step(ordered) else times


def _overall_rate(times: Times, stated: list[Fraction]) -> Fraction | None:
    """Where a few times are wild, so that the clock runs backwards, the two ends may still show the rate."""
    fitting = (fps for fps in stated if abs((times[-1] - times[0]) * float(fps) - (len(times) - 1)) < 0.5)
    return next(fitting, None) if (np.diff(times) < 0).any() else None


def _exact(seconds: float) -> Fraction:
    return round(seconds / _TICK) * _TICK


def _spliced(times: Times, leaps: dict[int, Position]) -> tuple[Times, tuple[Stretch, ...]]:
    """The times of recordings that were joined, each moved behind the one before."""
    if not leaps:
        return times, ()
    times, stretches = times.copy(), list[Stretch]()
    step = np.median(np.abs(np.diff(times)))
    positions = {0: 0}
    for key, (place, _) in leaps.items():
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
