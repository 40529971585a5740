"""mvrc decode"""

from typing import Annotated

from typer import Argument, Option, echo

from mvrc._cli.options import Overwrite


def command(
    stream: Annotated[str, Argument(metavar="STREAM", help="A .264, .mkv or .mp4 file that mvrc encoded.")],
    output: Annotated[
        str,
        Option("--output", "-o", metavar="DIR", help="The folder for the views; with --layout, one file."),
    ],
    layout: Annotated[str | None, Option(help="Write one playable file: sbs, tb or anaglyph.")] = None,
    overwrite: Overwrite = False,
) -> None:
    """Give back every view, as DIR/view0.y4m and onward or as one playable file."""
    from rich.console import Console
    from rich.progress import Progress

    from mvrc._decoding.api import decode

    console = Console(stderr=True)
    with Progress(console=console, transient=True, disable=not console.is_terminal) as bar:
        task = bar.add_task("Decoding", total=None)
        decoded = decode(
            stream,
            output,
            layout=layout,
            overwrite=overwrite,
            progress=lambda done, total: bar.update(task, completed=done, total=total),
        )
    for note in decoded.notes:
        echo(note, err=True)
    for path in decoded.paths:
        echo(f"Wrote {path} ({decoded.frames} frames)")
