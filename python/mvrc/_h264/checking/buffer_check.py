"""Whether a stream keeps to the buffer and the timing that it declares (C.3, D.2.2, D.2.3)."""

import math
from collections.abc import Iterator, Sequence
from fractions import Fraction

from mvrc._h264.reading.scan import ScannedUnit, sei_messages
from mvrc._h264.syntax import nal, sei
from mvrc._h264.syntax.hrd import (
    CLOCK_HZ,
    TICKS_PER_FRAME,
    BufferingPeriod,
    CodedPictureBuffer,
    HrdParameters,
)
from mvrc._h264.syntax.parameter_parsing import pps_id


class BufferCheck:
    """The buffer of the base view alone, or that of all views. Only the first fault of a kind is kept."""

    def __init__(self, hrd: HrdParameters, fps: Fraction, *, base_only: bool, nested: bool) -> None:
        self.hrd = hrd
        self.output_delay: int | None = None  # in frames
        self.lowest_bits = hrd.size_bits  # the least that had arrived beyond a unit when it was removed
        self._fps = fps
        self._base_only, self._nested = base_only, nested
        self._buffer = CodedPictureBuffer(hrd)
        self._faults: dict[str, int] = {}
        self._first_period: BufferingPeriod | None = None
        self._units = self._period_start = self._bits = 0
        self._overflow: tuple[int, int] | None = None  # the frame, and the bits before it

    def faults(self) -> list[str]:
        # Nothing arrives after the stream's end, so the buffer overflows only if enough is left to come.
        if self._overflow and self._bits - self._overflow[1] > self.hrd.size_bits:
            self._faults.setdefault("overflows", self._overflow[0])
        name = "the base view's buffer" if self._base_only else "the buffer"
        return [f"{name} {fault} at frame {frame}" for fault, frame in self._faults.items()]

    def add(self, unit: ScannedUnit) -> None:
        messages = sei_messages(unit.nal_units)
        if self._nested:
            messages = [
                inner for outer in messages if outer.kind == sei.NESTING for inner in sei.read_nested(outer)
            ]
        by_kind = {message.kind: message for message in messages}
        period = None
        if sei.BUFFERING_PERIOD in by_kind:
            period = sei.read_buffering_period(by_kind[sei.BUFFERING_PERIOD], self.hrd)
        bits = 8 * nal.annex_b_size(_base_part(unit.nal_units) if self._base_only else unit.nal_units)
        frame = unit.parsed.frame
        for fault in (
            *self._timing_faults(by_kind.get(sei.PICTURE_TIMING), frame),
            *self._arrival_faults(unit, period, bits),
        ):
            self._faults.setdefault(fault, frame)
        if period:
            self._period_start = self._units
        self._units += 1
        self._bits += bits

    def _timing_faults(self, message: sei.Message | None, frame: int) -> Iterator[str]:
        if message is None:
            yield "lacks a picture timing message"
            return
        timing = sei.read_picture_timing(message, self.hrd)
        due = TICKS_PER_FRAME * (self._units - self._period_start)
        if timing.removal != due % (1 << self.hrd.removal_delay_bits):
            yield "has a removal time off the frame rate"
        if self.output_delay is None:
            self.output_delay = timing.output // TICKS_PER_FRAME
        if timing.output != TICKS_PER_FRAME * (frame + self.output_delay - self._units):
            yield "has an output time off the frame rate"

    def _arrival_faults(self, unit: ScannedUnit, period: BufferingPeriod | None, bits: int) -> Iterator[str]:
        if unit.key and not period:
            yield "lacks a buffering period message"
        if not self._units:
            self._first_period = period
        if not self._first_period:
            return
        buffer = self._buffer
        removal = Fraction(self._first_period.delay, CLOCK_HZ) + self._units / self._fps
        if period:
            slack = buffer.slack(removal)
            if not 0 < period.delay <= sum(period) <= self.hrd.longest_delay:
                yield "has an initial delay longer than it takes to fill, or none"
            if sum(period) != sum(self._first_period):
                yield "has an initial delay and offset whose sum changes"
            if period.delay > math.ceil(slack) or (self.hrd.cbr and period.delay < math.floor(slack)):
                yield "has an initial delay that disagrees with its fullness"  # (C-15), (C-16)
        # At a variable rate, the bound on the initial delay rules an overflow out.
        if self.hrd.cbr and not self._overflow and buffer.excess_bits(0, removal) > 0:
            self._overflow = unit.parsed.frame, self._bits
        buffer.deliver(bits, removal, period)
        margin = math.floor((removal - buffer.arrived) * self.hrd.bits_per_second)
        self.lowest_bits = min(self.lowest_bits, margin)
        if margin < 0:
            yield "underflows"


def _base_part(nal_units: Sequence[bytes]) -> list[bytes]:
    """What a Blu-ray pair has in its base file."""
    part = []
    dependent = False
    for unit in nal_units:
        kind = nal.nal_type(unit)
        if kind != nal.FILLER:  # which belongs to the view before it
            dependent = (
                kind in (nal.SUBSET_SPS, nal.VIEW_SLICE, nal.VIEW_DELIMITER)
                or (kind == nal.PPS and pps_id(unit) > 0)
                or (kind == nal.SEI and unit[1:2] == bytes([sei.NESTING]))
            )
        if not dependent:
            part.append(unit)
    return part
