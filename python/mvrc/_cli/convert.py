from pathlib import Path

import click

from mvrc._cli import options as o
from mvrc._converting.settings import ConversionSettings
from mvrc._units import format_rate


@o.command(
    "mvrc convert rip.mkv --to sbs -o film.mkv",
    "mvrc convert left.mp4 right.mp4 --to spatial --baseline 63 --fov 70 -o film.mov",
)
@o.inputs
@o.output("OUT", "A .mkv, .mp4 or .mov file; or .y4m, uncompressed.")
@o.overwrite
@o.options_of(ConversionSettings)
def convert(inputs: list[str], output: Path, overwrite: bool, **given: object) -> None:
    """Write 3D video for televisions, headsets and phones, which play no MVC."""
    from mvrc._cli.console import print_remarks, progress_bar
    from mvrc._converting.passes import run
    from mvrc._converting.plan import prepare

    conversion = prepare(inputs, output, ConversionSettings.parse(given), overwrite=overwrite)
    with progress_bar(conversion.notes, conversion.source.warnings) as progress:
        result = run(conversion, progress=progress)
    print_remarks("note", result.notes[len(conversion.notes) :])
    click.echo(
        f"Wrote {result.output}: {result.frames} frames of {result.width}x{result.height}, {result.to}, "
        f"{result.bit_depth}-bit {result.codec or 'y4m'} at {format_rate(result.bitrate)}, "
        f"in {result.seconds:.1f} s ({result.frames / result.seconds:.1f} frames/s)."
    )
    print_remarks("warning", result.warnings)
