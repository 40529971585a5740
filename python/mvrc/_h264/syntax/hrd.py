"""The coded picture buffer of Annex C, and the parameters that declare it (E.1.2)."""

import math
from dataclasses import dataclass
from fractions import Fraction
from typing import NamedTuple, Self

from mvrc._h264.levels import RATE_STEP_BITS, SIZE_STEP_BITS
from mvrc._h264.syntax.bits import BitWriter, require

CLOCK_HZ = 90_000
TICKS_PER_FRAME = 2


class BufferingPeriod(NamedTuple):
    """initial_cpb_removal_delay and its offset, on the 90 kHz clock."""

    delay: int
    offset: int


class PictureTiming(NamedTuple):
    """cpb_removal_delay and dpb_output_delay, in ticks."""

    removal: int
    output: int


@dataclass(frozen=True)
class HrdParameters:
    bits_per_second: int
    size_bits: int
    cbr: bool
    initial_delay_bits: int
    # Together three bytes, split so that only the stream's first picture timing can need escaping.
    removal_delay_bits: int = 18
    output_delay_bits: int = 6

    @classmethod
    def declare(cls, bits_per_second: int, size_bits: int, *, cbr: bool) -> Self:
        longest = CLOCK_HZ * size_bits // bits_per_second
        return cls(bits_per_second, size_bits, cbr, min(max(longest.bit_length(), 1), 32))

    @property
    def longest_delay(self) -> int:
        """The time that fills the buffer, on the 90 kHz clock (D.2.2)."""
        return min(CLOCK_HZ * self.size_bits // self.bits_per_second, (1 << self.initial_delay_bits) - 1)

    def write(self, bits: BitWriter) -> None:
        rate_scale, rate = _scaled(self.bits_per_second, RATE_STEP_BITS)
        size_scale, size = _scaled(self.size_bits, SIZE_STEP_BITS)
        bits.ue(0).u(4, rate_scale).u(4, size_scale).ue(rate - 1).ue(size - 1).flag(self.cbr)
        for length in (self.initial_delay_bits, self.removal_delay_bits, self.output_delay_bits):
            bits.u(5, length - 1)
        bits.u(5, 0)  # time_offset_length


def _scaled(amount: int, step_bits: int) -> tuple[int, int]:
    scale = min((amount & -amount).bit_length() - 1 - step_bits, 15)
    require(scale >= 0, "a buffer's rate or size is not one that the syntax can state")
    return scale, amount >> (step_bits + scale)


class CodedPictureBuffer:
    """When units arrive (C.1.1), in exact arithmetic. Times are seconds from the first bit."""

    def __init__(self, parameters: HrdParameters) -> None:
        self.parameters = parameters
        self.arrived = Fraction(0)  # t_af of the latest unit
        self._head_start = Fraction(0)

    def slack(self, removal: Fraction) -> Fraction:
        """Δt_g,90 (C-14) of the next unit."""
        return CLOCK_HZ * (removal - self.arrived)

    def period_for(self, removal: Fraction) -> BufferingPeriod:
        """The buffering period that lets the next unit arrive soonest."""
        longest = self.parameters.longest_delay
        delay = max(1, min(math.ceil(self.slack(removal)), longest))
        return BufferingPeriod(delay, max(longest - delay, 0))

    def excess_bits(self, bits: int, next_removal: Fraction) -> Fraction:
        """What a constant rate would bring in beyond the buffer's size, if the next unit had `bits`."""
        rate, size = self.parameters.bits_per_second, self.parameters.size_bits
        return (next_removal - self.arrived) * rate - bits - size

    def deliver(self, bits: int, removal: Fraction, period: BufferingPeriod | None) -> None:
        earliest = removal - self._head_start  # (C-4)
        if period:
            earliest = removal - Fraction(period.delay, CLOCK_HZ)  # (C-5)
            self._head_start = Fraction(period.delay + period.offset, CLOCK_HZ)
        start = self.arrived if self.parameters.cbr else max(self.arrived, earliest)
        self.arrived = start + Fraction(bits, self.parameters.bits_per_second)  # (C-6)
