"""A user's input, opened once and then read as often as a study needs."""

from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from mvrc._containers.y4m import ViewWriter
from mvrc._inputs.open import open_source
from mvrc._pictures.frames import Frame
from mvrc._pictures.source import InputOptions, Source


def open_input(inputs: Any, **options: object) -> Source:
    """`options` are those of `encode` that describe the input."""
    return open_source(inputs, InputOptions.parse(options))


@dataclass(frozen=True)
class StoredView:
    """One view in a y4m file. Each iteration reads it again, so no clip is ever held in memory."""

    path: Path

    def __iter__(self) -> Iterator[Frame]:
        return (frame for (frame,) in open_input(self.path, layout="mono").read())


def stored_views(folder: Path, views: int) -> list[StoredView]:
    return [StoredView(folder / f"view{view}.y4m") for view in range(views)]


def store(source: Source, folder: Path) -> tuple[list[StoredView], int]:
    """Decodes and converts the input once, which also serves a pipe. Gives the views and their length."""
    frames = 0
    with ViewWriter(folder, source.format, source.views) as writer:
        for views in source.read():
            writer.write(views)
            frames += 1
    return stored_views(folder, source.views), frames
