from pathlib import Path

import click

from mvrc._batch.options import BatchOptions
from mvrc._cli import options as o
from mvrc._converting.settings import ConversionSettings
from mvrc._encoding.settings import Settings


@o.command(
    "mvrc batch clips -o encoded --bitrate 2M",
    "mvrc batch rips -o headset --to spatial",
    "mvrc batch jobs.toml --dry-run",
)
@click.argument("jobs", type=Path, metavar="JOBS.toml|FOLDER")
@o.output("DIR", "Where the outputs go.  [default: the job file's folder]", required=False)
@click.option("--overwrite", is_flag=True, help="Replace files that no batch wrote.")
@click.option("--dry-run", is_flag=True, help="Check and list the jobs; write nothing.")
@o.path_option("--summary", metavar="FILE.json", help="What each job did.  [default: DIR/mvrc-summary.json]")
@click.option("--scheduler", metavar="ADDRESS", help="Run on this Dask cluster.")
@click.option("--workers", type=int, metavar="N", help="Jobs or chunks at once.  [default: one a core]")
@o.options_of(BatchOptions, Settings, ConversionSettings)
def batch(
    jobs: Path,
    output: Path | None,
    overwrite: bool,
    dry_run: bool,
    summary: Path | None,
    scheduler: str | None,
    workers: int | None,
    **given: object,
) -> int:
    """Encode or convert a folder or a list of jobs; run it again to resume."""
    from mvrc._batch.pool_choice import open_pool

    with open_pool(workers, scheduler) as pool:
        pool.warm_up()

        from mvrc._batch.api import plan_batch, run_batch
        from mvrc._cli.batch_console import print_outcome, watching

        planned = plan_batch(jobs, output, given, summary=summary)
        with watching(planned) as listener:
            result = run_batch(planned, pool, listener, dry_run=dry_run, overwrite=overwrite)
    print_outcome(planned, result, dry_run=dry_run)
    if not result.failed:
        return 0
    return 2 if all(job.bad_input for job in result.failed) else 1
