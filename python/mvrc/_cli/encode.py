from pathlib import Path

from mvrc._cli import options as o
from mvrc._encoding.settings import Settings


@o.command(
    "mvrc encode left.mp4 right.mp4 -o film.mkv --bitrate 8M",
    "mvrc encode side-by-side.mp4 --layout sbs -o film.mkv --quality 20",
)
@o.inputs
@o.output("OUT", "A .mkv, .mp4 or .264 file.")
@o.overwrite
@o.path_option("--report", metavar="FILE.json", help="Write each picture's figures.")
@o.path_option("--recon", metavar="DIR", help="Write the views as decoders will see them.")
@o.options_of(Settings)
def encode(
    inputs: list[str], output: Path, overwrite: bool, report: Path | None, recon: Path | None, **given: object
) -> None:
    """Encode views to one H.264 MVC file."""
    from mvrc._cli.console import print_remarks, print_summary, progress_bar
    from mvrc._encoding.api import run_job
    from mvrc._encoding.job import prepare

    job = prepare(inputs, output, Settings.parse(given), overwrite=overwrite)
    with progress_bar(job.notes, job.source.warnings) as progress:
        result = run_job(job, report=report, recon=recon, overwrite=overwrite, progress=progress)
    print_remarks("note", result.notes[len(job.notes) :])
    print_summary(result)
