"""An MVC stream's frame rate, from its own headers and from its container's times."""

from fractions import Fraction
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from mvrc._h264.reading.index import StreamIndex
from mvrc._pictures import timing

_TICK = Fraction(1, 90_000)
_ROUNDING = Fraction(1, 1000)  # Matroska's times are whole milliseconds
_RATES = (Fraction(1, 1000), Fraction(1000))


class Clock(NamedTuple):
    fps: Fraction | None  # None if nothing states it
    start: Fraction | None  # the first frame's time in its container
    slots: NDArray[np.int64] | None  # where each frame falls at `fps`, if the times leave gaps


def time_text(frame: int, fps: Fraction) -> str:
    minutes, milliseconds = divmod(round(1000 * frame / fps), 60_000)
    return f"{minutes // 60}:{minutes % 60:02}:{milliseconds / 1000:06.3f}"


def clock_of(index: StreamIndex[Any], container_fps: Fraction | None) -> Clock:
    """The container's times win where they disagree with the headers, since the sound follows them."""
    timings = (index.sequences[0].vui.timing, index.sequences[-1].timing)
    stated = [
        fps for fps in (*(t.fps for t in timings), container_fps) if fps and _RATES[0] <= fps <= _RATES[1]
    ]
    start = None if np.isnan(index.times[0]) else round(index.times[0] / _TICK) * _TICK
    if np.isnan(index.times).any() or len(index.times) < 2:
        return Clock(next(iter(stated), None), start, None)
    milliseconds = np.round(index.times * 1000).astype(np.int64).tolist()
    if fps := timing.constant_rate(milliseconds, 2 * _ROUNDING, stated):
        return Clock(fps, start, None)
    typical = timing.typical_rate(milliseconds, _ROUNDING)
    fps = next((fps for fps in stated if not typical or abs(fps / typical - 1) < 0.02), typical)
    if fps is None:
        return Clock(None, start, None)
    slots = np.fromiter(map(timing.Slots(_ROUNDING, fps), milliseconds), np.int64)
    return Clock(fps, start, None if (np.diff(slots) == 1).all() else slots)
