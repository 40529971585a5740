"""What the encoder asks of its input, whatever form that has."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from fractions import Fraction
from pathlib import Path
from typing import Protocol

from mvrc._pictures.frames import Frame, VideoFormat


@dataclass(frozen=True)
class InputOptions:
    layout: str | None = None
    swap_views: bool = False
    raw_size: tuple[int, int] | None = None
    fps: Fraction | None = None
    frames: int | None = None


@dataclass(frozen=True)
class Companion:
    """An input that also holds sound, subtitles or chapters, and where the pictures lie on its clock."""

    path: Path
    start: Fraction  # seconds
    stop: Fraction | None = None  # set where only part of the video is used
    obstacle: str | None = None  # why its tracks cannot be carried over


class Source(Protocol):
    @property
    def format(self) -> VideoFormat: ...

    @property
    def views(self) -> int: ...

    @property
    def frames(self) -> int | None:
        """How many frames of each view `read` gives, or None for a pipe or an iterator."""

    @property
    def rereadable(self) -> bool:
        """Whether `read` may be called more than once."""

    @property
    def paths(self) -> Sequence[Path]:
        """Every file that is read, so that no output replaces one."""

    @property
    def notes(self) -> Sequence[str]:
        """What was inferred or converted, a sentence each, for the user."""

    @property
    def companions(self) -> Sequence[Companion]: ...

    def read(self, start: int = 0, stop: int | None = None) -> Iterator[tuple[Frame, ...]]:
        """The frames numbered [start, stop), left to right. Frames are never changed later."""
