"""From the slice NAL units of each access unit to its frame number, reference lists and marking."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from itertools import groupby, pairwise

from mvrc._h264.syntax import nal
from mvrc._h264.syntax.bits import BitReader, require
from mvrc._h264.syntax.parameter_sets import POC_STEP, Sequences
from mvrc._h264.syntax.references import Marking, initial_lists, modified
from mvrc._h264.syntax.slice_header import SliceHeader, read_slice_header
from mvrc._structure.plan import PictureId, ViewPlan

MAX_WAITING = 16  # the most frames that H.264 lets wait for output


@dataclass(frozen=True, slots=True)
class Slice:
    header: SliceHeader
    nal: bytes
    header_bytes: int

    def data(self) -> bytes:
        """slice_data(), unescaped and without cabac_zero_words."""
        return nal.unescape(self.nal)[self.header_bytes :].rstrip(b"\0")


@dataclass(frozen=True, slots=True)
class Picture:
    view: int
    lists: tuple[tuple[PictureId, ...], ...]
    slices: list[Slice]


@dataclass(frozen=True, slots=True)
class Unit:
    frame: int
    is_reference: bool
    pictures: list[Picture]
    held: frozenset[int]  # the frames marked for reference after it
    waiting: frozenset[int]  # the decoded frames that are shown after one still to come


class UnitParser:
    """Call `parse` with each access unit in turn, from the stream's first."""

    def __init__(self, sequences: Sequences) -> None:
        self._sequences = sequences
        self._sps = sequences.sps[0]
        self._marking = Marking(self._sps.max_references, self._sps.frame_num_bits)
        self._units = 0
        self._idr_frame = self._reference_frame = 0
        self._waiting: set[int] = set()

    def parse(self, nal_units: Iterable[bytes]) -> Unit:
        coded = [unit for unit in nal_units if nal.nal_type(unit) in nal.SLICES]
        by_view = [(view, [self._slice(unit) for unit in units]) for view, units in groupby(coded, _view_id)]
        plans = self._sequences.views
        require(
            [view for view, _ in by_view] == [plan.view for plan in plans], "a unit lacks one of its views"
        )
        first = by_view[0][1][0].header
        require(
            all(_role(piece.header) == _role(first) for _, slices in by_view for piece in slices),
            "the slices of a unit disagree",
        )
        frame = self._place(first)
        pictures = [
            self._picture(frame, plan, slices) for plan, (_, slices) in zip(plans, by_view, strict=True)
        ]
        if first.is_reference:
            ages = first.dropped_ages
            self._marking.store(
                frame, None if ages is None else [self._marking.frame_of_age(a) for a in ages]
            )
            self._reference_frame = frame
        return Unit(
            frame, first.is_reference, pictures, frozenset(self._marking.numbers), frozenset(self._waiting)
        )

    def finish(self) -> None:
        require(not self._waiting, "frames are missing")

    def _slice(self, unit: bytes) -> Slice:
        dependent = nal.nal_type(unit) == nal.VIEW_SLICE
        require(dependent < len(self._sequences.sps), "a dependent view has no parameter sets")
        bits = BitReader(nal.unescape(unit[: BitReader.MAX_BYTES]))
        is_reference = bits.u(8) >> 5 != 0
        idr = not bits.u(24) >> 22 if dependent else nal.nal_type(unit) == nal.IDR_SLICE
        pps = self._sequences.pps[dependent]
        header = read_slice_header(bits, self._sps, pps, idr=idr, is_reference=is_reference)
        return Slice(header, unit, bits.align())

    def _place(self, header: SliceHeader) -> int:
        """The unit's position in display order (8.2.1)."""
        frame = self._units
        if header.idr_pic_id is not None:
            self.finish()
            self._marking.reset()
            self._idr_frame = frame
        elif self._sps.poc_bits:
            turn = 1 << self._sps.poc_bits
            previous = POC_STEP * (self._reference_frame - self._idr_frame)
            step = (header.poc_lsb - previous + turn // 2 - 1) % turn - turn // 2 + 1
            frame = self._reference_frame + step // POC_STEP
        require(self._units or header.idr_pic_id is not None, "the stream does not start with an IDR picture")
        require(header.frame_num == self._marking.frame_num, "a reference picture is missing")

        shown = self._units - len(self._waiting)
        require(frame >= shown and frame not in self._waiting, "a frame comes twice")
        self._units += 1
        self._waiting.add(frame)
        while shown in self._waiting:
            self._waiting.remove(shown)
            shown += 1
        require(len(self._waiting) <= MAX_WAITING, "frames are missing")
        return frame

    def _picture(self, frame: int, plan: ViewPlan, slices: list[Slice]) -> Picture:
        header = slices[0].header
        require(header.first_mb == 0, "a picture lacks its first slice")
        for earlier, later in pairwise(piece.header for piece in slices):
            require(earlier.first_mb < later.first_mb, "slices are out of order")
            require(replace(later, first_mb=earlier.first_mb, qp=earlier.qp) == earlier, "slices disagree")
        lists = []
        initials = initial_lists(list(self._marking.numbers), frame, plan, len(header.list_sizes))
        for index, size in enumerate(header.list_sizes):
            views = plan.list1 if index else plan.list0
            picks = self._marking.picks(header.modifications[index], PictureId(frame, plan.view), views)
            lists.append(modified(initials[index], picks, size))
            require(len(lists[-1]) == size, "a reference list has a gap")
        return Picture(plan.view, tuple(lists), slices)


def _view_id(unit: bytes) -> int:
    return int.from_bytes(unit[2:4]) >> 6 if nal.nal_type(unit) == nal.VIEW_SLICE else 0


def _role(header: SliceHeader) -> tuple[object, ...]:
    return header.frame_num, header.poc_lsb, header.idr_pic_id, header.is_reference, header.dropped_ages
