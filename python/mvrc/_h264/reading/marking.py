"""The frames that one view holds for reference (8.2.5, H.8.3)."""

from dataclasses import dataclass, field, replace
from typing import Self

from mvrc._h264.parsing.parameters import MAX_REFERENCES
from mvrc._h264.parsing.slices import (
    BOTTOM,
    CURRENT_LONG,
    DROP_ALL,
    DROP_LONG,
    DROP_SHORT,
    FRAME,
    LIMIT_LONG,
    MAKE_LONG,
    TOP,
    Command,
    Slice,
)
from mvrc._h264.reading.order import Counts
from mvrc._h264.syntax.bits import require

ABSENT = -1  # the index of a frame that the stream does not hold


@dataclass(slots=True, eq=False)
class StoredFrame:
    index: int  # in coding order
    frame_num: int
    poc: int | None  # the least of its fields'
    short: int = 0  # the structure that is marked short-term
    long: int = 0
    long_index: int = 0  # LongTermFrameIdx


def addressed(header: Slice, number: int) -> tuple[int, int]:
    """From a PicNum or LongTermPicNum, the frame's number and the structure that is meant (8.2.4.1)."""
    if header.structure == FRAME:
        return number, FRAME
    return number >> 1, header.structure if number & 1 else TOP + BOTTOM - header.structure


def current_pic_num(header: Slice) -> int:
    return header.frame_num if header.structure == FRAME else 2 * header.frame_num + 1


@dataclass(slots=True)
class ReferenceFrames:
    """A command that names a frame which is not held does nothing, as after a cut it must."""

    frames: list[StoredFrame] = field(default_factory=list)  # oldest first

    def copy(self) -> Self:
        return replace(self, frames=[replace(frame) for frame in self.frames])

    def short_term(self, header: Slice, pic_num: int) -> tuple[StoredFrame | None, int]:
        number, structure = addressed(header, pic_num)
        number %= 1 << header.sps.frame_num_bits
        for frame in reversed(self.frames):
            if frame.frame_num == number and frame.short & structure == structure:
                return frame, structure
        return None, structure

    def long_term(self, header: Slice, pic_num: int) -> tuple[StoredFrame | None, int]:
        number, structure = addressed(header, pic_num)
        held = (f for f in self.frames if f.long_index == number and f.long & structure == structure)
        return next(held, None), structure

    def add_absent(self, frame_num: int, counts: Counts | None, capacity: int) -> None:
        """A frame that a gap in frame_num stands for (8.2.5.2)."""
        self.frames.append(StoredFrame(ABSENT, frame_num, min(counts) if counts else None, short=FRAME))
        self._slide(capacity)

    def mark(self, header: Slice, index: int, counts: Counts, *, strict: bool) -> None:
        """After a reference picture. Unless `strict`, frames from before a cut give way to it."""
        if self.frames and self.frames[-1].index == index:
            current = self.frames[-1]
            current.poc = min(*counts, counts[0] if current.poc is None else current.poc)
        else:
            current = StoredFrame(index, header.frame_num, min(counts))
            self.frames.append(current)
        for command in header.commands or ():
            self._obey(header, command, current)
        current.short |= header.structure & ~current.long
        self.frames = [frame for frame in self.frames if frame.short or frame.long]
        capacity = max(header.sps.max_references, 1)
        if header.commands is None or not strict:
            self._slide(capacity)
        require(len(self.frames) <= capacity, "more references are held than max_num_ref_frames")

    def _slide(self, capacity: int) -> None:
        """Drop the oldest short-term frames, but never the newest frame (8.2.5.3)."""
        for _ in range(len(self.frames) - max(capacity, 1)):
            oldest = next((frame for frame in self.frames[:-1] if frame.short), None)
            require(oldest, "more references are held than max_num_ref_frames")
            self.frames = [frame for frame in self.frames if frame is not oldest]

    def _obey(self, header: Slice, command: Command, current: StoredFrame) -> None:
        operation, *fields = command
        if operation in (DROP_SHORT, MAKE_LONG):
            frame, structure = self.short_term(header, current_pic_num(header) - fields[0] - 1)
            if frame:
                frame.short &= ~structure
                if operation == MAKE_LONG:
                    self._make_long(frame, structure, fields[1])
        elif operation == DROP_LONG:
            frame, structure = self.long_term(header, fields[0])
            if frame:
                frame.long &= ~structure
        elif operation == LIMIT_LONG:
            for frame in self.frames:
                frame.long *= frame.long_index < fields[0]
        elif operation == DROP_ALL:
            current.frame_num = 0
            for frame in self.frames:
                frame.short = frame.long = 0
        elif operation == CURRENT_LONG:
            self._make_long(current, header.structure, fields[0])

    def _make_long(self, frame: StoredFrame, structure: int, long_index: int) -> None:
        require(long_index < MAX_REFERENCES, "long_term_frame_idx is out of range")
        for other in self.frames:
            if other is not frame and other.long_index == long_index:
                other.long = 0
        frame.long |= structure
        frame.long_index = long_index
