"""The life of one job, as generators that yield the tasks of each step and are sent their results."""

import math
import time
from collections.abc import Callable, Generator, Sequence
from dataclasses import dataclass, replace
from importlib import import_module
from typing import Any

from mvrc._batch.fingerprint import fingerprint
from mvrc._batch.request import Request
from mvrc._batch.state import Document, JobState
from mvrc._batch.summary import JobResult, Status
from mvrc._batch.tasks import Checked, Failure, Piece, Staged
from mvrc._encoding.settings import Settings
from mvrc._encoding.stages import Span
from mvrc._errors import MvrcError

_CORRECTIONS = 2
# Rough times against `medium`. They only order the jobs and weigh the progress.
_EFFORT = {"fastest": 0.25, "fast": 0.5, "medium": 1.0, "slow": 3.0, "exhaustive": 10.0}


@dataclass(frozen=True)
class Task:
    function: Callable[..., object]
    arguments: tuple[object, ...] = ()
    work: float = 0.0
    writes: bool = True


# An empty step says that the job must wait for another run.
Steps = Generator[list[Task], list[Any], None]


class BatchJob:
    def __init__(self, request: Request, *, overwrite: bool) -> None:
        self.request, self._overwrite = request, overwrite
        inputs, notes = list(map(str, request.inputs)), list(request.notes)
        self.result = JobResult(inputs=inputs, output=str(request.output), status="planned", notes=notes)
        self.work = 0.0  # still to do, in macroblocks at `medium`
        kind = "encoding" if isinstance(request.settings, Settings) else "converting"
        self._worker = import_module(f"mvrc._batch.{kind}_tasks")  # only now, since conversions load PyAV
        self.fingerprint: str
        self.state: JobState
        self._checked: Checked

    def fail(self, failure: Failure) -> None:
        self.result = replace(
            self.result, status="failed", error=failure.message, bad_input=failure.bad_input
        )

    def check(self, *, tidy: bool) -> Steps:
        """Leaves the job as planned, or as skipped."""
        self.fingerprint = fingerprint(self.request)
        self.state = JobState(self.request, self.fingerprint)
        if self._skip():
            if tidy and self.state.has_leftovers and self.state.try_lock():
                self.state.unlock(keep_pieces=False)
            return
        (checked,) = yield [Task(self._worker.check, writes=False)]
        self._checked = checked
        self.state.check_outputs(overwrite=self._overwrite)
        frames, chunks = checked.chunks[-1][1], len(checked.chunks)
        surveyed = checked.allowance if chunks > 1 else self.request.settings.passes == 2
        self.work = self._work(frames) + (self._work(frames, "fast") if surveyed else 0)
        notes = [*self.request.notes, *checked.notes]
        self.result = replace(self.result, views=checked.views, frames=frames, chunks=chunks, notes=notes)

    def encode(self) -> Steps:
        while not self.state.try_lock():
            yield []
        try:
            if not self._skip():  # another run may have done it since the check
                self.state.check_outputs(overwrite=self._overwrite)
                self.state.begin()
                yield from self._encode()
        finally:
            self.state.unlock(keep_pieces=self.result.status == "planned")

    def _skip(self) -> bool:
        if figures := self.state.finished():
            self._conclude("skipped", figures)
        return bool(figures)

    def _conclude(self, status: Status, figures: Document) -> None:
        figures = figures | {"notes": [*self.request.notes, *figures["notes"]]}
        self.result = replace(self.result, status=status, **figures)

    def _work(self, frames: int, preset: str | None = None) -> float:
        effort = _EFFORT.get(preset or self.request.settings.preset, 1.0)
        return frames * self._checked.macroblocks * effort

    def _encode(self) -> Steps:
        started, chunks = time.perf_counter(), self._checked.chunks
        staged: Staged
        if len(chunks) == 1:
            (staged,) = yield [Task(self._worker.encode_whole, work=self.work)]
        else:
            staged = yield from self._encode_chunks(started)
        if fingerprint(self.request) != self.fingerprint:
            raise MvrcError("the input changed while it was encoded; run again once it is complete")
        notes = list(dict.fromkeys([*self._checked.notes, *staged.figures["notes"]]))
        figures = staged.figures | {"chunks": len(chunks), "notes": notes}
        self.state.check_outputs(overwrite=self._overwrite)
        self.state.publish(staged.files, figures)
        self._conclude("encoded", figures | {"seconds": time.perf_counter() - started})

    def _encode_chunks(self, started: float) -> Generator[list[Task], list[Any], Staged]:
        chunks, allowance = self._checked.chunks, self._checked.allowance
        spans = [Span(start, stop, continued=stop < chunks[-1][1]) for start, stop in chunks]
        if allowance is None:
            return (yield from self._join((yield self._tasks(self._worker.encode_chunk, spans)), started))
        surveys = [piece.survey for piece in (yield self._tasks(self._worker.survey_chunk, spans, "fast"))]
        asked: dict[int, int] = {}
        pieces: dict[int, Piece] = {}
        targets = dict(enumerate(allowance.share(surveys)))
        for _ in range(1 + _CORRECTIONS):
            budgeted = [replace(spans[i], bits=bits, survey=surveys[i]) for i, bits in targets.items()]
            pieces |= zip(targets, (yield self._tasks(self._worker.encode_chunk, budgeted)), strict=True)
            asked |= targets
            spent = [piece.bits for piece in pieces.values()]
            if targets := allowance.correct(list(asked.values()), spent):
                continue
            staged = yield from self._join(list(pieces.values()), started)
            # The container grows with the key frames, whose number only the encode tells.
            excess = staged.figures["bytes"] - (allowance.file_bytes or math.inf)
            if excess > 0:
                allowance = replace(allowance, bits=max(1, sum(spent) - 8 * excess))
                targets = allowance.correct(list(asked.values()), spent)
            if not targets:
                return staged
        return (yield from self._join(list(pieces.values()), started))

    def _join(self, pieces: Sequence[Piece], started: float) -> Generator[list[Task], list[Any], Staged]:
        self.result = replace(self.result, reused_chunks=sum(piece.reused for piece in pieces))
        names = [piece.name for piece in pieces]
        results: list[Staged] = yield [Task(self._worker.join_chunks, (names, time.perf_counter() - started))]
        return results[0]

    def _tasks(
        self, function: Callable[..., Piece], spans: Sequence[Span], preset: str | None = None
    ) -> list[Task]:
        return [Task(function, (span,), self._work((span.stop or 0) - span.start, preset)) for span in spans]
