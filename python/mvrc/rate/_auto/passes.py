"""What a pass learns, when another is needed, and how its survey shares bits among the parts of a title."""

from bisect import bisect_left, bisect_right
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from itertools import accumulate
from typing import Any, Protocol

import numpy as np

from mvrc.rate._auto.model import HIGHEST_QP, LOWEST_QP, QPS, Corrections, Floats, at, solve
from mvrc.rate._interface import MAX_QP, Picture

RATE_TOLERANCE = 0.003
_SURVEY_FRAMES = 16
_FLOOR_QP = 70  # above this base QP, λ has all but everything skipped


class PictureResult(Protocol):
    @property
    def bits(self) -> int: ...
    @property
    def qp(self) -> float: ...
    @property
    def trace(self) -> Mapping[str, float]: ...


def misses(pictures: Sequence[PictureResult], target_bits: float, *, never_above: bool, padded: bool) -> bool:
    """Whether another pass would help. One cannot foresee an end in black, or in far harder pictures."""
    error = sum(picture.bits for picture in pictures) / target_bits - 1
    missed = error > (0 if never_above else RATE_TOLERANCE) or (error < -RATE_TOLERANCE and not padded)
    return missed and not qp_limit_reached(pictures, too_many_bits=error > 0)


def qp_limit_reached(pictures: Sequence[PictureResult], *, too_many_bits: bool) -> bool:
    """Whether nearly all bits went to pictures at the QP limit that stands in the way."""
    if too_many_bits:
        stuck = (
            p.bits for p in pictures if p.qp > MAX_QP - 1 and p.trace.get("base_qp", HIGHEST_QP) > _FLOOR_QP
        )
    else:  # the limit on a macroblock's bits can raise a QP of 0
        stuck = (p.bits for p in pictures if p.qp < 1 or p.trace.get("base_qp") == LOWEST_QP)
    return sum(stuck) > 0.95 * sum(picture.bits for picture in pictures)


def starts_mini_gop(picture: Picture) -> bool:
    return picture.view == 0 and picture.layer == 0


@dataclass
class Survey:
    """What a first pass learnt: the bits of each stretch of frames at each of QPS."""

    frames: list[int] = field(default_factory=list)  # the length of each stretch
    curves: list[Floats] = field(default_factory=list)
    factors: list[float] | None = None  # the model's corrections, early on

    def add(self, picture: Picture, curve: Floats, corrections: Corrections, *, ends_unit: bool) -> None:
        if not self.frames or (starts_mini_gop(picture) and self.frames[-1] >= _SURVEY_FRAMES):
            self.frames.append(0)
            self.curves.append(np.zeros_like(QPS))
        self.frames[-1] += ends_unit
        self.curves[-1] += curve
        if len(self.frames) <= 2:
            self.factors = corrections.factors.tolist()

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
        return {"frames": self.frames, "curves": np.array(self.curves).tolist(), "factors": self.factors}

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
