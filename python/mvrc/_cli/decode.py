from pathlib import Path

import click

from mvrc._cli import options as o


@o.command("mvrc decode film.mkv -o views", "mvrc decode film.mkv --layout anaglyph -o preview.mp4")
@click.argument("stream", type=Path)
@click.argument("dependent", type=Path, required=False)
@o.output("DIR", "The folder for the views; with --layout, one file.")
@o.overwrite
@click.option("--layout", metavar="sbs|tb|anaglyph", help="Write one file that any player shows.")
def decode(stream: Path, dependent: Path | None, output: Path, overwrite: bool, layout: str | None) -> None:
    """Give back every view, as DIR/view0.y4m and onward or as one playable file.

    DEPENDENT is the file with the dependent view, where there are two and their names do not pair them.
    """
    from mvrc._cli.console import progress_bar
    from mvrc._decoding.api import decode

    with progress_bar() as progress:
        decoded = decode(
            stream, output, dependent=dependent, layout=layout, overwrite=overwrite, progress=progress
        )
    for note in decoded.notes:
        click.echo(note, err=True)
    for path in decoded.paths:
        click.echo(f"Wrote {path} ({decoded.frames} frames)")
