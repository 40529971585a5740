"""The order in which a stream's frames are shown, and which of them a cut has left undecodable."""

from array import array
from collections.abc import Collection
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from mvrc._h264.reading.components import AccessUnit

DROPPED = -1
_REGULAR_STEPS = 3  # equal steps of the order count, after which another step is suspect
_RECENT = 64  # frames, which hold a mini-GOP or two


class Display(NamedTuple):
    numbers: NDArray[np.int64]  # of each frame in coding order: its place in display order, or DROPPED
    cuts: list[int]  # the key frames, in coding order, that do not continue what precedes them
    holes: list[int]  # the frames, in display order, before which a regular order count skips


class _Gop(NamedTuple):
    start: int
    resets_order: bool
    follows_cut: bool


class DisplayOrder:
    """Give it every unit in turn."""

    def __init__(self) -> None:
        self._counts = array("q")
        self._gops: list[_Gop] = []

    def add(self, unit: AccessUnit) -> None:
        count = (unit.poc + (1 << 61)) % (1 << 62) - (1 << 61)  # only a damaged stream's is that large
        if unit.second_field:
            self._counts[-1] = min(self._counts[-1], count)
            return
        self._counts.append(count)
        if unit.key or unit.resets_order:
            self._gops.append(_Gop(unit.index, unit.resets_order, unit.follows_cut))

    def drop_last(self) -> None:
        self._counts.pop()
        self._gops = [gop for gop in self._gops if gop.start < len(self._counts)]

    def first_lacking(self, known_cuts: Collection[int]) -> int:
        """How many frames are shown before one that is still to come, as far as the order counts tell."""
        if not self._gops:
            return 0
        numbers = self.finish(known_cuts).numbers
        kept = np.flatnonzero(numbers != DROPPED)
        numbers, counts = numbers[kept[-_RECENT:]], np.array(self._counts)[kept[-_RECENT:]]
        # Only the latest mini-GOP can be unfinished. The frame that is shown last opens it.
        before = int(numbers[: numbers.argmax()].max(initial=-1))
        steps = np.diff(counts[np.argsort(numbers)][before - len(kept) :] if before >= 0 else [])
        usual = np.gcd.reduce(np.diff(counts), initial=0 if len(counts) > _REGULAR_STEPS else 2)
        return int(next(iter(before + 1 + np.flatnonzero(steps > usual)), len(kept)))

    def finish(self, known_cuts: Collection[int]) -> Display:
        counts = np.frombuffer(self._counts, np.int64)
        display = Display(np.full(len(counts), DROPPED), [], [])
        shown, previous = 0, counts[:0]
        for gop, end in zip(self._gops, [*(gop.start for gop in self._gops[1:]), len(counts)], strict=True):
            order = gop.start + np.argsort(counts[gop.start : end], kind="stable")
            is_open = not gop.resets_order
            if gop.follows_cut or (is_open and (gop.start in known_cuts or _jumps(previous, counts[order]))):
                # The frames that are shown before the key frame predict from what is gone.
                order = order[counts[order] >= counts[gop.start]]
                display.cuts.append(gop.start)
            elif gop.start in known_cuts:
                display.cuts.append(gop.start)
            display.numbers[order] = np.arange(shown, shown + len(order))
            previous = counts[order]
            display.holes.extend(shown + hole for hole in _holes(previous))
            shown += len(order)
        return display


def _jumps(earlier: NDArray[np.int64], later: NDArray[np.int64]) -> bool:
    """Whether the order counts of two GOPs show a join that frame_num, by chance, does not."""
    steps = {b - a for counts in (earlier[-16:], later[:16]) for a, b in pairwise(counts.tolist())}
    regular = len(steps) == 1 and min(len(earlier), len(later)) > _REGULAR_STEPS
    step = int(later[0] - earlier[-1])
    return step <= 0 or (regular and step not in steps)


def _holes(counts: NDArray[np.int64]) -> list[int]:
    steps = np.diff(counts)
    if len(steps) <= _REGULAR_STEPS or not (usual := steps.min()):
        return []
    longer = np.flatnonzero(steps != usual)
    rare = len(longer) * _REGULAR_STEPS < len(steps)
    return (longer + 1).tolist() if rare and not (steps % usual).any() else []
