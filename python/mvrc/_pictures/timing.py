"""Putting timed frames on a constant rate. A slot is the index of an output frame."""

import math
from collections.abc import Iterable, Iterator, Sequence
from fractions import Fraction
from typing import TypeVar

import numpy as np

T = TypeVar("T")

_NTSC_RATES = [Fraction(whole * 1000, 1001) for whole in (24, 30, 48, 60, 120)]
_COMMON_RATES = _NTSC_RATES + [Fraction(whole) for whole in (*range(1, 31), 48, 50, 60, 90, 100, 120, 240)]
_JITTER = 0.75  # of a frame: how far one may be from the next slot and still take it
MAX_GAP_SECONDS = 3600  # a longer one is a jump of the clock


def tidy(rate: Fraction) -> Fraction:
    """Matroska stores a rate as nanoseconds, from which 60000/1001 comes back as 19001/317."""
    return next((ntsc for ntsc in _NTSC_RATES if abs(rate / ntsc - 1) < 1e-5), rate)


def constant_rate(times: Sequence[int], tick: Fraction, stated: Iterable[Fraction]) -> Fraction | None:
    """The first stated rate that the ascending `times` keep to, within their clock's rounding."""
    seconds = (np.array(times, np.float64) - times[0]) * float(tick)
    for rate in stated:
        error = np.abs(seconds * float(rate) - np.arange(len(times))).max()
        if error <= min(tick * rate, Fraction(1, 4)) + 0.02:
            return rate
    return None


def typical_rate(times: Sequence[int], tick: Fraction) -> Fraction | None:
    """The rate of the quicker stretches of variable-rate video, so that few frames are dropped."""
    steps = np.diff(times)
    steps = np.sort(steps[steps > 0])
    if not len(steps):
        return None
    quick = steps[len(steps) // 4]
    usual = steps[(steps > 0.7 * quick) & (steps < 1.4 * quick)]
    rate = len(usual) / (int(usual.sum()) * tick)
    common = min(_COMMON_RATES, key=lambda candidate: abs(candidate - rate))
    return common if abs(common / rate - 1) < 0.02 else min(rate, Fraction(1000)).limit_denominator(1000)


class Slots:
    """Gives each frame's slot from its time. A frame with no usable time takes the next one."""

    def __init__(self, tick: Fraction, rate: Fraction) -> None:
        self._per_tick = float(tick * rate)
        self._longest = MAX_GAP_SECONDS * float(rate)
        self._origin: float | None = None
        self._slot = -1

    def __call__(self, time: int | None) -> int:
        self._slot += 1
        if time is not None:
            position = time * self._per_tick
            if self._origin is None or not -2 < position - self._origin - self._slot < self._longest:
                self._origin = position - self._slot
            if abs(position - self._origin - self._slot) > _JITTER:
                self._slot = max(math.floor(position - self._origin + 0.5), self._slot - 1)
        return self._slot


def spread(frames: Iterable[tuple[int, T]], start: int = 0) -> Iterator[T]:
    """From frames and their slots, the frame that shows in each slot from `start` on."""
    held: list[T] = []
    for slot, frame in frames:
        while held and start < slot:
            yield held[0]
            start += 1
        held = [frame]
    yield from held
