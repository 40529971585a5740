"""Options that several commands share."""

from typing import Annotated

from typer import Argument, Option

Inputs = Annotated[
    list[str],
    Argument(metavar="INPUT...", help="One input a view, left to right; or one that holds them all."),
]
Layout = Annotated[
    str | None, Option(help="How one input holds its views: sbs, half-sbs, tb, half-tb, alternate or mono.")
]
SwapViews = Annotated[bool, Option("--swap-views", help="The input has the right eye first.")]
RawSize = Annotated[str | None, Option(metavar="WxH", help="The picture size of raw YUV input.")]
Fps = Annotated[str | None, Option(metavar="R", help="The frame rate, such as 25 or 30000/1001.")]
Frames = Annotated[int | None, Option(metavar="N", help="Use only the first N frames.")]
Threads = Annotated[int | None, Option(metavar="N", help="Threads to use.  [default: every core]")]
Overwrite = Annotated[bool, Option("--overwrite", help="Replace output that already exists.")]
