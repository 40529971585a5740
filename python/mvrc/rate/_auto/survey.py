"""What a first pass learns, and how it shares bits among the parts of a title."""

from bisect import bisect_left, bisect_right
from dataclasses import dataclass, field
from functools import cached_property
from itertools import accumulate
from typing import Any

import numpy as np

from mvrc.rate._auto.model import QPS, Floats, at, solve

_SURVEY_FRAMES = 16


@dataclass
class Survey:
    """What a first pass learnt: the bits of each stretch of frames at each of QPS."""

    frames: list[int] = field(default_factory=list)  # the length of each stretch
    curves: list[Floats] = field(default_factory=list)
    factors: list[float] | None = None  # the model's corrections, early on

    def add(self, curve: Floats, *, starts_mini_gop: bool, ends_frame: bool) -> None:
        if not self.frames or (starts_mini_gop and self.frames[-1] >= _SURVEY_FRAMES):
            self.frames.append(0)
            self.curves.append(np.zeros_like(QPS))
        self.frames[-1] += ends_frame
        self.curves[-1] += curve

    @cached_property
    def _ends(self) -> list[int]:
        return list(accumulate(self.frames, initial=0))

    @cached_property
    def _rests(self) -> Floats:
        """Of each stretch with all that follow it. Ask only once the survey is whole."""
        rests: Floats = np.cumsum([np.zeros_like(QPS), *self.curves[::-1]], axis=0)[::-1]
        return rests

    def boundary_after(self, frames: int) -> int:
        """The first end of a stretch that is at least so many frames in, or the last."""
        return self._ends[min(bisect_left(self._ends, frames), len(self.frames))]

    def after(self, frames: int) -> Floats:
        """The curve of all but the first so many frames."""
        stretch = min(bisect_right(self._ends, frames), len(self.frames)) - 1
        share = min(1, (frames - self._ends[stretch]) / self.frames[stretch])
        rest: Floats = self._rests[stretch + 1] + (1 - share) * self.curves[stretch]
        return rest

    def as_json(self) -> dict[str, Any]:
        return {
            "frames": self.frames,
            "curves": [curve.tolist() for curve in self.curves],
            "factors": self.factors,
        }

    @classmethod
    def from_json(cls, document: dict[str, Any]) -> "Survey":
        return cls(document["frames"], [np.array(curve) for curve in document["curves"]], document["factors"])


def share_bits(surveys: list[Survey], bits: float, most: list[float] | None = None) -> list[float]:
    """Each part's bits when all have one QP, or what its buffer lets it take if that is less."""
    totals = [survey.after(0) for survey in surveys]
    if most:
        totals = [np.minimum(total, limit) for total, limit in zip(totals, most, strict=True)]
    qp = solve(sum(totals, np.zeros_like(QPS)), bits)
    shares = [at(total, qp) for total in totals]
    return [share * bits / sum(shares) for share in shares]
