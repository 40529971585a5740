"""One quick pass over a stream's headers: its frames, their order and times, and where to enter it."""

import math
from array import array
from bisect import bisect_right
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Generic, NamedTuple, TypeVar

import numpy as np
from numpy.typing import NDArray

from mvrc._h264.levels import LEVELS
from mvrc._h264.parsing.messages import has_subtitle_depth, messages_of, read_pic_struct
from mvrc._h264.parsing.parameters import SequenceParameters
from mvrc._h264.parsing.slices import BOTTOM, FRAME, opens_intra_picture
from mvrc._h264.reading.components import AccessUnit
from mvrc._h264.reading.display import DROPPED, Display, DisplayOrder
from mvrc._h264.reading.grouping import LocatedUnit
from mvrc._h264.reading.seals import SealCheck, seal_among
from mvrc._h264.reading.units import UnitParser
from mvrc._h264.syntax import nal, sei
from mvrc._h264.syntax.bits import BitstreamError, Unsupported, require

P = TypeVar("P")

MAX_VIEWS = 128  # each has a decoder, and `decode` keeps a file open for it
_MAX_ENTRIES = 1024  # more are thinned out, so that memory does not grow with the film
_LONGEST_PAUSE = 10  # seconds; a shorter one is a picture that stays
_TOP_FIRST, _BOTTOM_FIRST = 3, 4  # pic_struct


class FrameError(Exception):
    """A BitstreamError, and the frame at which it was met."""

    def __init__(self, cause: BitstreamError, frame: int) -> None:
        super().__init__(cause, frame)
        self.cause, self.frame = cause, frame


class MissingView(BitstreamError):
    """From this frame on, or for a while, there is only the base view."""


class Entry(NamedTuple, Generic[P]):
    """A key unit or a tentative one, and the parser as it is just before it."""

    position: P
    parser: UnitParser
    tentative: bool


@dataclass(frozen=True, kw_only=True)
class StreamIndex(Generic[P]):
    sequences: tuple[SequenceParameters, ...]  # of each view in the first unit
    view_ids: tuple[int, ...]  # in coding order
    frames: int
    display: Display
    times: NDArray[np.float64]  # in display order; NaN where the container has none
    leaps: dict[int, P]  # the key frames, in display order, at which the container's clock starts anew
    entries: list[Entry[P]]
    top_first: bool | None  # None unless it is interlaced
    undecodable: int  # frames before the first key frame, or shown before one that follows a cut
    subtitle_depth: bool
    declares_views: bool  # whether it has a subset SPS
    complete: bool  # whether it was read to its end
    seals: SealCheck

    def frame_near(self, coded: int) -> int:
        """For a message: the place in display order of a frame in coding order, which may be out of range."""
        return max(int(self.display.numbers.take(coded, mode="clip")), 0)

    def entry_for(self, frame: int, *, tentative: bool) -> Entry[P]:
        """The latest from which `frame` decodes, or if `tentative` may decode."""
        numbers = self.display.numbers
        entries = [entry for entry in self.entries if tentative or not entry.tentative]
        after = bisect_right(entries, frame, key=lambda entry: int(numbers[entry.parser.frames]))
        return entries[max(after - 1, 0)]


