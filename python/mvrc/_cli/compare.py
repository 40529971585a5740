from pathlib import Path
from typing import Any

import click

from mvrc._cli import options as o
from mvrc._cores import ThreadOptions
from mvrc._encoding.settings import CodingOptions
from mvrc._pictures.source import InputOptions

_METHODS = (
    "Any of encode's --rc names, qp (a fixed QP), x264 and x264-alternate; or all. The first is the anchor. "
    "Add settings with +, as in symmetric+shares=2:1.  [default: qp,auto,g012,x264]"
)


def _list_option(*flags: str, metavar: str, help: str) -> o.Decorator:
    """It may be repeated, or hold several values between commas."""

    def split(context: click.Context, option: click.Parameter, values: tuple[str, ...]) -> list[str] | None:
        return [part.strip() for value in values for part in value.split(",")] or None

    return click.option(*flags, multiple=True, callback=split, metavar=metavar, help=help)


@o.command("mvrc compare left.mp4 right.mp4 -o study --methods auto,jnd,x264 --bitrates 500k,1M,2M,4M")
@o.inputs
@o.output("DIR", "The folder for the results.")
@o.overwrite
@_list_option("--methods", "--rc", metavar="A,B", help=_METHODS)
@_list_option("--bitrates", "--bitrate", metavar="500k,1M", help="The targets.  [default: what --qps spend]")
@_list_option("--qps", metavar="22,27", help="The fixed QPs.  [default: 22,27,32,37]")
@click.option("--keyint", type=int, metavar="N", help="For every method.  [default: each one's own]")
@click.option("--bframes", type=int, metavar="N", help="For every method.  [default: each one's own]")
@click.option("--vmaf/--no-vmaf", default=True, help="Measure VMAF, which takes longer than encoding.")
@o.options_of(CodingOptions, only=("preset", "tune"))
@o.options_of(InputOptions, ThreadOptions)
def compare(inputs: list[str], output: Path, **given: Any) -> None:
    """Run several methods at several rates, and write tables, plots and one HTML page."""
    from mvrc._study.compare import PAGE, compare
    from mvrc._study.summary import delta_lines, run_line

    comparison = compare(inputs, output, progress=lambda run: click.echo(run_line(run)), **given)
    written = f"Wrote {output / PAGE}, with JSON and CSV beside it"
    for line in [*comparison.notes, *delta_lines(comparison), written]:
        click.echo(line)
