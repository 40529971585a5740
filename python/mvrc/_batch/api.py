"""`mvrc.encode_batch`."""

import os
import time
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from mvrc._batch.dispatch import Dispatch, Listener
from mvrc._batch.folder import scan_folder
from mvrc._batch.job_list import listed_jobs, read_job_file
from mvrc._batch.pool_choice import open_pool
from mvrc._batch.pools import Pool
from mvrc._batch.request import Request, anchor_controller, check_no_clashes, parse_layers
from mvrc._batch.steps import BatchJob
from mvrc._batch.summary import BatchSummary, check_summary_path, save_summary
from mvrc._errors import InputError

StrPath = str | os.PathLike[str]
Jobs = StrPath | Iterable[Mapping[str, object]]

SUMMARY_NAME = "mvrc-summary.json"


def encode_batch(
    jobs: Jobs,
    output: StrPath | None = None,
    *,
    workers: int | None = None,
    scheduler: str | None = None,
    dry_run: bool = False,
    overwrite: bool = False,
    summary: StrPath | None = None,
    progress: Callable[[int, int], None] | None = None,
    **options: object,
) -> BatchSummary:
    """Encode or convert many titles into the folder `output`, doing only what earlier runs left undone.

    `jobs` is a folder, a TOML job file, or mappings with the keys of that file's jobs. `options` are the
    settings of `mvrc.encode`, or with `to` those of `mvrc.convert`, and `format`, `chunk_frames` and
    `reports`; see docs/batch.md. `progress` is called with the work done and its total, in units that only
    compare with each other.

    Raises `InputError`, before any work, for a faulty job list or option. A job that fails raises nothing:
    it is in the result's `failed`.
    """
    batch = plan_batch(jobs, output, options, summary=summary)
    listener = Listener(progress=progress) if progress else Listener()
    with open_pool(workers, scheduler) as pool:
        return run_batch(batch, pool, listener, dry_run=dry_run, overwrite=overwrite)


@dataclass(frozen=True)
class Batch:
    requests: list[Request]
    passed_over: list[Path]
    folder: Path
    summary: Path


def plan_batch(
    jobs: Jobs, output: StrPath | None, options: Mapping[str, Any], *, summary: StrPath | None
) -> Batch:
    given, passed_over = anchor_controller(options, Path.cwd()), list[Path]()
    source = Path(jobs) if isinstance(jobs, str | os.PathLike) else None
    folder = Path(output if output is not None else source.parent if source else "").absolute()
    if folder.exists() and not folder.is_dir():
        raise InputError(f"{folder} is a file; name a folder to write to")
    if source and source.is_dir():
        if output is None:
            raise InputError("a folder of inputs needs a folder to write to; give -o DIR")
        requests, passed_over = scan_folder(source, folder, *parse_layers(given))
    elif source:
        requests = read_job_file(source, folder, given)
    elif isinstance(jobs, Iterable) and not isinstance(jobs, Mapping):
        requests = listed_jobs(jobs, Path.cwd(), folder, given)
    else:
        raise InputError(f"the jobs are of type {type(jobs).__name__}; give a path or a list of mappings")
    summary_path = folder / SUMMARY_NAME if summary is None else Path(summary).absolute()
    check_no_clashes(requests, summary_path)
    return Batch(requests, passed_over, folder, summary_path)


def run_batch(
    batch: Batch, pool: Pool, listener: Listener, *, dry_run: bool, overwrite: bool
) -> BatchSummary:
    started = time.perf_counter()
    check_summary_path(batch.summary, overwrite=overwrite)
    jobs = [BatchJob(request, overwrite=overwrite) for request in batch.requests]
    pool.expect(min((request.settings.threads or 1 for request in batch.requests), default=1))
    checks = ((job, job.check(tidy=not dry_run)) for job in jobs)
    Dispatch(pool, checks, replace(listener, progress=lambda done, total: None)).run()
    if not dry_run:
        # The longest go first, so that short ones fill the gaps at the end.
        due = sorted((job for job in jobs if job.result.status == "planned"), key=lambda job: -job.work)
        Dispatch(pool, ((job, job.encode()) for job in due), listener).run()
    summary = BatchSummary(
        jobs=[job.result for job in jobs],
        passed_over=list(map(str, batch.passed_over)),
        seconds=time.perf_counter() - started,
    )
    if not dry_run:
        save_summary(summary, batch.summary)
    return summary
