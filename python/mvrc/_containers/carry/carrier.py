"""What all carried tracks share: the way from the input's clock to the output's."""

import math
from array import array
from bisect import bisect_right
from collections.abc import Iterator
from fractions import Fraction
from typing import Any, NamedTuple

from av.stream import Stream

from mvrc._containers.ffmpeg import fraction
from mvrc._pictures.source import Companion

_CONTINUOUS_SECONDS = Fraction(1, 200)  # a packet that is this near to the last one's end follows it
_EARLY_SECONDS = 2  # by which a part's sound may begin before its pictures


class TrackSpan(NamedTuple):
    """In a track's ticks. A time plus `shift` is the output's, and is kept from `start` up to `stop`."""

    shift: int
    start: int
    stop: float


class Timeline:
    """Gives one track's packets their times in the output, where the first picture is at zero."""

    def __init__(self, companion: Companion, tick: Fraction) -> None:
        origin = round(companion.start / tick)
        stop = math.inf if companion.stop is None else round(companion.stop / tick) - origin
        self._positions = [each.position for each in companion.stretches[1:]]
        self._spans = [(round(each.start / tick), round(each.end / tick)) for each in companion.stretches]
        shifts = [round(each.shift / tick) - origin for each in companion.stretches] or [-origin]
        joins = [span[0] + shift for span, shift in zip(self._spans[1:], shifts[1:], strict=True)]
        self._windows = [
            TrackSpan(shift, max(0, start), min(stop, end))
            for shift, start, end in zip(shifts, [0, *joins], [*joins, stop], strict=True)
        ]
        self._near, self._early = int(_CONTINUOUS_SECONDS / tick), int(_EARLY_SECONDS / tick)
        self.stretch = self._position = 0  # `stretch` is that of the last packet
        self._expected: int | None = None

    def place(self, packet: Any) -> tuple[int | None, TrackSpan]:
        """A packet without a time follows the one before."""
        time = packet.pts
        if time is None and (time := self._expected if packet.dts is None else packet.dts) is None:
            return None, self._windows[0]
        if self._positions:
            self._position = packet.pos or self._position
            self.stretch = self._stretch_of(time)
        self._expected = time + (packet.duration or 0)
        window = self._windows[self.stretch]
        return time + window.shift, window

    def lasted(self, ticks: int) -> None:
        """The duration of the last packet, which stated none."""
        if self._expected is not None:
            self._expected += ticks

    def _stretch_of(self, time: int) -> int:
        """Tracks are interleaved loosely, so near a join a packet may lie among the other part's pictures."""
        current, located = self.stretch, bisect_right(self._positions, self._position)
        step = math.inf if self._expected is None else time - self._expected
        inside = self._spans[current][0] - self._early <= time < self._spans[current][1]
        if abs(step) <= self._near and inside:
            return current
        has_left = step < -self._near or (abs(step) > self._near and not inside)
        if has_left and located == current < len(self._positions):
            return current + (abs(time - self._spans[current + 1][0]) <= self._early)
        return max(current, located)


class Carrier:
    """Turns the packets of one input track into those of an output track, and lists their due times."""

    bytes_per_second = 0  # set for plain samples, which a container may regroup

    def __init__(self, source: Stream, target: Stream, companion: Companion, *, rising: bool) -> None:
        """`rising` says that the muxer refuses two packets with one time."""
        self.target, self.tick = target, fraction(source.time_base) or Fraction(1)
        self.timeline = Timeline(companion, self.tick)
        self.due_ms, self.sizes = array("i"), array("i")
        self._rising = rising
        self._previous: int | None = None
        self._scales: tuple[Fraction, float, float] | None = None

    def feed(self, packet: Any) -> Iterator[Any]:
        raise NotImplementedError

    def flush(self) -> Iterator[Any]:
        yield from ()

    def stamped(self, packet: Any, time: int, duration: int, tick: Fraction) -> Any:
        """`tick` is the same at each call."""
        if self._scales is None:  # the muxer has chosen the track's clock by now
            own = fraction(self.target.time_base) or tick
            self._scales = own, float(tick / own), float(1000 * tick)
        own, to_own, to_ms = self._scales
        self.due_ms.append(round(time * to_ms))
        if self.bytes_per_second:
            self.sizes.append(packet.size)
        stamp = round(time * to_own)
        if self._previous is not None:
            stamp = max(stamp, self._previous + self._rising)
        packet.stream, packet.time_base, packet.duration = self.target, own, round(duration * to_own)
        self._previous = packet.pts = packet.dts = stamp
        return packet
