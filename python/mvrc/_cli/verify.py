from pathlib import Path

from click import argument, echo, option

from mvrc._cli import options as o


@o.command("mvrc verify film.mkv", "mvrc verify film.264 --bluray")
@argument("stream", type=Path)
@argument("dependent", type=Path, required=False)
@option("--bluray", is_flag=True, help="Also check every known limit of Blu-ray 3D.")
def verify(stream: Path, dependent: Path | None, bluray: bool) -> None:
    """Check that every view decodes, and that the level and the buffer hold.

    DEPENDENT is the file with the dependent view, where there are two and their names do not pair them.
    """
    from mvrc._cli.console import print_remarks
    from mvrc._decoding.verification import verify
    from mvrc._units import format_rate

    found = verify(stream, dependent=dependent, bluray=bluray)
    pictures = f"{found.width}x{found.height} at {found.fps:.5g} fps"
    echo(f"Stream    {found.profile}, {pictures}, {format_rate(found.bitrate)}")
    echo(f"Pictures  all decode (views: {found.views}, frames: {found.frames})")
    echo(f"Level     {found.level} holds")
    if found.maxrate is None:
        echo("Buffer    none is declared")
    else:
        rate = f"{'a constant' if found.cbr else 'up to'} {format_rate(found.maxrate)}"
        echo(f"Buffer    {found.bufsize} bits at {rate} holds, with {found.lowest_buffer_bits} bits to spare")
    if bluray:
        echo("Blu-ray   the known limits hold")
    print_remarks("warning", found.warnings)
    echo("OK, with a warning" if found.warnings else "OK")
