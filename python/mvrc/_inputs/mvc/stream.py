"""An MVC stream in any file, indexed: what it holds, and every view of any range of its frames."""

import os
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field
from fractions import Fraction
from functools import cached_property, lru_cache
from pathlib import Path

import numpy as np

from mvrc._containers.tracks.coded import CodedFile, Position
from mvrc._containers.tracks.opening import open_tracks
from mvrc._errors import InputError
from mvrc._h264.reading.components import AccessUnit
from mvrc._h264.reading.index import FrameError, Indexer, MissingView, StreamIndex
from mvrc._h264.reading.units import UnitParser
from mvrc._h264.syntax.bits import BitstreamError, Unsupported
from mvrc._inputs.mvc.clock import Clock, clock_of, time_text
from mvrc._pictures.clip import DEFAULT_FPS
from mvrc._pictures.frames import Frame, FrameSet, VideoFormat


class OnlyBaseView(InputError):
    """The file should have a dependent view, and has none at all."""


@contextmanager
def refusing_damage(path: Path, fps: Fraction | None = None) -> Iterator[None]:
    """Turns what goes wrong in reading into a message for the user."""
    try:
        yield
    except FrameError as error:
        where = f" at frame {error.frame} ({time_text(error.frame, fps or DEFAULT_FPS)})"
        raise _refusal(path, error.cause, where, error.frame) from error
    except BitstreamError as error:
        raise _refusal(path, error, "", 0) from error
    except OSError as error:
        raise InputError(f"cannot read {error.filename or path}: {error.strerror}; check the path") from error


def _refusal(path: Path, cause: BitstreamError, where: str, frame: int) -> InputError:
    if isinstance(cause, Unsupported):
        return InputError(f"{path} cannot be decoded exactly: it has {cause}{where}; use another decoder")
    if isinstance(cause, MissingView):
        return InputError(
            f"the dependent view of {path} is missing or ends early{where}; rip or copy it again, "
            f"or encode what is whole with --frames {frame}"
        )
    return InputError(f"{path} is damaged or truncated{where}: {cause}; use an intact copy")


@dataclass(frozen=True)
class OpenStream:
    path: Path
    file: CodedFile
    index: StreamIndex[Position]
    clock: Clock

    @property
    def format(self) -> VideoFormat:
        return self.index.sequences[0].video_format(self.clock.fps or DEFAULT_FPS)

    @property
    def views(self) -> int:
        return len(self.index.view_ids)

    @property
    def frames(self) -> int:
        return self.index.frames

    @cached_property
    def base_first(self) -> list[int]:
        """The views' places in an access unit: the base view's, then the others' by view_id."""
        return [0, *sorted(range(1, self.views), key=self.index.view_ids.__getitem__)]

    @property
    def left_first(self) -> list[int]:
        return [1, 0] if self.views == 2 and self.file.right_eye_base else self.base_first

    def read(self, start: int = 0, stop: int | None = None) -> Iterator[FrameSet]:
        """The views of frames [start, stop), left to right, in arrays of their own."""
        for views in self.borrow(self.left_first, start, stop):
            yield tuple(Frame(*(plane.copy() for plane in view)) for view in views)

    def borrow(self, order: list[int], start: int = 0, stop: int | None = None) -> Iterator[FrameSet]:
        """The same without copying. The decoder still predicts from these arrays, so none may be changed."""
        from mvrc._h264.reading.decoder import EnteredTooLate, decode_frames

        stop = self.frames if stop is None else min(stop, self.frames)
        for tentative in (True, False) if start < stop else ():
            entry = self.index.entry_for(start, tentative=tentative)
            with suppress(EnteredTooLate), refusing_damage(self.path, self.clock.fps):
                for views in decode_frames(self.index, entry, self.file.units(entry.position), start, stop):
                    yield tuple(views[view] for view in order)
                    start += 1
                return

    def units(self) -> Iterator[tuple[AccessUnit, int]]:
        """Each access unit from the first key frame on, with its frame's place in display order."""
        position, parser, _ = self.index.entries[0]
        parser = parser.copy()
        with refusing_damage(self.path, self.clock.fps):
            try:
                for located in self.file.units(position):
                    if unit := parser.parse(located.nal_units):
                        yield unit, int(self.index.display.numbers[unit.index])
            except BitstreamError as error:
                raise FrameError(error, self.index.frame_near(parser.frames - 1)) from error

    def require_unchanged(self) -> None:
        if (changed := self.index.seals.changed_frame) is not None:
            frame = self.index.frame_near(changed)
            with refusing_damage(self.path, self.clock.fps):
                raise FrameError(BitstreamError(f"the GOP of frame {frame} fails its checksum"), frame)

    def notes(self) -> list[str]:
        """What the user should know of the frames that are given."""
        index, fps = self.index, self.format.fps
        notes = []
        if index.undecodable:
            notes.append(
                f"{self.path} was cut: {index.undecodable} frames lack their references and are left out."
            )
        if index.seals.ends_early:
            notes.append(f"{self.path} ends at a key frame, before the end of the stream that mvrc wrote.")
        if holes := index.display.holes:
            places = f" in {len(holes)} places, first" * (len(holes) > 1)
            where = f"before frame {holes[0]} ({time_text(holes[0], fps)})"
            notes.append(f"{self.path} seems to lack frames{places} {where}.")
        return notes


