"""`decode --layout`: a conversion that is quick to make."""

from collections.abc import Iterable
from itertools import chain
from pathlib import Path

from mvrc._converting.passes import run
from mvrc._converting.plan import plan
from mvrc._converting.settings import ConversionSettings, check_suffix
from mvrc._pictures.clip import Clip, read_once
from mvrc._pictures.frames import FrameSet, VideoFormat
from mvrc._pictures.source import Companion

LAYOUTS = ("sbs", "tb", "anaglyph")


def write_preview(
    path: Path,
    format: VideoFormat,
    frame_sets: Iterable[FrameSet],
    layout: str,
    *,
    companions: tuple[Companion, ...] = (),
) -> list[str]:
    """Shows the first two views. Returns a note for each track that is converted or left out."""
    settings = ConversionSettings(
        to=layout, preset="fast", quality=None if path.suffix.lower() == ".y4m" else 16
    )
    check_suffix(path, settings)
    pairs = (views[:2] for views in frame_sets)
    first = next(pairs)
    clip = Clip(
        name=str(path),
        format=format,
        reader=read_once(str(path), chain([first], pairs)),
        frames=None,
        views=len(first),
        companions=companions,
    )
    return run(plan(clip, path, settings)).notes
