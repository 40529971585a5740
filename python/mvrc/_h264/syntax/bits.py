"""Fixed-length and Exp-Golomb fields (7.2, 9.1)."""

from typing import NamedTuple, Self


class BitstreamError(Exception):
    """Bytes break the syntax."""


class EndOfBits(BitstreamError):
    """A field lies beyond the bytes given."""


class Unsupported(BitstreamError):
    """The stream may be sound, but cannot be decoded exactly. The text names what it uses."""


class CodedBits(NamedTuple):
    """Fields kept as they were coded, to be written again with `BitWriter.u(*bits)`."""

    length: int = 0
    value: int = 0


def require(condition: object, complaint: str) -> None:
    if not condition:
        raise BitstreamError(complaint)


class BitWriter:
    __slots__ = ("length", "value")

    def __init__(self) -> None:
        self.value = 0
        self.length = 0

    def u(self, bits: int, value: int) -> Self:
        if value >> bits:
            raise ValueError(f"{value} does not fit in {bits} unsigned bits")
        self.value = self.value << bits | value
        self.length += bits
        return self

    def flag(self, value: object) -> Self:
        return self.u(1, 1 if value else 0)

    def ue(self, value: int) -> Self:
        return self.u(2 * (value + 1).bit_length() - 1, value + 1)

    def se(self, value: int) -> Self:
        return self.ue(2 * value - 1 if value > 0 else -2 * value)

    def aligned(self, *, ones: bool = False) -> bytes:
        spare = -self.length % 8
        padding = (1 << spare) - 1 if ones else 0
        return (self.value << spare | padding).to_bytes((self.length + spare) // 8)

    def rbsp(self) -> bytes:
        """End with rbsp_trailing_bits."""
        return self.flag(True).aligned()


class BitReader:
    """Reads headers. A field costs time in proportion to all of `data`, so give only what is needed."""

    __slots__ = ("_left", "_length", "_value", "_whole")
    MAX_BYTES = 1 << 14  # more than any header or parameter set within the levels

    def __init__(self, data: bytes) -> None:
        opening = data[: self.MAX_BYTES]
        self._value = self._whole = int.from_bytes(opening)
        self._left = self._length = 8 * len(opening)

    @property
    def position(self) -> int:
        return self._length - self._left

    def since(self, position: int) -> CodedBits:
        length = self._length - self._left - position
        return CodedBits(length, self._whole >> self._left & (1 << length) - 1)

    def more_data(self) -> bool:
        """more_rbsp_data(): whether anything precedes the stop bit."""
        return self._value not in (0, 1 << self._left >> 1)

    def u(self, bits: int) -> int:
        left = self._left - bits
        if left < 0:
            raise EndOfBits("a header ends early")
        field = self._value >> left
        self._value ^= field << left
        self._left = left
        return field

    def flag(self) -> bool:
        return self.u(1) == 1

    def ue(self, name: str, most: int = (1 << 32) - 2) -> int:
        value = self.u(2 * (self._left - self._value.bit_length()) + 1) - 1
        if value > most:
            raise BitstreamError(f"{name} is out of range")
        return value

    def se(self, name: str, least: int = 1 - (1 << 31), most: int = (1 << 31) - 1) -> int:
        code = self.ue(name)
        value = (code + 1) // 2 if code & 1 else -(code // 2)
        if not least <= value <= most:
            raise BitstreamError(f"{name} is out of range")
        return value

    def align(self) -> int:
        """Skip to a byte boundary, and return the number of bytes read."""
        self.u(self._left % 8)
        return self.position // 8
