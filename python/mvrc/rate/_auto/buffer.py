"""The decoder's buffer as the controller sees it: bits arrive steadily, and each unit leaves at once."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from mvrc._h264.syntax.config import Hrd
from mvrc._h264.syntax.hrd import CLOCK_HZ
from mvrc.rate._auto.forecast import Forecast
from mvrc.rate._auto.model import HIGHEST_QP, Floats, at, solve
from mvrc.rate._interface import Picture

_SMALLEST_FILLER_BITS = 48
_PLANNING_MARGIN = 0.12  # of the buffer, kept against wrong predictions
_RESTING_LEVEL = 0.5  # where it should stand at the window's end, for what follows


class DecoderBuffer:
    """`ahead` is always the expected bits of the pictures in flight before the one in question."""

    def __init__(self, hrd: Hrd, fps: float, *, refills: bool, view: int | None = None) -> None:
        """With `refills` it ends as full as it began, so that another chunk can follow.

        With a `view`, which is 0 or 1 of a pair, only that view's pictures pass through it.
        """
        self.size = hrd.size_bits
        self.inflow = hrd.bits_per_second / fps
        self.level = float(hrd.initial_bits)  # before the oldest picture in flight leaves
        self.reserve = 2 * hrd.bits_per_second / CLOCK_HZ + _SMALLEST_FILLER_BITS  # against rounding
        self.final_level = hrd.initial_bits if refills else 0
        self.padded = hrd.cbr
        self.view = view

    @property
    def available(self) -> float:
        return self.level - self.reserve

    def counts(self, picture: Picture) -> bool:
        return self.view in (None, picture.view)

    def _counted_rows(self, forecast: Forecast) -> NDArray[np.bool_]:
        rows: NDArray[np.bool_] = (forecast.base == (self.view == 0)) | (self.view is None)
        return rows

    def take(self, picture: Picture, bits: float, *, ends_unit: bool) -> float:
        """Returns the filler that this takes, at a constant rate."""
        self.level -= bits * self.counts(picture)
        spilt = 0.0
        if ends_unit:
            spilt = max(0.0, self.level + self.inflow - self.size)
            self.level += self.inflow - spilt
        return spilt * self.padded

    def level_before(self, forecast: Forecast, row: int, ahead: Sequence[float]) -> float:
        level, counted = self.level, self._counted_rows(forecast)
        for each, bits in enumerate(ahead, row - len(ahead)):
            level -= bits if counted[each] else 0
            level = min(self.size, level + self.inflow) if forecast.ends[each] else level
        return level

    def most_bits(
        self, forecast: Forecast, picture: Picture, ahead: Sequence[float], qp: float, frames: int | None
    ) -> float:
        """What the picture may take, once the later views of its unit have half their due."""
        if not self.counts(picture):
            return np.inf
        row = forecast.row(picture)
        others = forecast.views - 1 - picture.index % forecast.views if self.view is None else 0
        kept = self.reserve
        if others:
            due = sum(at(curve, qp) for curve in forecast.curves(row + 1)[:others])
            kept += (due + float(forecast.fixed[row + 1 : row + 1 + others].sum())) / 2
        if self.final_level and frames:  # it must be able to refill, were all later frames tiny
            frames_left = frames - picture.index // forecast.views
            headers = float(forecast.fixed[row + 1 :].sum())
            kept = max(kept, self.final_level - frames_left * self.inflow + 2 * headers + kept - self.reserve)
        return self.level_before(forecast, row, ahead) - kept

    def qp_range(
        self, forecast: Forecast, row: int, ahead: Sequence[float], frames: int | None, left: float | None
    ) -> tuple[float, float]:
        """The QPs at which the window neither drains the buffer nor spills bits of the `left` to spend.

        Either limit looks only as far as the other event, since a full or an empty buffer forgets.
        """
        level, at_end = self.level_before(forecast, row, ahead), frames == forecast.frames_seen
        curves: Floats = forecast.curves(row) * self._counted_rows(forecast)[row:, None]
        taken = np.cumsum(curves, axis=0)[forecast.ends[row:]]
        lows = level + self.inflow * np.arange(len(taken))[:, None] - taken
        highs = lows + self.inflow
        floors = np.full(len(taken), min(_PLANNING_MARGIN * self.size, level / 2) + self.reserve)
        ending = self.final_level if at_end else _RESTING_LEVEL * self.size
        floors[-1] = max(floors[-1], ending - self.inflow)
        shortfalls = floors[:, None] - lows
        lowest = solve(np.where(_until(highs > self.size), shortfalls, -self.size).max(axis=0), 0)
        if self.padded:
            spill = 0.0
        elif left is None or not frames or self.view is not None:
            return lowest, HIGHEST_QP
        else:  # bits that spill are lost to the total, which is out of reach once too many have
            to_come = self.inflow * (frames - forecast.index(row) // forecast.views - 1)
            spill = max(0.0, level + to_come - left - max(self.final_level, 0.2 * self.size))
            spill *= 1 if at_end else 0.75
        room = np.where(_until(shortfalls > 0), self.size + spill - highs, self.size).min(axis=0)
        return lowest, solve(room, 0)


def _until(events: NDArray[np.bool_]) -> NDArray[np.bool_]:
    """True down each column as far as its first event, inclusive."""
    result: NDArray[np.bool_] = np.cumsum(events, axis=0) - events == 0
    return result
