"""Putting timed frames on a constant rate. A slot is the index of an output frame."""

import math
from collections.abc import Iterable, Iterator, Sequence
from fractions import Fraction
from typing import TypeVar

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

T = TypeVar("T")

_NTSC_RATES = [Fraction(whole * 1000, 1001) for whole in (24, 30, 48, 60, 120)]
_COMMON_RATES = _NTSC_RATES + [Fraction(whole) for whole in (*range(1, 31), 48, 50, 60, 90, 100, 120, 240)]
_STANDARD_RATES = _NTSC_RATES + [Fraction(whole) for whole in (24, 25, 30, 48, 50, 60)]
_FEW_DROPPED = 0.01  # of the frames
_JITTER = 0.75  # of a frame: how far one may be from the next slot and still take it
_SHORTEST_STRETCH = 6  # frames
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


def _snapped(rate: Fraction) -> Fraction:
    common = min(_COMMON_RATES, key=lambda candidate: abs(candidate - rate))
    return common if abs(common / rate - 1) < 0.02 else min(rate, Fraction(1000)).limit_denominator(1000)


def _is_pulldown(steps: NDArray[np.int64]) -> bool:
    """Whether frames last two units and three in turn, as film does on a television's clock."""
    ratios = np.maximum(steps[1:], steps[:-1]) / np.minimum(steps[1:], steps[:-1])
    return len(steps) >= _SHORTEST_STRETCH and bool(np.mean(np.abs(ratios - 1.5) < 0.08) > 0.9)


def _quickest_rate(steps: NDArray[np.int64], tick: Fraction, usual: Fraction) -> Fraction:
    """That of the quickest stretches of about a second; the next common one, if it falls just short."""
    length = max(_SHORTEST_STRETCH, min(round(usual), len(steps) // 8))
    if len(steps) < 2 * length:
        return usual
    ends = np.cumsum(steps)
    spans = ends[length:] - ends[:-length]
    spans = spans[2 * length * sliding_window_view(steps[1:], length).min(1) > spans]  # not a mere burst
    if not len(spans):
        return usual
    quick = spans[spans <= 1.04 * np.quantile(spans, 0.01)]
    steady = quick[np.abs(quick / np.quantile(quick, 0.5, method="lower") - 1) < 0.005]
    rate = length * len(steady) / (int(steady.sum()) * tick)
    nearest = _snapped(rate)
    standard = [each for each in _STANDARD_RATES if rate < each < 1.06 * rate]
    above = min(standard or (each for each in _COMMON_RATES if rate < each < 1.04 * rate), default=nearest)
    return nearest if abs(nearest / rate - 1) < 0.003 else above


def is_even(times: Sequence[int], tick: Fraction, rate: Fraction) -> bool:
    """Whether no frame is repeated or dropped."""
    return all(slot == number for number, slot in enumerate(map(Slots(tick, rate), times)))


def keeps_pace(times: Sequence[int], tick: Fraction, rate: Fraction) -> bool:
    """Whether the frames stray from their slots within a span of one frame."""
    slots = (np.array(times, np.float64) - times[0]) * float(tick * rate)
    return bool(np.ptp(slots - np.arange(len(times))) < 1.05)


def dropped(times: Sequence[int], tick: Fraction, rate: Fraction) -> int:
    return len(times) - len(set(map(Slots(tick, rate), times)))


def typical_rate(times: Sequence[int], tick: Fraction) -> Fraction | None:
    """The rate of the quicker stretches of variable-rate video, so that few frames are dropped."""
    steps = np.diff(times)
    steps = steps[steps > 0]
    if not len(steps):
        return None
    if _is_pulldown(steps):
        pairs = steps[1:] + steps[:-1]
        usual = pairs[np.abs(pairs / np.quantile(pairs, 0.5, method="lower") - 1) < 0.1]
        return _snapped(2 * len(usual) / (int(usual.sum()) * tick))
    quick = np.sort(steps)[len(steps) // 4]
    usual = steps[(steps > 0.7 * quick) & (steps < 1.4 * quick)]
    rate = _snapped(len(usual) / (int(usual.sum()) * tick))
    mean = _snapped((len(times) - 1) / (int(steps.sum()) * tick))
    if len(times) > 4 * _SHORTEST_STRETCH and abs(rate / mean - 1) > 0.02 and is_even(times, tick, mean):
        return mean  # with much jitter, as from a webcam
    quickest = _quickest_rate(steps, tick, rate)
    if quickest <= 1.01 * rate:
        return rate
    if quickest in _STANDARD_RATES and rate not in _STANDARD_RATES and not is_even(times, tick, rate):
        return quickest  # of a camera that slows by degrees
    return quickest if dropped(times, tick, quickest) < dropped(times, tick, rate) else rate


def variable_rate(times: Sequence[int], tick: Fraction, stated: Iterable[Fraction]) -> Fraction | None:
    """The typical rate; or a stated one that drops none, where still pictures leave no stretch to measure."""
    rate = typical_rate(times, tick)
    if rate is None or dropped(times, tick, rate) <= _FEW_DROPPED * len(times):
        return rate
    quicker = (each for each in stated if rate < each <= 60 and each in _COMMON_RATES)
    return next((each for each in quicker if not dropped(times, tick, each)), rate)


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
