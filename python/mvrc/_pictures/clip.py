"""The one implementation of `Source`. Readers make a clip, and each later stage derives one from another."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, replace
from fractions import Fraction
from itertools import islice
from pathlib import Path
from typing import Literal, Self

from mvrc._errors import InputError
from mvrc._pictures.frames import Frame, FrameSet, VideoFormat
from mvrc._pictures.source import Companion, Source

Reader = Callable[[int, int | None], Iterator[FrameSet]]

DEFAULT_FPS = Fraction(25)
_SYNC_SECONDS = Fraction(1, 50)  # a drift that nobody notices
MAX_PIXELS = 2 * 139_264 * 256 + 2**20  # two packed views of level 6.2's MaxFS, and a decoder's margins


@dataclass(frozen=True)
class Packing:
    """How one picture, or one sequence, holds two views."""

    kind: Literal["sbs", "tb", "alternate", "mono"]
    half: bool | None = False  # each view is squeezed to half its size; None if that is not known
    right_first: bool = False


@dataclass(frozen=True, kw_only=True)
class Clip:
    """Until `combine.finish`, sizes may be odd and chroma may be finer than 4:2:0."""

    name: str  # as messages call it
    format: VideoFormat
    reader: Reader
    frames: int | None
    views: int = 1
    rereadable: bool = True
    paths: tuple[Path, ...] = ()
    notes: tuple[str, ...] = ()
    companions: tuple[Companion, ...] = ()
    tag: Packing | str | None = None  # what the file says of itself; a name, if it cannot be unpacked
    first: Callable[[], FrameSet] | None = None  # a look at an input that can be read only once

    @classmethod
    def of(cls, source: Source) -> Self:
        return cls(
            name="the input",
            format=source.format,
            reader=source.read,
            frames=source.frames,
            views=source.views,
            rereadable=source.rereadable,
            paths=tuple(source.paths),
            notes=tuple(source.notes),
            companions=tuple(source.companions),
        )

    def read(self, start: int = 0, stop: int | None = None) -> Iterator[FrameSet]:
        if self.frames is not None:
            stop = self.frames if stop is None else min(stop, self.frames)
        return iter(()) if stop is not None and start >= stop else self.reader(start, stop)

    def noting(self, *notes: str) -> Self:
        return replace(self, notes=self.notes + notes)

    def mapped(self, change: Callable[[FrameSet], FrameSet]) -> Self:
        return replace(self, reader=lambda start, stop: map(change, self.read(start, stop)))

    def each_frame(self, change: Callable[[Frame], Frame]) -> Self:
        return self.mapped(lambda frame_set: tuple(map(change, frame_set)))


def read_once(name: str, frame_sets: Iterable[FrameSet]) -> Reader:
    unread = [frame_sets]

    def reader(start: int, stop: int | None) -> Iterator[FrameSet]:
        if not unread:
            raise InputError(f"{name} can be read only once; save it to a file first")
        return islice(unread.pop(), start, stop)

    return reader


def frame_rate(
    name: str, stated: Fraction | None, asked: Fraction | None
) -> tuple[Fraction, tuple[str, ...]]:
    """The rate to use, and the note that the user is owed."""
    if asked and stated and asked != stated:
        return asked, (
            f"{name}: every frame is kept, and plays at {rate_text(asked)}, not {float(stated):.5g}.",
        )
    if rate := asked or stated:
        return rate, ()
    return DEFAULT_FPS, (f"No frame rate is given, so {rate_text(DEFAULT_FPS)} is assumed; --fps sets it.",)


def sync_obstacle(frames: int, stated: Fraction, used: Fraction) -> str | None:
    """Why sound would not stay in sync, if it would not."""
    return "--fps changes the video's speed" if frames * abs(1 / used - 1 / stated) > _SYNC_SECONDS else None


def rate_text(fps: Fraction) -> str:
    return f"{float(fps):.5g} frames a second"
