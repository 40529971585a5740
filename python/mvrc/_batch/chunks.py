"""Where a long title is cut, and how many bits each chunk gets. Only the job decides either."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import pairwise

from mvrc._encoding.job import Job
from mvrc.rate._auto.passes import RATE_TOLERANCE, Survey, share_bits

_LEAST_FRAMES = 1024
_LEAST_BUFFERS = 16  # a chunk must hand its buffer on refilled, which costs less the longer it is
_GENTLE_CHANGE = 0.04  # of a chunk's bits: a third of a QP step
_ON_TARGET = 0.01


Chunks = tuple[tuple[int, int], ...]  # the start and stop of each


def cut(job: Job, chunk_frames: int | None) -> Chunks:
    hrd = job.config.hrd
    buffer_frames = float(job.config.format.fps) * hrd.size_bits / hrd.bits_per_second if hrd else 0
    return cut_frames(job.source.frames, job.shape.keyint, chunk_frames, buffer_frames)


def cut_frames(frames: int | None, keyint: int, chunk_frames: int | None, buffer_frames: float = 0) -> Chunks:
    """A rest of under half a chunk joins the last one."""
    assert frames is not None
    if chunk_frames is None:
        chunk_frames = math.ceil(max(_LEAST_FRAMES, _LEAST_BUFFERS * buffer_frames) / keyint) * keyint
    length = chunk_frames or frames or 1
    count = max(1, (frames + length // 2) // length)
    return tuple(pairwise([*range(0, count * length, length), frames]))


def chunk_notes(chunks: Chunks, keyint: int, chunk_frames: int | None, *, surveyed: bool) -> Iterator[str]:
    if len(chunks) == 1:
        return
    survey = ", after a first pass that shares the bits among them" if surveyed else ""
    yield f"It is encoded in {len(chunks)} chunks{survey}; --chunk-frames 0 keeps it whole."
    if chunk_frames and chunk_frames % keyint:
        yield f"Chunks of {chunk_frames} frames add key frames; a multiple of {keyint} would not."


@dataclass(frozen=True)
class Allowance:
    """The bits of a title whose chunks share them by need."""

    bits: float
    most: list[float] | None  # what the buffer lets each chunk take
    file_bytes: int | None  # which the whole file must not exceed

    @classmethod
    def of(cls, job: Job, chunks: Sequence[tuple[int, int]]) -> "Allowance | None":
        """None where each chunk simply takes the job's own rate or quality."""
        if job.bitrate is None or not job.auto or job.settings.cbr:
            return None
        seconds = [float((stop - start) / job.config.format.fps) for start, stop in chunks]
        hrd = job.config.hrd
        most = [hrd.bits_per_second * each for each in seconds] if hrd else None
        return cls(job.bitrate * math.fsum(seconds), most, job.settings.target_size)

    def share(self, surveys: list[Survey]) -> list[int]:
        return [max(1, int(bits)) for bits in share_bits(surveys, self.bits, self.most)]

    def correct(self, asked: Sequence[int], spent: Sequence[int]) -> dict[int, int]:
        """New targets for the fewest chunks that can gently make up what the others missed."""
        missing = self.bits - sum(spent)
        if (0 if self.file_bytes else -0.5 * RATE_TOLERANCE) <= missing / self.bits <= 0.5 * RATE_TOLERANCE:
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
