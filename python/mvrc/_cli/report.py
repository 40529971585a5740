from pathlib import Path

import click

from mvrc._cli import options as o


@o.command("mvrc encode left.mp4 right.mp4 -o film.mkv --report film.json", "mvrc report film.json")
@click.argument("file", type=Path, metavar="FILE.json")
@o.output("FILE.html", "The page.  [default: beside the report]", required=False)
@o.overwrite
def report(file: Path, output: Path | None, overwrite: bool) -> None:
    """Make one HTML page from an encode's report: rate, quality and buffer over time."""
    from mvrc._study.report import write_report_page

    click.echo(f"Wrote {write_report_page(file, output, overwrite=overwrite)}")
