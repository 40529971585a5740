"""Where a long title is cut, and how many bits each chunk gets. Only the job decides either."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise

from mvrc._encoding.job import Job
from mvrc.rate._auto.passes import RATE_TOLERANCE, Survey, share_bits

_LEAST_FRAMES = 1024
_LEAST_BUFFERS = 16  # a chunk must hand its buffer on refilled, which costs less the longer it is
_GENTLE_CHANGE = 0.04  # of a chunk's bits: a third of a QP step
_ON_TARGET = 0.01


def cut(job: Job, chunk_frames: int | None) -> tuple[tuple[int, int], ...]:
    """The start and stop of each chunk. A rest of under half a chunk joins the last one."""
    frames = job.source.frames
    assert frames is not None
    if chunk_frames is None:
        least = float(_LEAST_FRAMES)
        if hrd := job.config.hrd:
            buffer_frames = float(job.config.format.fps) * hrd.size_bits / hrd.bits_per_second
            least = max(least, _LEAST_BUFFERS * buffer_frames)
        chunk_frames = math.ceil(least / job.shape.keyint) * job.shape.keyint
    length = chunk_frames or frames or 1
    count = max(1, (frames + length // 2) // length)
    return tuple(pairwise([*range(0, count * length, length), frames]))


@dataclass(frozen=True)
class Allowance:
    """The bits of a title whose chunks share them by need."""

    bits: float
    most: list[float] | None  # what the buffer lets each chunk take
    never_above: bool

    @classmethod
    def of(cls, job: Job, chunks: Sequence[tuple[int, int]]) -> "Allowance | None":
        """None where each chunk simply takes the job's own rate or quality."""
        if job.bitrate is None or not job.auto or job.settings.cbr:
            return None
        seconds = [float((stop - start) / job.config.format.fps) for start, stop in chunks]
        hrd = job.config.hrd
        most = [hrd.bits_per_second * each for each in seconds] if hrd else None
        return cls(job.bitrate * math.fsum(seconds), most, job.settings.target_size is not None)

    def share(self, surveys: list[Survey]) -> list[int]:
        return [max(1, int(bits)) for bits in share_bits(surveys, self.bits, self.most)]

    def correct(self, asked: Sequence[int], spent: Sequence[int]) -> dict[int, int]:
        """New targets for the fewest chunks that can gently make up what the others missed."""
        missing = self.bits - sum(spent)
        if (0 if self.never_above else -0.5 * RATE_TOLERANCE) <= missing / self.bits <= 0.5 * RATE_TOLERANCE:
            return {}
        able = [
            index
            for index, bits in enumerate(spent)
            if abs(bits / asked[index] - 1) < _ON_TARGET
            and not (missing > 0 and self.most and bits * (1 + _GENTLE_CHANGE) > self.most[index])
        ]
        chosen, held = [], 0
        for index in sorted(able, key=lambda index: -spent[index]):
            if held * _GENTLE_CHANGE < abs(missing):
                chosen.append(index)
                held += spent[index]
        return {index: max(1, int(spent[index] * (1 + missing / held))) for index in chosen}
