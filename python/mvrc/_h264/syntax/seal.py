"""The SEI message that marks a stream as mvrc's and proves each GOP whole. docs/streams.md has the layout."""

import zlib
from collections.abc import Iterable
from typing import NamedTuple

from mvrc._errors import InputError
from mvrc._h264.syntax import nal, sei
from mvrc._h264.syntax.bits import require

UUID = bytes.fromhex("6d767263a7e14c5b9d3e82f6b41c57d9")
FORMAT_VERSION = 1

_COUNT_MASK = (1 << 24) - 1
_SHIFTS = range(49, -1, -7)  # seven bits a byte under a set top bit, so no escape ever changes the size


class Seal(NamedTuple):
    units: int  # from the start of the stream to the end of this GOP, modulo 2²⁴
    checksum: int
    last: bool

    def message(self) -> sei.Message:
        fields = self.units << 32 | self.checksum
        body = bytes(0x80 | fields >> shift & 0x7F for shift in _SHIFTS)
        return sei.Message(sei.USER_DATA, UUID + bytes([FORMAT_VERSION << 1 | self.last]) + body)


def is_seal(message: sei.Message) -> bool:
    return message.kind == sei.USER_DATA and message.payload.startswith(UUID)


def read_seal(message: sei.Message) -> Seal:
    payload = message.payload.removeprefix(UUID)
    require(payload, "a seal is empty")
    version, last = divmod(payload[0], 2)
    if version > FORMAT_VERSION:
        raise InputError(f"the stream is of format version {version}; upgrade mvrc to read it")
    require(version == FORMAT_VERSION and len(payload) == 1 + len(_SHIFTS), "a seal is malformed")
    fields = sum((byte & 0x7F) << shift for byte, shift in zip(payload[1:], _SHIFTS, strict=True))
    return Seal(fields >> 32, fields & 0xFFFFFFFF, bool(last))


class Sealer:
    """Sums the parameter sets and slices, which decide the pictures. Muxers may add or drop the rest."""

    def __init__(self, parameter_sets: Iterable[bytes]) -> None:
        self._units = 0
        self._checksum = self._opening = zlib.crc32(b"".join(parameter_sets))

    def add_unit(self, nal_units: Iterable[bytes]) -> None:
        self._units += 1
        for unit in nal_units:
            if nal.nal_type(unit) in nal.SLICES:
                self._checksum = zlib.crc32(unit, self._checksum)

    def close_gop(self, *, last: bool) -> Seal:
        seal = Seal(self._units & _COUNT_MASK, self._checksum, last)
        self._checksum = self._opening
        return seal
