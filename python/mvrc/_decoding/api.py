"""Decoding, as users call it."""

import os
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from pathlib import Path

from mvrc._containers.y4m import ViewWriter
from mvrc._decoding.preview import LAYOUTS, write_preview
from mvrc._errors import InputError
from mvrc._files import check_output
from mvrc._inputs.mvc.stream import open_stream
from mvrc._pictures.frames import Frame

_MOVIE_SUFFIXES = (".mp4", ".mkv", ".mov", ".y4m")


@dataclass(frozen=True, kw_only=True)
class Decoded:
    paths: list[Path]  # the files written
    views: int
    frames: int  # of one view
    notes: list[str]  # what a preview leaves out


def read_views(stream: str | os.PathLike[str]) -> Iterator[tuple[Frame, ...]]:
    """The views of each instant, left to right, each a tuple of `y`, `u` and `v` arrays (8-bit 4:2:0).

    The whole stream is checked by this call: a foreign, truncated or damaged one raises InputError here.
    """
    return open_stream(Path(stream)).read()


def decode(
    stream: str | os.PathLike[str],
    output: str | os.PathLike[str],
    *,
    layout: str | None = None,
    overwrite: bool = False,
    progress: Callable[[int, int], None] | None = None,
) -> Decoded:
    """Write view0.y4m and onward in the folder `output`.

    With a `layout` (sbs, tb or anaglyph), `output` is one file that any player shows. `progress` is
    called with the frames done and their total.
    """
    path, target = Path(stream), Path(output)
    if layout is not None:
        if (layout := str(layout).lower()) not in LAYOUTS:
            raise InputError(f"--layout is {layout!r}; choose {', '.join(LAYOUTS)}")
        check_output(target, inputs=[path], overwrite=overwrite)
    elif target.suffix.lower() in _MOVIE_SUFFIXES and not target.is_dir():
        raise InputError(f"{target} names one file; add --layout sbs, tb or anaglyph, or name a folder")
    opened = open_stream(path)

    def instants() -> Iterator[tuple[Frame, ...]]:
        for done, views in enumerate(opened.read(), start=1):
            yield views
            if progress:
                progress(done, opened.frames)

    if layout is not None:
        notes = write_preview(target, opened.format, instants(), layout, audio_from=path)
        if opened.views > 2:
            notes.append(f"The preview shows the first two of {opened.views} views.")
        return Decoded(paths=[target], views=opened.views, frames=opened.frames, notes=notes)
    with ViewWriter(target, opened.format, opened.views, inputs=[path], overwrite=overwrite) as writer:
        for views in instants():
            writer.write(views)
    return Decoded(paths=writer.paths, views=opened.views, frames=opened.frames, notes=[])
