"""What `mvrc batch` prints while it runs, and at its end."""

import time
from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import timedelta
from pathlib import Path

from rich.cells import cell_len
from rich.progress import BarColumn, Progress, TextColumn

from mvrc._batch.api import Batch
from mvrc._batch.dispatch import Listener
from mvrc._batch.summary import BatchSummary, JobResult
from mvrc._cli.console import console, print_remarks
from mvrc._units import format_rate

_LOG_SECONDS = 10  # between progress lines, where there is no terminal for a bar
_HEADINGS = ("output", "status", "views", "frames", "chunks", "rate", "error", "luma PSNR", "time")


def _printable(text: str) -> str:
    """File names may hold control characters, or bytes that are no text."""
    return "".join(letter if letter.isprintable() else ascii(letter)[1:-1] for letter in text)


def _name(batch: Batch, job: JobResult) -> str:
    path = Path(job.output)
    return _printable(str(path.relative_to(batch.folder) if path.is_relative_to(batch.folder) else path))


class _Watch:
    def __init__(self, batch: Batch, bar: Progress) -> None:
        self._batch, self._bar = batch, bar
        self._task = bar.add_task("checking the jobs", total=None)
        self._ended = 0
        self._started: float | None = None
        self._logged = -float(_LOG_SECONDS)

    def say(self, kind: str, text: str) -> None:
        self._bar.console.print(f"mvrc: {kind}: {_printable(text)}")

    def job_ended(self, job: JobResult) -> None:
        self._ended += job.status != "planned"
        name = _name(self._batch, job)
        if job.error:
            self.say("error", f"{name}: {job.error}")
        elif job.status == "planned":
            for note in job.notes:
                self.say("note", f"{name}: {note}")

    def progress(self, done: int, total: int) -> None:
        self._started = self._started or time.monotonic()
        if not done:
            return
        elapsed = time.monotonic() - self._started
        left = timedelta(seconds=round(elapsed * (total - done) / done))
        text = f"{done / total:.0%}, {self._ended} of {len(self._batch.requests)} jobs, {left} left"
        self._bar.update(self._task, completed=done, total=total, description=text)
        if self._bar.disable and done < total and elapsed >= max(1, self._logged + _LOG_SECONDS):
            self._logged = elapsed
            self.say("progress", text)


@contextmanager
def watching(batch: Batch) -> Iterator[Listener]:
    output = console(stderr=True)
    columns = BarColumn(), TextColumn("{task.description}")
    with Progress(
        *columns, console=output, transient=True, refresh_per_second=4, disable=not output.is_terminal
    ) as bar:
        watch = _Watch(batch, bar)
        yield Listener(watch.progress, watch.job_ended, lambda text: watch.say("note", text))


def _row(batch: Batch, job: JobResult) -> list[str]:
    return [
        _name(batch, job),
        job.status,
        *(str(count or "") for count in (job.views, job.frames, job.chunks)),
        format_rate(job.bitrate) if job.bitrate else "",
        "" if job.rate_error is None else f"{job.rate_error:+.3%}",
        f"{job.psnr:.2f} dB" if job.psnr else "",
        f"{job.seconds:.1f} s" if job.seconds else "",
    ]


def _print_table(rows: list[list[str]]) -> None:
    """Laid out here, since Rich would cut names to fit, and takes seconds over thousands of rows."""
    columns = [column for column in zip(_HEADINGS, *rows, strict=True) if any(column[1:])]
    padded = []
    for index, column in enumerate(columns):
        width = max(map(cell_len, column))
        gaps = [" " * (width - cell_len(cell)) for cell in column]
        padded.append(
            [cell + gap if index < 2 else gap + cell for cell, gap in zip(column, gaps, strict=True)]
        )
    console().out("\n".join("  ".join(row).rstrip() for row in zip(*padded, strict=True)), highlight=False)


def print_outcome(batch: Batch, summary: BatchSummary, *, dry_run: bool) -> None:
    if strays := [_printable(path.name) for path in batch.passed_over]:
        more = f" and {len(strays) - 3} more" if len(strays) > 3 else ""
        print_remarks("note", [f"Passed over: {', '.join(strays[:3])}{more}."])
    _print_table([_row(batch, job) for job in summary.jobs])
    for job in summary.jobs:
        print_remarks("warning", (f"{_name(batch, job)}: {warning}" for warning in job.warnings))
    output = console()
    for job in summary.failed:
        output.print(f"{_name(batch, job)} failed: {_printable(job.error or '')}")
    counts = Counter(job.status for job in summary.jobs)
    tally = ", ".join(f"{count} {status}" for status, count in sorted(counts.items()))
    ending = "Nothing was written." if dry_run else f"Summary: {_printable(str(batch.summary))}"
    output.print(f"{tally}, in {summary.seconds:.1f} s. {ending}")
