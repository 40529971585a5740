"""The result of a batch, and its JSON form."""

import json
from dataclasses import asdict, dataclass, field
from pathlib import Path
from typing import Literal

from mvrc._files import atomic_output, check_output

FORMAT = "mvrc-batch-summary"
FORMAT_VERSION = 1

Status = Literal["encoded", "skipped", "failed", "planned"]


@dataclass(frozen=True, kw_only=True)
class JobResult:
    """Figures are None until the job is encoded. A skipped job has those of the run that encoded it."""

    inputs: list[str]
    output: str
    status: Status
    error: str | None = None
    bad_input: bool = False  # the error lies in the job's input or options
    views: int | None = None
    frames: int | None = None
    chunks: int | None = None
    reused_chunks: int = 0  # that an earlier run had finished
    bytes: int | None = None
    bitrate: float | None = None
    target_bitrate: float | None = None
    rate_error: float | None = None
    psnr: float | None = None
    seconds: float = 0.0  # in this run
    notes: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)


@dataclass(frozen=True, kw_only=True)
class BatchSummary:
    jobs: list[JobResult]  # in the order given
    passed_over: list[str]  # what the input folder holds besides video
    seconds: float

    @property
    def failed(self) -> list[JobResult]:
        return [job for job in self.jobs if job.status == "failed"]


def save_summary(summary: BatchSummary, path: Path) -> None:
    document = {"format": FORMAT, "format_version": FORMAT_VERSION, **asdict(summary)}
    with atomic_output(path) as scratch:
        scratch.write_text(json.dumps(document, indent=1) + "\n", encoding="utf-8")


def check_summary_path(path: Path, *, overwrite: bool) -> None:
    """An earlier summary is replaced freely, and another file only if asked."""
    if path.is_file():
        with path.open("rb") as file:
            overwrite |= FORMAT.encode() in file.read(64) or not path.stat().st_size
    check_output(path, overwrite=overwrite)
