from pathlib import Path
from typing import Annotated

from typer import Option

from mvrc._cli import options as o


def command(
    inputs: o.Inputs,
    output: Annotated[Path, Option("--output", "-o", metavar="OUT", help="A .mkv, .mp4 or .264 file.")],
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
    threads: o.Threads = None,
    frames: o.Frames = None,
    layout: o.Layout = None,
    swap_views: o.SwapViews = False,
    raw_size: o.RawSize = None,
    fps: o.Fps = None,
    report: Annotated[Path | None, Option(metavar="FILE.json", help="Write each picture's figures.")] = None,
    recon: Annotated[
        Path | None, Option(metavar="DIR", help="Write the views as decoders will see them.")
    ] = None,
    overwrite: o.Overwrite = False,
) -> None:
    """Encode views to one H.264 MVC file."""
    given = o.given_settings(dict(locals()), "inputs", "output", "report", "recon", "overwrite")

    from mvrc._cli.console import print_remarks, print_summary, progress_bar
    from mvrc._encoding.api import run_job
    from mvrc._encoding.job import prepare
    from mvrc._encoding.settings import Settings

    job = prepare(inputs, output, Settings.parse(given), overwrite=overwrite)
    with progress_bar() as advance:
        shown = False

        def progress(done: int, total: int | None) -> None:
            nonlocal shown
            if not shown:  # only now, so that a refusal stays one line
                print_remarks("note", job.notes)
                shown = True
            advance(done, total)

        result = run_job(job, report=report, recon=recon, overwrite=overwrite, progress=progress)
    print_remarks("note", result.notes[len(job.notes) :])
    print_summary(result)
