"""Whether a stream keeps to the buffer and the timing that it declares (C.3, D.2.2, D.2.3)."""

import math
from collections.abc import Iterator, Sequence
from fractions import Fraction
from typing import Literal

from mvrc._h264.parsing.messages import read_buffering_periods, read_nesting, read_picture_timing
from mvrc._h264.parsing.parameters import SequenceParameters, set_id
from mvrc._h264.reading.components import AccessUnit
from mvrc._h264.syntax import nal, sei
from mvrc._h264.syntax.hrd import (
    CLOCK_HZ,
    TICKS_PER_FRAME,
    BufferingPeriod,
    CodedPictureBuffer,
    PictureTiming,
)

Part = Literal["base", "dependent", "all"]  # the views that go through a buffer

_VCL_TYPES = nal.SLICES | {nal.PREFIX, nal.FILLER}


def declared_buffers(sequences: Sequence[SequenceParameters]) -> list[tuple[SequenceParameters, Part]]:
    """The base view's set and then the subset SPS, each with the views that its buffers are for."""
    base, last = sequences[0], sequences[-1]
    stated: list[tuple[SequenceParameters, Part]] = [(base, "all" if last is base else "base")]
    if any(len(point.view_ids) == len(sequences) for point in last.operation_points):
        stated.append((last, "all"))
    elif len(sequences) == 2 and not last.operation_points:
        stated.append((last, "dependent"))  # as on a disc, in the plain VUI of the subset SPS
    return stated


def messages_for(unit: AccessUnit, sps: SequenceParameters, part: Part) -> list[sei.Message]:
    """Those among which that buffer's timing is."""
    if not sps.views:
        return unit.messages
    nestings = (read_nesting(outer) for outer in unit.messages if outer.kind == sei.NESTING)
    own = (each for each in nestings if part != "all" or len(each.view_ids) == len(unit.pictures))
    return [message for nesting in own for message in nesting.messages]


def buffer_checks(sequences: Sequence[SequenceParameters], *, own: bool) -> list["BufferCheck"]:
    """One for each schedule of each buffer."""
    return [
        BufferCheck(sps, schedule, part, own=own)
        for sps, part in declared_buffers(sequences)
        if sps.timing.tick
        for schedule in range(len(sps.timing.nal_hrd + sps.timing.vcl_hrd))
    ]


