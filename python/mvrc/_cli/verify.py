from pathlib import Path

from click import argument, echo

from mvrc._cli import options as o


@o.command("mvrc verify film.mkv")
@argument("stream", type=Path)
def verify(stream: Path) -> None:
    """Check that every view decodes, and that the level and the buffer hold."""
    from mvrc._decoding.verification import verify
    from mvrc._units import format_rate

    found = verify(stream)
    pictures = f"{found.width}x{found.height} at {found.fps:.5g} fps"
    echo(f"Stream    {found.profile}, {pictures}, {format_rate(found.bitrate)}")
    echo(f"Pictures  all decode (views: {found.views}, frames: {found.frames})")
    echo(f"Level     {found.level} holds")
    if found.maxrate is None:
        echo("Buffer    none is declared")
    else:
        rate = f"{'a constant' if found.cbr else 'up to'} {format_rate(found.maxrate)}"
        echo(f"Buffer    {found.bufsize} bits at {rate} holds, with {found.lowest_buffer_bits} bits to spare")
    echo("OK")
