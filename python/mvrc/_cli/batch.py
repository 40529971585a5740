from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from mvrc._cli import options as o

_OF_THE_RUN = ("jobs", "output", "workers", "scheduler", "dry_run", "summary", "overwrite")


def command(
    jobs: Annotated[Path, Argument(metavar="JOBS.toml|FOLDER", help="A job file, or a folder of inputs.")],
    output: Annotated[
        Path | None, Option("--output", "-o", metavar="DIR", help="[default: the job file's folder]")
    ] = None,
    workers: Annotated[
        int | None, Option(metavar="N", help="Jobs or chunks at once.  [default: one a core]")
    ] = None,
    scheduler: Annotated[str | None, Option(metavar="ADDRESS", help="Run on this Dask cluster.")] = None,
    dry_run: Annotated[bool, Option("--dry-run", help="Check and list the jobs; write nothing.")] = False,
    format: Annotated[str | None, Option(metavar="NAME", help="mkv, mp4 or 264.  [default: mkv]")] = None,
    chunk_frames: Annotated[
        int | None, Option(metavar="N", help="Frames in a chunk; 0 for no chunks.  [default: about 1024]")
    ] = None,
    summary: Annotated[
        Path | None, Option(metavar="FILE.json", help="[default: DIR/mvrc-summary.json]")
    ] = None,
    reports: Annotated[bool, Option("--reports", help="Write each job's report beside its output.")] = False,
    bitrate: o.Bitrate = None,
    target_size: o.TargetSize = None,
    quality: o.Quality = None,
    qp: o.Qp = None,
    maxrate: o.Maxrate = None,
    bufsize: o.Bufsize = None,
    cbr: o.Cbr = None,
    passes: o.Passes = None,
    rc: o.Rc = None,
    rc_option: o.RcOption = None,
    preset: o.Preset = None,
    tune: o.Tune = None,
    asymmetry: o.Asymmetry = None,
    fast_modes: o.FastModes = None,
    bjnd_threshold: o.BjndThreshold = None,
    keyint: o.Keyint = None,
    bframes: o.Bframes = None,
    slices: o.Slices = None,
    no_inter_view: o.NoInterView = None,
    bluray: o.Bluray = None,
    threads: Annotated[
        int | None, Option(metavar="N", help="Threads for each job.  [default: its share of the cores]")
    ] = None,
    frames: o.Frames = None,
    layout: o.Layout = None,
    swap_views: o.SwapViews = False,
    raw_size: o.RawSize = None,
    fps: o.Fps = None,
    overwrite: Annotated[bool, Option("--overwrite", help="Replace files that no batch wrote.")] = False,
) -> int:
    """Encode a folder or a list of jobs; run it again to resume."""
    given = o.given_settings(dict(locals()), *_OF_THE_RUN)

    from mvrc._batch.pools import open_pool

    with open_pool(workers, scheduler) as pool:
        pool.warm_up()

        from mvrc._batch.api import plan_batch, run_batch
        from mvrc._cli.batch_console import print_outcome, watching

        batch = plan_batch(jobs, output, given, summary=summary)
        with watching(batch) as listener:
            result = run_batch(batch, pool, listener, dry_run=dry_run, overwrite=overwrite)
    print_outcome(batch, result, dry_run=dry_run)
    if not result.failed:
        return 0
    return 2 if all(job.bad_input for job in result.failed) else 1
