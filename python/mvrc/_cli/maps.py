"""mvrc maps"""

from pathlib import Path
from typing import Annotated

from typer import Option, echo

from mvrc._cli.options import Fps, Frames, Inputs, Layout, Overwrite, RawSize, SwapViews


def command(
    inputs: Inputs,
    output: Annotated[Path, Option("--output", "-o", metavar="DIR", help="The folder for the pictures.")],
    frame: Annotated[int, Option(metavar="N", help="The frame to draw, counted from 0.")] = 0,
    max_disparity: Annotated[
        int | None,
        Option(
            metavar="PIXELS", help="How far to match each way.  [default: a quarter of the width, up to 255]"
        ),
    ] = None,
    layout: Layout = None,
    swap_views: SwapViews = False,
    raw_size: RawSize = None,
    fps: Fps = None,
    frames: Frames = None,
    overwrite: Overwrite = False,
) -> None:
    """Draw one frame's JND, BJND, disparity and motion as pictures."""
    from mvrc._study.footage import open_input
    from mvrc._study.maps import draw_maps

    source = open_input(
        inputs, layout=layout, swap_views=swap_views, raw_size=raw_size, fps=fps, frames=frames
    )
    lines = draw_maps(source, output, frame=frame, max_disparity=max_disparity, overwrite=overwrite)
    for line in [*source.notes, f"Wrote to {output}:", *lines]:
        echo(line)