def new_parser(file: CodedFile) -> UnitParser:
    parser = UnitParser()
    parser.store.add_header(*file.header_sets)
    return parser


def index_stream(path: Path, file: CodedFile, limit: int | None = None) -> OpenStream:
    """Reads the headers of every picture, or with a `limit` of at least so many frames."""
    with refusing_damage(path):
        stamps = tuple((s.st_ino, s.st_size, s.st_mtime_ns, s.st_ctime_ns) for s in map(os.stat, file.paths))
    index = _indexed(path, _Keyed(file, stamps), limit)
    stream = OpenStream(path, file, index, clock_of(index, file))
    if stream.views == 1 and (file.says_stereo or index.declares_views):
        raise OnlyBaseView(
            f"{path} is marked as 3D, but its dependent view is missing; rip it again with the MVC track, "
            "or name the disc's .ssif"
        )
    if stream.views == 1 and not index.seals.found_any:
        raise OnlyBaseView(
            f"{path} is another encoder's H.264 stream with one view: the dependent view of an MVC stream is "
            "missing; name both files of a pair, or the disc's .ssif"
        )
    return stream


def open_stream(path: Path, dependent: Path | None = None, *, limit: int | None = None) -> OpenStream:
    """Damage to any header, or to anything under mvrc's seals, is refused here, before any picture."""
    with refusing_damage(path):
        file = open_tracks(path, dependent)
    stream = index_stream(path, file, limit)
    stream.require_unchanged()
    return stream


@dataclass(frozen=True)
class _Keyed:
    """A file, which counts as the same for as long as it is unchanged on the disk."""

    file: CodedFile = field(compare=False)
    stamps: tuple[tuple[int, ...], ...]


@lru_cache(maxsize=2)  # a batch worker opens a title again for each of its chunks
def _indexed(path: Path, keyed: _Keyed, limit: int | None) -> StreamIndex[Position]:
    file = keyed.file
    with refusing_damage(path):
        indexer: Indexer[Position] = Indexer(new_parser(file))
    try:
        with refusing_damage(path):
            units = file.units()
        index = indexer.run(units, limit)
    except FrameError:
        fps = indexer.first and indexer.first.header.sps.vui.timing.fps
        with refusing_damage(path, fps or file.fps):
            raise
    if index is None:
        raise InputError(f"{path} holds no H.264 key frame with its parameter sets; use an intact copy")
    if index.complete:
        with refusing_damage(path, clock_of(index, file).fps):
            _check_whole(file, index)
    return index


def _check_whole(file: CodedFile, index: StreamIndex[Position]) -> None:
    """FFmpeg steps over a container's damage, which shows as the first gap in the times, or their end."""
    try:
        file.check_whole()
    except BitstreamError as error:
        slots = clock_of(index, file).slots
        gaps = () if slots is None else np.flatnonzero(np.diff(slots) > 1) + 1
        raise FrameError(error, int(next(iter(gaps), index.frames))) from error
