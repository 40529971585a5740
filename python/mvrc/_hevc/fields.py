"""Reading a header so that runs of its bits can be copied into another."""

from mvrc._h264.syntax.bits import CodedBits, require


class FieldReader:
    def __init__(self, rbsp: bytes) -> None:
        self._value, self._length = int.from_bytes(rbsp), 8 * len(rbsp)
        self.position = 0

    def since(self, start: int) -> CodedBits:
        """What has been read from the position `start` on."""
        length = self.position - start
        return CodedBits(length, self._value >> self._length - self.position & (1 << length) - 1)

    def u(self, bits: int) -> int:
        self.position += bits
        require(self.position <= self._length, "a header ends early")
        return self.since(self.position - bits).value

    def flag(self) -> bool:
        return self.u(1) == 1

    def ue(self) -> int:
        zeros = 0
        while not self.flag():
            zeros += 1
        return (1 << zeros) - 1 + self.u(zeros)

    def skip_codes(self, count: int) -> None:
        """Exp-Golomb codes, signed or not."""
        for _ in range(count):
            self.ue()

    def rest(self) -> CodedBits:
        """All that is left before rbsp_trailing_bits."""
        start = self.position
        self.position = self._length - (self._value & -self._value).bit_length()
        return self.since(start)
