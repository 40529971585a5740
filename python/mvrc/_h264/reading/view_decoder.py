"""One view of an MVC stream, decoded by FFmpeg as a single-layer stream.

The view's slice data is untouched and its headers are written anew, with every list spelled out. A picture
of another view is there as a stand-in: a blank intra frame whose samples are then overwritten. Being intra,
it gives colZeroFlag the 0 that H.8.4 demands of an inter-view reference.
"""

from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass
from itertools import count

import numpy as np

from mvrc._h264.parsing.parameters import IMPLICIT, MAX_REFERENCES
from mvrc._h264.parsing.slices import BOTTOM, DROP_LONG, DROP_SHORT, FRAME, LIMIT_LONG, MAKE_LONG, Command
from mvrc._h264.reading import direct_trial, refusals, rewriting
from mvrc._h264.reading.components import ViewComponent
from mvrc._h264.reading.engine import Engine
from mvrc._h264.reading.lists import Lists, Reference
from mvrc._h264.reading.order import Counts
from mvrc._h264.reading.rewriting import Numbering, Target
from mvrc._h264.syntax.bits import CodedBits, Unsupported, require
from mvrc._pictures.frames import Frame

_OLDEST = 1 << rewriting.COUNTER_BITS - 1  # the age at which a short-term frame goes, well before a wrap
_FAR = 100  # a distance in order count at which temporal direct vectors are scaled by about 1, not by 0
_MOST_UNUSED = 4  # frames that field pictures leave for a blank frame to drop

# A frame of the view itself by its index; the stand-in for view v as -1 - v; None for a blank frame.
_Name = int | None
Others = Callable[[int], Frame]  # any earlier view of the frame, by its place


@dataclass(slots=True, eq=False)
class _Slot:
    """A frame that FFmpeg holds."""

    name: _Name
    number: int  # its frame_num, before wrapping
    counts: Counts
    frame: Frame | None = None
    long_index: int | None = None
    has_motion: bool = False  # false for a stand-in
    one_list: bool = True
    sources: Collection[Reference] = ()  # the entries of its lists

    @property
    def kept(self) -> refusals.ReferenceFacts:
        lost_motion = (self.name or 0) >= 0 and not self.has_motion
        return refusals.ReferenceFacts(self.long_index is not None, lost_motion, self.one_list)


