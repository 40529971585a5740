"""A slice's reference picture lists (8.2.4, H.8.2)."""

from collections.abc import Mapping, Sequence
from itertools import zip_longest
from typing import NamedTuple

from mvrc._h264.parsing.slices import FRAME, Slice
from mvrc._h264.reading.marking import ABSENT, ReferenceFrames, StoredFrame, current_pic_num
from mvrc._h264.syntax.bits import require
from mvrc._h264.syntax.references import ADD, ADD_VIEW, LONG_TERM, SUBTRACT


class Reference(NamedTuple):
    view: int  # its place in the access unit: 0 is the base view
    frame: int  # its index, in coding order; ABSENT for an entry that no macroblock may use
    structure: int
    long_term: bool = False


Lists = tuple[tuple[Reference, ...], ...]

# A frame of the slice's own view, or another view's place; and the structure.
_Entry = tuple[StoredFrame | int, int]


class ListBuilder(NamedTuple):
    """All that the slices of one picture predict from."""

    view: int
    frame: int
    poc: int
    held: ReferenceFrames
    view_ids: Sequence[Sequence[int]]  # that each list may hold
    earlier: Mapping[int, tuple[int, bool]]  # view_id → its place and inter_view_flag, in this access unit
    after_cut: bool  # the encoder held frames from before the stream's start

    def lists(self, header: Slice) -> Lists:
        initials = self._initial(header)
        return tuple(self._modified(header, which, initial) for which, initial in enumerate(initials))

    def _initial(self, header: Slice) -> list[list[_Entry]]:
        others = [self._other_views(header, views) for views in self.view_ids[: len(header.list_sizes)]]
        frames = list(self.held.frames)
        temporal = self._temporal(header, frames)
        # Encoders fill their lists, so one that is short shows how many frames a cut has taken.
        while self.after_cut and len(frames) < header.sps.max_references:
            if all(len(t) + len(o) >= n for t, o, n in zip(temporal, others, header.list_sizes, strict=True)):
                break
            earliest = min([self.poc, *(frame.poc for frame in frames if frame.poc is not None)])
            frames.insert(0, StoredFrame(ABSENT, 0, earliest - 1, short=FRAME))
            temporal = self._temporal(header, frames)
        return [[*own, *other] for own, other in zip(temporal, others, strict=True)]

    def _other_views(self, header: Slice, view_ids: Sequence[int]) -> list[_Entry]:
        """H.8.2.1. Views without inter_view_flag come last, where a sound stream has no entry in use."""
        present = [self.earlier[view_id] for view_id in view_ids if view_id in self.earlier]
        return [(place, header.structure) for place, _ in sorted(present, key=lambda view: not view[1])]

    def _temporal(self, header: Slice, frames: Sequence[StoredFrame]) -> list[list[_Entry]]:
        """8.2.4.2, uncut. `frames` are oldest first."""
        short = [frame for frame in frames if frame.short]
        long = sorted((frame for frame in frames if frame.long), key=lambda frame: frame.long_index)
        orders = [short[::-1]]
        if len(header.list_sizes) == 2:
            counted = sorted((f for f in short if f.poc is not None), key=lambda frame: frame.poc or 0)
            split = sum((frame.poc or 0) <= self.poc for frame in counted)
            past, future = counted[:split][::-1], counted[split:]
            orders = [past + future, future + past]
        closing = _entries(header.structure, [(frame, frame.long) for frame in long])
        lists = [_entries(header.structure, [(f, f.short) for f in order]) + closing for order in orders]
        if len(lists) == 2 and lists[0] == lists[1]:
            lists[1][:2] = lists[1][1::-1]
        return lists

    def _modified(self, header: Slice, which: int, initial: list[_Entry]) -> tuple[Reference, ...]:
        size, views = header.list_sizes[which], self.view_ids[which]
        entries: list[_Entry | None] = [*initial[:size]]
        pic_num, view_index = current_pic_num(header), -1
        for position, (operation, value) in enumerate(header.modifications[which]):
            found: StoredFrame | int | None
            if operation in (SUBTRACT, ADD):
                pic_num += value + 1 if operation == ADD else -value - 1
                found, structure = self.held.short_term(header, pic_num)
            elif operation == LONG_TERM:
                found, structure = self.held.long_term(header, value)
            else:
                require(views, "a picture names a view that it may not predict from")
                view_index = (view_index + (value + 1 if operation == ADD_VIEW else -value - 1)) % len(views)
                require(views[view_index] in self.earlier, "a picture predicts from a view that is missing")
                found, structure = self.earlier[views[view_index]][0], header.structure
            require(found is not None or self.after_cut, "a picture names a reference that is not held")
            pick = None if found is None else (found, structure)
            rest = [entry for entry in entries[position:] if entry != pick]
            if pick is None:  # it is one of the frames that stand for those before the cut, if any is here
                absent = next((entry for entry in rest if self._reference(entry).frame == ABSENT), None)
                rest = [entry for entry in rest if entry != absent]
            entries[position:] = [pick, *rest][: size - position]
        return tuple(map(self._reference, entries + [None] * (size - len(entries))))

    def _reference(self, entry: _Entry | None) -> Reference:
        if entry is None:
            return Reference(self.view, ABSENT, FRAME)
        source, structure = entry
        if isinstance(source, int):
            return Reference(source, self.frame, structure)
        return Reference(self.view, source.index, structure, source.long & structure != 0)


def _entries(structure: int, frames: Sequence[tuple[StoredFrame, int]]) -> list[_Entry]:
    """From frames and their marked structures: whole frames, or fields of alternating parity (8.2.4.2.5)."""
    if structure == FRAME:
        return [(frame, FRAME) for frame, marked in frames if marked == FRAME]
    same, opposite = (
        [(frame, parity) for frame, marked in frames if marked & parity]
        for parity in (structure, FRAME - structure)
    )
    return [entry for pair in zip_longest(same, opposite) for entry in pair if entry]