class Indexer(Generic[P]):
    def __init__(self, parser: UnitParser) -> None:
        self.first: AccessUnit | None = None
        self._parser = parser
        self._order = DisplayOrder()
        self._seals = SealCheck()
        self._times = array("d")
        self._leaps: dict[int, P] = {}
        self._entries: list[Entry[P]] = []
        self._spacing = 1  # the frames from one entry to the next, at least
        self._top_first: bool | None = None
        self._skipped = 0
        self._subtitle_depth = False

    def run(self, units: Iterable[LocatedUnit[P]], limit: int | None = None) -> StreamIndex[P] | None:
        """None if there is no key frame. With a `limit`, it stops at a key frame beyond so many frames."""
        complete = False
        try:
            if complete := not any(self._add(located, limit) for located in units):
                self._seals.finish(stereo=self.first is not None and len(self.first.pictures) > 1)
        except BitstreamError as error:
            frame = self._order.first_lacking(self._seals.cuts)
            raise FrameError(error, max(frame - complete, 0)) from error
        return self._finish(self.first, complete=complete) if self.first else None

    def _add(self, located: LocatedUnit[P], limit: int | None) -> bool:
        """Whether that is enough."""
        position, time, nal_units = located
        parser = self._parser
        due = not self._entries or parser.frames >= self._entries[-1].parser.frames + self._spacing
        may_enter = not self._entries or any(map(opens_intra_picture, nal_units))
        before = parser.copy() if due and may_enter else None
        unit = parser.parse(nal_units, outline=True)
        if unit is None:
            if not self.first and any(nal.nal_type(each) in nal.SLICES for each in nal_units):
                require(not seal_among(messages_of(nal_units)), "it starts inside a GOP")
                self._skipped += 1
            return False
        lone = self.first is not None and len(unit.pictures) < len(self.first.pictures)
        if lone and unit.second_field:  # so its frame is not whole
            self._drop_frame(unit.index)
        if limit is not None and (unit.key or lone) and self._has_shown(limit, unit):
            return True
        self.first = self.first or _checked_first(unit)
        self._seals.add(unit)
        _check_alike(unit, self.first)
        self._order.add(unit)
        if before and (unit.key or (unit.tentative and unit.poc > before.latest_poc)):
            self._entries.append(Entry(position, before, unit.tentative))
            if len(self._entries) > _MAX_ENTRIES:
                self._entries = self._entries[::2]
                self._spacing = 2 * parser.frames // _MAX_ENTRIES
        if not unit.second_field:
            if unit.key and time is not None and self._times and _leaps(self._times[-1], time):
                self._leaps[unit.index] = position
            self._times.append(math.nan if time is None else time)
            if self._top_first is None and not unit.header.sps.frames_only:
                self._top_first = _field_order(unit)
        if unit.key and not self._subtitle_depth:
            self._subtitle_depth = any(map(has_subtitle_depth, unit.messages))
        return False

    def _drop_frame(self, latest: int) -> None:
        self._order.drop_last()
        self._times.pop()
        self._leaps.pop(latest, None)
        self._entries = [entry for entry in self._entries if entry.parser.frames != latest]

    def _has_shown(self, frames: int, key: AccessUnit) -> bool:
        return key.index >= frames and self._order.first_lacking(self._seals.cuts) >= frames

    def _finish(self, first: AccessUnit, *, complete: bool) -> StreamIndex[P]:
        display = self._order.finish(self._seals.cuts)
        kept = display.numbers != DROPPED
        times = np.empty(kept.sum())
        times[display.numbers[kept]] = np.frombuffer(self._times)[kept]
        return StreamIndex(
            sequences=tuple(picture.sps for picture in first.pictures),
            view_ids=first.view_ids,
            frames=len(times),
            display=display,
            times=times,
            leaps={int(display.numbers[index]): position for index, position in self._leaps.items()},
            entries=self._entries,
            top_first=self._top_first,
            undecodable=self._skipped + len(kept) - len(times),
            subtitle_depth=self._subtitle_depth,
            declares_views=any(kind == nal.SUBSET_SPS for kind, _ in self._parser.store.shared),
            complete=complete,
            seals=self._seals,
        )


def _leaps(before: float, time: float) -> bool:
    return time <= before or time > before + _LONGEST_PAUSE


def _checked_first(unit: AccessUnit) -> AccessUnit:
    if len(unit.pictures) > MAX_VIEWS:
        raise Unsupported(f"{len(unit.pictures)} views, and the limit is {MAX_VIEWS}")
    return unit


def _check_alike(unit: AccessUnit, first: AccessUnit) -> None:
    if len(unit.pictures) != len(first.pictures):
        if len(unit.pictures) == 1:
            raise MissingView("the dependent view is missing")
        if len(first.pictures) == 1:
            raise Unsupported("a dependent view that starts later than the base view")
        require(unit.key, "an access unit lacks one of its views")
        raise Unsupported("a number of views that changes")
    require(unit.key or unit.view_ids == first.view_ids or len(unit.pictures) == 2, "the views change places")
    stored = 0
    for picture, opening in zip(unit.pictures, first.pictures, strict=True):
        sps = picture.sps
        if sps.size != first.header.sps.size:
            differs = "changes" if sps.size != opening.sps.size else "differs between the views"
            raise Unsupported(f"a picture size that {differs}")
        stored += sps.macroblocks * max(sps.max_references, 1)
        in_step = picture.slices[0].structure == unit.header.structure and min(picture.counts) == unit.poc
        require(in_step, "the views are out of step, so that one has lost a picture")
    if stored > 2 * LEVELS[-1].dpb_mbs:
        raise Unsupported("more reference pictures than any level has room for")


def _field_order(unit: AccessUnit) -> bool | None:
    """Whether the top field is first; None for a frame that is not interlaced."""
    header, (top, bottom) = unit.header, unit.pictures[0].counts
    if header.structure != FRAME:
        return header.structure != BOTTOM
    timing = header.sps.vui.timing
    if timing.pic_struct and (
        message := next((m for m in unit.messages if m.kind == sei.PICTURE_TIMING), None)
    ):
        pic_struct = read_pic_struct(message, timing)
        interlaced = pic_struct in (_TOP_FIRST, _BOTTOM_FIRST) and header.sps.mbaff
        return pic_struct == _TOP_FIRST if interlaced else None
    return top <= bottom if header.sps.mbaff else None