class ViewDecoder:
    def __init__(self) -> None:
        self._engine: Engine | None = None
        self._slots: list[_Slot] = []  # oldest first
        self._set_aside: dict[_Name, _Slot] = {}  # references that FFmpeg had no room for
        self._held: Mapping[int, bool] = {}
        self._number = 0

    def decode(self, index: int, pictures: Sequence[ViewComponent], others: Others) -> Frame:
        """A frame from its one picture or two fields."""
        first = pictures[0]
        self._sps = first.sps
        # A frame picture can make room for itself. Fields drop nothing, so their place is kept free.
        self._room = MAX_REFERENCES - (first.slices[0].structure != FRAME)
        counts = _frame_counts(pictures)
        if self._engine is None or self._engine.sequence_set != rewriting.sequence_set(first.sps):
            self._engine, self._slots, self._set_aside, self._number = Engine(first.sps), [], {}, 0
            self._add_blank(None, counts, ())
        sources = {entry for picture in pictures for entry in picture.sources}
        needed = {_name(entry, first.view) for entry in sources if entry.frame >= 0}
        for picture in pictures if first.view else ():
            self._try_direct(picture, needed, others)
        self._prepare(pictures, needed, counts, others)

        header = first.slices[0]
        one_list = all(map(refusals.has_one_list, pictures))
        slot = _Slot(index, self._number, counts, has_motion=True, one_list=one_list, sources=sources)
        slots = {each.name: each for each in (*self._slots, slot)}
        self._held = first.held
        commands: list[Command] | None = None
        if header.is_reference:
            commands = self._make_room(self._room - 1, ()) if header.structure == FRAME else []
            self._slots.append(slot)
            self._number += 1
        numbering = Numbering(slot.number, header.structure, first.counts, commands)
        _check_b_slices(first, slots)
        lists = _list_fields(first, numbering, slots)
        if len(pictures) == 2 and header.is_reference:  # the second field sees what the first made long-term
            numbering = numbering._replace(commands=self._promote(slot.number, header.structure))
        self._send(first, numbering, lists)
        for second in pictures[1:]:
            numbering = Numbering(slot.number, FRAME - header.structure, second.counts, commands)
            _check_b_slices(second, slots)
            self._send(second, numbering, _list_fields(second, numbering, slots))
        self._held = pictures[-1].held
        lone = header.structure != FRAME and len(pictures) == 1
        if lone:
            self._send_blank(Numbering(slot.number, FRAME - header.structure, counts, commands))
        slot.frame = self._engine.take_frame()
        for plane in slot.frame if lone else ():  # the field's lines are doubled
            own = int(header.structure == BOTTOM)
            plane[1 - own :: 2] = plane[own::2]
        return slot.frame

    def _try_direct(self, picture: ViewComponent, needed: set[int], others: Others) -> None:
        assert self._engine
        held = {slot.name: slot.sources for slot in self._slots if slot.name is not None}
        if not (trial := direct_trial.trial_of(picture, held)):
            return
        structure, results = picture.slices[0].structure, []
        for poc in (min(picture.counts), min(picture.counts) - _FAR):
            _fill(self._add_blank(-1, (poc, poc), needed), others(0))
            numbering = Numbering(self._number, structure, picture.counts, None)
            self._send(trial, numbering, _list_fields(trial, numbering, {s.name: s for s in self._slots}))
            if structure != FRAME:
                self._send_blank(numbering._replace(structure=FRAME - structure))
            results.append(self._engine.take_frame().y)
        if not np.array_equal(results[0], results[1]):
            raise Unsupported(direct_trial.FAULT)

    def _prepare(
        self, pictures: Sequence[ViewComponent], needed: set[int], counts: Counts, others: Others
    ) -> None:
        """Bring FFmpeg's references to the state that the pictures' lists expect."""
        # Only implicit weights look at the order count of another view's picture.
        counted = any(s.pps.weighted_b == IMPLICIT and s.type == "B" for p in pictures for s in p.slices)
        for name in sorted(needed):
            slot = next((each for each in self._slots if each.name == name), None)
            if name < 0:
                if slot is None or (counted and slot.counts != counts) or self._is_old(slot):
                    slot = self._add_blank(name, counts, needed)
                _fill(slot, others(-1 - name))
            elif slot is None and (aside := self._set_aside.pop(name, None)) and aside.frame:
                _fill(self._add_blank(name, aside.counts, needed), aside.frame)

        unused = sum(self._is_unused(slot) and slot.long_index is None for slot in self._slots)
        piling_up = unused >= _MOST_UNUSED and pictures[0].slices[0].structure != FRAME
        if self._promoted() or piling_up or len(self._slots) > self._room:
            self._add_blank(None, counts, needed)

    def _add_blank(self, name: _Name, counts: Counts, needed: Collection[int]) -> _Slot:
        """It also carries the commands that make room, and that make frames long-term."""
        assert self._engine
        for slot in self._slots:
            slot.name = None if slot.name == name else slot.name
        commands = self._make_room(self._room - 1, needed) + self._promote(self._number, FRAME)
        self._send_blank(Numbering(self._number, FRAME, counts, commands))
        self._slots.append(_Slot(name, self._number, counts, self._engine.take_frame()))
        self._number += 1
        return self._slots[-1]

    def _promote(self, number: int, structure: int) -> list[Command]:
        """The commands by which the picture with this frame_num and structure makes frames long-term."""
        commands: list[Command] = []
        # Its own frame must wait: FFmpeg forgets a long-term first field when the second joins it.
        for slot in (slot for slot in self._promoted() if slot.number != number):
            # Indices stay dense, since FFmpeg's deblocking takes frames above a gap for one and the same.
            taken = {each.long_index for each in self._slots if not self._is_unused(each)}
            free = next(index for index in count() if index not in taken)
            self._slots = [each for each in self._slots if each.long_index != free]
            slot.long_index = free
            # Given one field, FFmpeg moves the whole frame.
            distance = (number - slot.number) * (1 if structure == FRAME else 2)
            commands.append((MAKE_LONG, distance - 1, free))
        return [(LIMIT_LONG, MAX_REFERENCES), *commands] if commands else []

    def _promoted(self) -> list[_Slot]:
        return [
            s for s in self._slots if s.long_index is None and s.name is not None and self._held.get(s.name)
        ]

    def _is_unused(self, slot: _Slot) -> bool:
        return slot.name is None or (slot.name >= 0 and slot.name not in self._held)

    def _is_old(self, slot: _Slot) -> bool:
        return slot.long_index is None and self._number - slot.number >= _OLDEST

    def _make_room(self, most: int, needed: Collection[int]) -> list[Command]:
        """The commands that drop unused frames, and then others until at most `most` are left."""
        self._set_aside = {name: slot for name, slot in self._set_aside.items() if not self._is_unused(slot)}
        short = [slot for slot in self._slots if slot.long_index is None]
        long = sorted((s for s in self._slots if s not in short), key=lambda slot: slot.long_index or 0)
        dropped = [s for s in short if self._is_unused(s) or (self._is_old(s) and s.name not in needed)]
        while long and self._is_unused(long[-1]):
            dropped.append(long.pop())
        spare = [slot for slot in short if slot not in dropped and slot.name not in needed]
        spare.sort(key=lambda slot: slot.has_motion)
        dropped += spare[: max(len(self._slots) - len(dropped) - most, 0)]
        self._slots = [slot for slot in self._slots if slot not in dropped]
        if len(self._slots) > most:
            raise Unsupported(refusals.TOO_MANY)
        self._set_aside |= {s.name: s for s in dropped if not self._is_unused(s) and (s.name or 0) >= 0}
        return [
            (DROP_SHORT, self._number - slot.number - 1)
            if slot.long_index is None
            else (DROP_LONG, slot.long_index)
            for slot in dropped
        ]

    def _send_blank(self, numbering: Numbering) -> None:
        assert self._engine
        self._engine.add(rewriting.blank_picture(self._sps, numbering))
        self._engine.end_picture()

    def _send(self, picture: ViewComponent, numbering: Numbering, lists: Sequence[CodedBits]) -> None:
        assert self._engine
        refusals.check_slices(picture)
        identity = rewriting.identity_fields(self._sps, numbering)
        marking = rewriting.marking_fields(numbering)
        for piece, fields in zip(picture.slices, lists, strict=True):
            identifier, pps, unit = rewriting.rewritten_slice(piece, identity, fields, marking)
            self._engine.add_picture_set(identifier, pps)
            self._engine.add(unit)
        self._engine.end_picture()


