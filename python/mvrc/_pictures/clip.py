"""The one implementation of `Source`. Readers make a clip, and each later stage derives one from another."""

import math
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, replace
from fractions import Fraction
from itertools import islice
from pathlib import Path
from typing import Literal, Self

from mvrc._errors import InputError
from mvrc._pictures.frames import Frame, FrameSet, VideoFormat
from mvrc._pictures.pixels import Margins, cut
from mvrc._pictures.source import Companion, Source

Reader = Callable[[int, int | None], Iterator[FrameSet]]

DEFAULT_FPS = Fraction(25)
_SYNC_SECONDS = Fraction(1, 50)  # a drift that nobody notices
_SAMPLED_SECONDS = 180
_SAMPLED_STEP = 10  # frames between samples of a pipe
_SEEKING_STEP = 50  # frames; to nearer samples it is quicker to read on
MAX_PIXELS = 2 * 139_264 * 256 + 2**20  # two packed views of level 6.2's MaxFS, and a decoder's margins


@dataclass(frozen=True)
class Packing:
    """How one picture, or one sequence, holds two views."""

    kind: Literal["sbs", "tb", "alternate", "mono"]
    half: bool | None = False  # each view is squeezed to half its size; None if that is not known
    right_first: bool = False
    shown_whole: bool = False  # Matroska's display size is the whole picture's, as is right for half views


@dataclass(frozen=True)
class Onset:
    """When a file says that its first frame was shot."""

    container: str
    seconds: Fraction | None = None  # on the container's clock
    timecode: str | None = None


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
    warnings: tuple[str, ...] = ()
    companions: tuple[Companion, ...] = ()
    tag: Packing | str | None = None  # what the file says of itself; a name, if it cannot be unpacked
    first: Callable[[], FrameSet] | None = None  # a look at an input that can be read only once
    seeks: bool = True  # a range costs no more than its own GOPs
    lead_in: float = 0  # the frames of those that precede it, on average
    speed: Fraction = Fraction(1)  # by which --fps quickens the input
    onset: Onset | None = None
    layout: str = "multiview"  # how the input held several views
    right_first: bool = False  # and whether in the opposite order

    @classmethod
    def of(cls, source: Source) -> Self:
        return cls(
            name="the input",
            format=source.format,
            reader=source.read,
            frames=source.frames,
            views=source.views,
            rereadable=source.rereadable,
            seeks=source.seeks,
            lead_in=source.lead_in,
            paths=tuple(source.paths),
            notes=tuple(source.notes),
            warnings=tuple(source.warnings),
            companions=tuple(source.companions),
        )

    @property
    def own_fps(self) -> Fraction:
        """The frames in a second of the input's own clock."""
        return self.format.fps / self.speed

    def read(self, start: int = 0, stop: int | None = None) -> Iterator[FrameSet]:
        if self.frames is not None:
            stop = self.frames if stop is None else min(stop, self.frames)
        return iter(()) if stop is not None and start >= stop else self.reader(start, stop)

    def samples(self, count: int) -> Iterator[FrameSet]:
        """Up to `count` frames, spread over the clip, or over its opening if it cannot seek."""
        opening = math.ceil(_SAMPLED_SECONDS * self.format.fps)
        if self.frames is None:
            return islice(self.read(0, _SAMPLED_STEP * count), 0, None, _SAMPLED_STEP)
        length = self.frames if self.seeks else min(self.frames, opening)
        step = math.ceil(length / count)
        if not self.seeks or step < _SEEKING_STEP:
            return islice(self.read(0, length), step // 2, None, step)
        return (frame_set for at in range(step // 2, length, step) for frame_set in self.read(at, at + 1))

    def noting(self, *notes: str) -> Self:
        return replace(self, notes=self.notes + notes)

    def mapped(self, change: Callable[[FrameSet], FrameSet]) -> Self:
        return replace(self, reader=lambda start, stop: map(change, self.read(start, stop)))

    def each_frame(self, change: Callable[[Frame], Frame]) -> Self:
        return self.mapped(lambda frame_set: tuple(map(change, frame_set)))

    def swapped(self) -> Self:
        return replace(self.mapped(lambda frame_set: frame_set[::-1]), right_first=not self.right_first)

    def cropped(self, margins: Margins) -> Self:
        format, first = self.format, self.first
        return replace(
            self.each_frame(lambda frame: cut(frame, margins)),
            format=replace(
                format,
                width=format.width - margins.left - margins.right,
                height=format.height - margins.top - margins.bottom,
            ),
            first=first and (lambda: tuple(cut(frame, margins) for frame in first())),
        )

    def part(self, first: int, count: int | None = None) -> Self:
        """`count` frames or all, from the frame `first` on, with the sound that belongs to them."""

        def read(start: int, stop: int | None) -> Iterator[FrameSet]:
            stop = min((end for end in (stop, count) if end is not None), default=None)
            return self.read(first + start, None if stop is None else first + stop)

        def moved(companion: Companion) -> Companion:
            start = companion.start + first / self.own_fps
            stop = companion.stop if count is None else start + count / self.own_fps
            return replace(companion, start=start, stop=stop)

        frames = self.frames and min(self.frames - first, count or self.frames)
        return replace(self, reader=read, frames=frames, companions=tuple(map(moved, self.companions)))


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


def frames_text(count: int) -> str:
    return "1 frame" if count == 1 else f"{count} frames"
