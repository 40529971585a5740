from collections.abc import Iterator
from typing import TYPE_CHECKING, Any

import click

from mvrc._cli import options as o
from mvrc._pictures.source import InputOptions
from mvrc._units import format_time

if TYPE_CHECKING:
    from mvrc._inputs.probing import Probe, ProbedTrack


def _track(track: "ProbedTrack", with_input: bool) -> str:
    what = ", ".join(filter(None, (track.codec, track.language, track.title)))
    fate = {None: "left out", track.codec: "copied"}.get(track.becomes, f"becomes {track.becomes}")
    return f"{track.kind} {track.index}{f' of {track.input}' * with_input}{f' ({what})' * bool(what)}: {fate}"


def _lines(found: "Probe") -> Iterator[tuple[str, str]]:
    order = f", {found.eye_order} eye first" if found.eye_order else ""
    yield "Views", f"{found.views}, {found.layout}{order}"
    pixels = "square pixels" if found.pixel_aspect == 1 else f"pixels of {found.pixel_aspect:.3g}:1"
    yield "Picture", f"{found.width}x{found.height} each, {pixels}, shown at {found.display_aspect:.2f}:1"
    length = f"{found.frames} frames, {format_time(found.seconds)}" if found.seconds else "length unknown"
    yield "Time", f"{found.fps:.5g} frames a second, {length}"
    colour = found.colour
    named = {"matrix": colour.matrix, "primaries": colour.primaries, "transfer": colour.transfer}
    stated = ", ".join(f"{key} {value}" for key, value in named.items() if value) or "no colour tags"
    yield "Colour", f"8-bit 4:2:0, {colour.range} range, {stated}"
    for pair in found.stereo:
        which = f"views {pair.views[0]} and {pair.views[1]}: " if found.views > 2 else ""
        if pair.vertical_shift is not None:
            yield "Rows", which + (f"{abs(pair.vertical_shift)} apart" if pair.vertical_shift else "in line")
        if pair.parallax:
            near, far = pair.parallax
            yield "Depth", f"{which}parallax from {near:+g}% (near) to {far:+g}% (far) of the width"
    for track in found.tracks:
        yield "Track", _track(track, len(found.inputs) > 1)
    if carried := ["chapters"] * found.chapters + list(found.tags):
        yield "Carried", ", ".join(carried)
    yield from (("Note", note) for note in found.notes)


@o.command("mvrc probe film.mkv", "mvrc probe left.mp4 right.mp4 --offset auto --crop auto --json")
@o.inputs
@click.option("--json", "as_json", is_flag=True, help="Print JSON instead of text.")
@click.option(
    "--format", default="mkv", metavar="mkv|mp4|264", help="Plan the tracks for this.  [default: mkv]"
)
@o.options_of(InputOptions)
def probe(inputs: list[str], as_json: bool, **given: Any) -> None:
    """Show how the input would be read, and whether its eyes look swapped or misaligned."""
    from mvrc._cli.console import console, print_remarks
    from mvrc._inputs.probing import probe

    found = probe(inputs, **{name: value for name, value in given.items() if value is not None})
    if as_json:
        click.echo(found.to_json())
        return
    for heading, text in _lines(found):
        console().print(f"{heading:<9}{text}")
    print_remarks("warning", found.warnings)
