from pathlib import Path

import click

from mvrc._cli import options as o
from mvrc._pictures.source import InputOptions


@o.command("mvrc maps left.mp4 right.mp4 -o maps --frame 100")
@o.inputs
@o.output("DIR", "The folder for the pictures.")
@o.overwrite
@click.option("--frame", default=0, metavar="N", help="The frame to draw, counted from 0.  [default: 0]")
@click.option(
    "--max-disparity",
    type=int,
    metavar="PIXELS",
    help="How far to match each way.  [default: a quarter of the width, up to 255]",
)
@o.options_of(InputOptions)
def maps(
    inputs: list[str], output: Path, overwrite: bool, frame: int, max_disparity: int | None, **given: object
) -> None:
    """Draw one frame's JND, BJND, disparity and motion as pictures."""
    from mvrc._study.footage import open_input
    from mvrc._study.maps import draw_maps

    source = open_input(inputs, **given)
    lines = draw_maps(source, output, frame=frame, max_disparity=max_disparity, overwrite=overwrite)
    for line in [*source.notes, *source.warnings, f"Wrote to {output}:", *lines]:
        click.echo(line)