def _found(lists: Lists, view: int, slots: Mapping[_Name, _Slot]) -> list[list[_Slot | None]]:
    return [[slots.get(_name(entry, view)) if entry.frame >= 0 else None for entry in each] for each in lists]


def _check_b_slices(picture: ViewComponent, slots: Mapping[_Name, _Slot]) -> None:
    pairs = zip(picture.slices, picture.lists, strict=True)
    unlike = {(lists, piece.spatial_direct, piece.pps): piece for piece, lists in pairs if len(lists) == 2}
    for (lists, *_), piece in unlike.items():
        kept = [[slot.kept if slot else None for slot in each] for each in _found(lists, picture.view, slots)]
        refusals.check_b_slice(piece, lists, kept)


def _list_fields(
    picture: ViewComponent, numbering: Numbering, slots: Mapping[_Name, _Slot]
) -> list[CodedBits]:
    """For each slice."""
    fields = {
        lists: rewriting.list_fields(
            numbering, list(map(_targets, lists, _found(lists, picture.view, slots)))
        )
        for lists in set(picture.lists)
    }
    return [fields[lists] for lists in picture.lists]


def _name(entry: Reference, view: int) -> int:
    return entry.frame if entry.view == view else -1 - entry.view


def _frame_counts(pictures: Sequence[ViewComponent]) -> Counts:
    top_first = pictures[::-1] if pictures[0].slices[0].structure == BOTTOM else pictures
    return top_first[0].counts[0], top_first[-1].counts[1]


def _fill(slot: _Slot, source: Frame) -> None:
    assert slot.frame
    for target, plane in zip(slot.frame, source, strict=True):
        require(target.shape == plane.shape, "a view predicts from one of another size")
        np.copyto(target, plane)


def _targets(entries: Sequence[Reference], slots: Sequence[_Slot | None]) -> list[Target]:
    """An entry without a picture is one that no macroblock may use, so any picture can take its place."""
    found = [
        slot
        and Target(
            slot.number if slot.long_index is None else slot.long_index,
            entry.structure,
            slot.long_index is not None,
        )
        for entry, slot in zip(entries, slots, strict=True)
    ]
    spare = next(filter(None, found), None)
    require(spare, "it predicts from a picture that is missing")
    return [target for each in found if (target := each or spare)]
