"""What a first pass learns, and how it shares bits among the parts of a title."""

from dataclasses import dataclass, field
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

    def total(self) -> Floats:
        return sum(self.curves, np.zeros_like(QPS))

    def after(self, frames: int) -> Floats:
        """The curve of all but the first so many frames."""
        lengths = np.array(self.frames)
        shares = np.clip((np.cumsum(lengths) - frames) / lengths, 0, 1)
        rest: Floats = (shares[:, None] * np.array(self.curves)).sum(axis=0)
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
    totals = [survey.total() for survey in surveys]
    if most:
        totals = [np.minimum(total, limit) for total, limit in zip(totals, most, strict=True)]
    qp = solve(sum(totals, np.zeros_like(QPS)), bits)
    shares = [at(total, qp) for total in totals]
    return [share * bits / sum(shares) for share in shares]