class BufferCheck:
    """One schedule of one buffer. Only the first fault of a kind is kept.

    Sizes count the shortest start codes. Only mvrc's `own` streams are known to have no others, and to keep
    every unit on the frame rate, so only they are held to the rules that need exact sizes or regular times.
    """

    def __init__(self, sps: SequenceParameters, schedule: int, part: Part, *, own: bool) -> None:
        self._timing = timing = sps.timing
        self.hrd = (timing.nal_hrd + timing.vcl_hrd)[schedule]
        self.part = part
        self.output_wait: int | None = None  # the frames from the latest unit's removal to its output
        self.lowest_bits = self.hrd.size_bits  # the least that had arrived beyond a unit when it was removed
        self._schedule, self._sps, self._own = schedule, sps, own
        self._faults: dict[str, int] = {}
        self._overflow: tuple[int, int] | None = None  # the frame, and the bits before it
        self._bits = 0
        self.restart()

    def restart(self) -> None:
        """At the start, and where the stream was cut or joined."""
        self._note_overflow()
        self._buffer = CodedPictureBuffer(self.hrd)
        self._first_period: BufferingPeriod | None = None
        self._ticks: int | None = None  # of the latest removal, from the first
        self._period_ticks = 0
        self._output_offset: int | None = None

    def faults(self) -> list[str]:
        self._note_overflow()
        name = "the buffer" if self.part == "all" else f"the {self.part} view's buffer"
        return [f"{name} {fault} at frame {frame}" for fault, frame in self._faults.items()]

    def _note_overflow(self) -> None:
        # Nothing arrives after the stream's end, so the buffer overflows only if enough is left to come.
        if self._overflow and self._bits - self._overflow[1] > self.hrd.size_bits:
            self._faults.setdefault("overflows", self._overflow[0])
        self._overflow = None

    def add(self, unit: AccessUnit, frame: int) -> None:
        """`frame` is negative for one that is never shown."""
        by_kind = {message.kind: message for message in messages_for(unit, self._sps, self.part)}
        period = timing = None
        if sei.BUFFERING_PERIOD in by_kind:
            period = read_buffering_periods(by_kind[sei.BUFFERING_PERIOD], self._timing)[self._schedule]
        if sei.PICTURE_TIMING in by_kind:
            timing = read_picture_timing(by_kind[sei.PICTURE_TIMING], self._timing)
        if period and timing and not timing.removal and not self._own:
            self.restart()  # the first unit of another stream
        bits = self._size_bits(unit)
        for fault in (*self._timing_faults(timing, frame), *self._arrival_faults(unit, frame, period, bits)):
            self._faults.setdefault(fault, max(frame, 0))
        if period:
            self._period_ticks = self._ticks or 0
        self._bits += bits

    def _size_bits(self, unit: AccessUnit) -> int:
        counted = part_of(unit, self.part)
        if self._schedule < len(self._timing.nal_hrd):
            return 8 * nal.annex_b_size(counted)
        return 8 * sum(len(each) for each in counted if nal.nal_type(each) in _VCL_TYPES)

    def _timing_faults(self, timing: PictureTiming | None, frame: int) -> Iterator[str]:
        regular = 0 if self._ticks is None else self._ticks + TICKS_PER_FRAME
        if timing is None:
            self._ticks, self.output_wait = regular, None
            yield "lacks a picture timing message"
            return
        ticks = 0
        if self._ticks is not None:
            turn = 1 << self.hrd.removal_delay_bits
            ticks = self._ticks + (self._period_ticks + timing.removal - self._ticks) % turn
        self._ticks = regular if self._own else ticks
        self.output_wait = timing.output // TICKS_PER_FRAME
        if self._own and ticks != regular:
            yield "has a removal time off the frame rate"
        if self._own and frame >= 0:
            offset = regular + timing.output - TICKS_PER_FRAME * frame
            self._output_offset = offset if self._output_offset is None else self._output_offset
            if offset != self._output_offset:
                yield "has an output time off the frame rate"

    def _arrival_faults(
        self, unit: AccessUnit, frame: int, period: BufferingPeriod | None, bits: int
    ) -> Iterator[str]:
        if not period and (unit.idr or (unit.key and self._own)):
            yield "lacks a buffering period message"
        if not self._ticks:
            self._first_period = period
        if not self._first_period or not self._timing.tick:
            return
        buffer, exact = self._buffer, self.hrd.cbr and self._own
        removal = Fraction(self._first_period.delay, CLOCK_HZ) + (self._ticks or 0) * self._timing.tick
        if period:
            slack = buffer.slack(removal)
            if not 0 < period.delay <= (sum(period) if self._own else period.delay) <= self.hrd.longest_delay:
                yield "has an initial delay longer than it takes to fill, or none"
            if sum(period) != sum(self._first_period) and self._own:
                yield "has an initial delay and offset whose sum changes"
            if period.delay > math.ceil(slack) or (exact and period.delay < math.floor(slack)):
                yield "has an initial delay that disagrees with its fullness"  # (C-15), (C-16)
        # At a variable rate, the bound on the initial delay rules an overflow out.
        if exact and not self._overflow and buffer.excess_bits(0, removal) > 0:
            self._overflow = frame, self._bits
        buffer.deliver(bits, removal, period)
        margin = math.floor((removal - buffer.arrived) * self.hrd.bits_per_second)
        self.lowest_bits = min(self.lowest_bits, margin)
        if margin < 0 and not self._timing.low_delay:
            yield "underflows"


def part_of(unit: AccessUnit, part: Part) -> list[bytes]:
    """What a Blu-ray pair has in one of its files, or in both."""
    if part == "all":
        return unit.nal_units
    found = []
    dependent = False
    base_pps = {piece.pps.id for piece in unit.pictures[0].slices}
    for coded in unit.nal_units:
        kind = nal.nal_type(coded)
        if kind != nal.FILLER:  # which belongs to the view before it
            dependent = (
                kind in (nal.SUBSET_SPS, nal.VIEW_SLICE, nal.VIEW_DELIMITER)
                or (kind == nal.PPS and set_id(coded) not in base_pps)
                or (kind == nal.SEI and coded[1:2] == bytes([sei.NESTING]))
            )
        if dependent == (part == "dependent"):
            found.append(coded)
    return found
