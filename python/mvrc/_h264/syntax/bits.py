"""Fixed-length and Exp-Golomb fields (7.2, 9.1)."""

from typing import Self


class BitstreamError(Exception):
    """Bytes break the syntax, or use a part of it that mvrc never writes."""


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
    """Reads headers, so only the opening of `data` is looked at."""

    __slots__ = ("_left", "_length", "_value")
    MAX_BYTES = 512

    def __init__(self, data: bytes) -> None:
        opening = data[: self.MAX_BYTES]
        self._value = int.from_bytes(opening)
        self._left = self._length = 8 * len(opening)

    def u(self, bits: int) -> int:
        require(bits <= self._left, "a header ends early")
        self._left -= bits
        field = self._value >> self._left
        self._value &= (1 << self._left) - 1
        return field

    def flag(self) -> bool:
        return self.u(1) == 1

    def ue(self, name: str, most: int = (1 << 32) - 2) -> int:
        zeros = self._left - self._value.bit_length()
        value = self.u(2 * zeros + 1) - 1
        require(value <= most, f"{name} is out of range")
        return value

    def se(self, name: str, least: int, most: int) -> int:
        code = self.ue(name)
        value = (code + 1) // 2 if code & 1 else -(code // 2)
        require(least <= value <= most, f"{name} is out of range")
        return value

    def align(self) -> int:
        """Skip to a byte boundary, and return the number of bytes read."""
        self.u(self._left % 8)
        return (self._length - self._left) // 8
