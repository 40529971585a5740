"""mvrc report"""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option, echo

from mvrc._cli.options import Overwrite


def command(
    report: Annotated[Path, Argument(metavar="FILE.json", help="What encode --report wrote.")],
    output: Annotated[
        Path | None,
        Option("--output", "-o", metavar="FILE.html", help="The page.  [default: beside the report]"),
    ] = None,
    overwrite: Overwrite = False,
) -> None:
    """Make one HTML page from an encode's report: rate, quality and buffer over time."""
    from mvrc._study.report import write_report_page

    echo(f"Wrote {write_report_page(report, output, overwrite=overwrite)}")
