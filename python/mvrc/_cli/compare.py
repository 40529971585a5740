"""mvrc compare"""

from pathlib import Path
from typing import Annotated

from typer import Option, echo

from mvrc._cli.options import Fps, Frames, Inputs, Layout, Overwrite, RawSize, SwapViews, Threads

_METHODS = (
    "Any of encode's --rc names, qp (a fixed QP), x264 and x264-alternate; or all. The first is the anchor. "
    "Add settings with +, as in symmetric+shares=2:1.  [default: qp,auto,g012,x264]"
)


def _listed(values: list[str] | None) -> list[str] | None:
    """An option may be repeated, or hold several values between commas."""
    return None if values is None else [part.strip() for value in values for part in value.split(",")]


def command(
    inputs: Inputs,
    output: Annotated[Path, Option("--output", "-o", metavar="DIR", help="The folder for the results.")],
    methods: Annotated[list[str] | None, Option("--methods", "--rc", metavar="A,B", help=_METHODS)] = None,
    bitrates: Annotated[
        list[str] | None,
        Option(
            "--bitrates", "--bitrate", metavar="500k,1M", help="The targets.  [default: what --qps spend]"
        ),
    ] = None,
    qps: Annotated[
        list[str] | None, Option("--qps", metavar="22,27", help="The fixed QPs.  [default: 22,27,32,37]")
    ] = None,
    keyint: Annotated[
        int | None, Option(metavar="N", help="For every method.  [default: each one's own]")
    ] = None,
    bframes: Annotated[
        int | None, Option(metavar="N", help="For every method.  [default: each one's own]")
    ] = None,
    preset: Annotated[str | None, Option(help="fast, medium, slow or exhaustive.")] = None,
    tune: Annotated[str | None, Option(help="perceptual or psnr.")] = None,
    vmaf: Annotated[bool, Option(help="Measure VMAF, which takes longer than encoding.")] = True,
    layout: Layout = None,
    swap_views: SwapViews = False,
    raw_size: RawSize = None,
    fps: Fps = None,
    frames: Frames = None,
    threads: Threads = None,
    overwrite: Overwrite = False,
) -> None:
    """Run several methods at several rates, and write tables, plots and one HTML page."""
    from mvrc._study.compare import PAGE, compare
    from mvrc._study.summary import delta_lines, run_line

    comparison = compare(
        inputs,
        output,
        methods=_listed(methods),
        bitrates=_listed(bitrates),
        qps=_listed(qps),
        keyint=keyint,
        bframes=bframes,
        preset=preset,
        tune=tune,
        vmaf=vmaf,
        layout=layout,
        swap_views=swap_views,
        raw_size=raw_size,
        fps=fps,
        frames=frames,
        threads=threads,
        overwrite=overwrite,
        progress=lambda run: echo(run_line(run)),
    )
    for line in [
        *comparison.notes,
        *delta_lines(comparison),
        f"Wrote {output / PAGE}, with JSON and CSV beside it",
    ]:
        echo(line)
