"""Decoding, as users call it."""

import os
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from fractions import Fraction
from pathlib import Path

from mvrc._containers.y4m import ViewWriter
from mvrc._errors import InputError
from mvrc._files import check_output
from mvrc._inputs.mvc.stream import open_stream
from mvrc._pictures.clip import Clip, rate_text
from mvrc._pictures.frames import Frame, FrameSet
from mvrc._pictures.source import InputOptions

_MOVIE_SUFFIXES = (".mp4", ".mkv", ".mov", ".y4m")


@dataclass(frozen=True, kw_only=True)
class Decoded:
    paths: list[Path]  # the files written
    views: int
    frames: int  # of one view
    notes: list[str]  # what is left out, or should be known


def read_views(
    stream: str | os.PathLike[str],
    *,
    swap_views: bool = False,
    offset: int | str | Sequence[int] | None = None,
    start: str | float | Fraction | None = None,
    frames: int | None = None,
    crop: str | Sequence[int] | None = None,
    scale: str | tuple[int, int] | None = None,
) -> Iterator[tuple[Frame, ...]]:
    """The views of each frame, left to right, each a tuple of `y`, `u` and `v` arrays (8-bit 4:2:0).

    This call reads every picture's headers, and the seals of mvrc's own streams, and raises InputError for a
    fault in them. Damage inside another encoder's slices raises it when that frame is reached.

    The keywords are those of `mvrc.encode`. Interlaced views stay woven, unless they are scaled.
    """
    options = InputOptions.parse(InputOptions.among(locals()))
    opened = open_stream(Path(stream), limit=None if options.start or options.offset else options.frames)
    if options == InputOptions():
        return opened.read()
    from mvrc._inputs.open import fit_views
    from mvrc._pictures.deinterlacing import deinterlace

    clip = Clip(
        name=str(stream), format=opened.format, reader=opened.read, frames=opened.frames, views=opened.views
    )
    if options.scale and opened.index.top_first is not None:
        clip = deinterlace(clip, top_first=opened.index.top_first)
    return fit_views(clip, options).read()


def decode(
    stream: str | os.PathLike[str],
    output: str | os.PathLike[str],
    *,
    dependent: str | os.PathLike[str] | None = None,
    layout: str | None = None,
    overwrite: bool = False,
    progress: Callable[[int, int], None] | None = None,
) -> Decoded:
    """Write view0.y4m and onward in the folder `output`, the base view first.

    `dependent` is the file with the dependent view, where there are two and their names do not pair them.
    With a `layout` (sbs, tb or anaglyph), `output` is one file that any player shows. `progress` is
    called with the frames done and their total.
    """
    path, target = Path(stream), Path(output)
    if layout is not None:
        from mvrc._decoding.preview import LAYOUTS, write_preview  # slow to import
        from mvrc._inputs.mvc.clip import clip_of

        if (layout := str(layout).lower()) not in LAYOUTS:
            raise InputError(f"--layout is {layout!r}; choose {', '.join(LAYOUTS)}")
        check_output(target, inputs=[path], overwrite=overwrite)
    elif target.suffix.lower() in _MOVIE_SUFFIXES and not target.is_dir():
        raise InputError(f"{target} names one file; add --layout sbs, tb or anaglyph, or name a folder")
    opened = open_stream(path, Path(dependent) if dependent else None)

    def counted(frame_sets: Iterator[FrameSet], total: int) -> Iterator[FrameSet]:
        for done, views in enumerate(frame_sets, start=1):
            yield views
            if progress:
                progress(done, total)

    if layout is not None:
        check_output(target, inputs=opened.file.paths, overwrite=overwrite)
        clip = clip_of(opened, InputOptions())
        frames, notes = clip.frames or 0, list(clip.notes)
        notes += write_preview(
            target, clip.format, counted(clip.read(), frames), layout, companions=clip.companions
        )
        if opened.views > 2:
            notes.append(f"The preview shows the first two of {opened.views} views.")
        return Decoded(paths=[target], views=opened.views, frames=frames, notes=notes)
    notes = opened.notes()
    if opened.clock.fps is None:
        notes.append(f"{path} states no frame rate, so {rate_text(opened.format.fps)} is written.")
    if opened.left_first != opened.base_first:
        notes.append(f"The base view of {path}, view0.y4m, is the right eye.")
    with ViewWriter(
        target,
        opened.format,
        opened.views,
        inputs=opened.file.paths,
        overwrite=overwrite,
        top_first=opened.index.top_first,
    ) as writer:
        for views in counted(opened.borrow(opened.base_first), opened.frames):
            writer.write(views)
    return Decoded(paths=writer.paths, views=opened.views, frames=opened.frames, notes=notes)
