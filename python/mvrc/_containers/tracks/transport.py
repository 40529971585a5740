"""MPEG-2 transport streams (H.222.0), as discs and camcorders write them.

FFmpeg's demuxer cannot enter one at an exact packet, and its parser knows no dependent view.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import islice, pairwise
from pathlib import Path
from typing import BinaryIO, NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from mvrc._containers.tracks.coded import Place
from mvrc._errors import InputError
from mvrc._h264.syntax import nal
from mvrc._h264.syntax.bits import require

_SYNC = 0x47
_PACKET_BYTES = 188
_STRIDES = (192, 188, 204)  # with a disc's time stamp before each packet, plain, and with parity after
_ALIGNED_UNIT = 6144  # what AACS encrypts, leaving the first 16 bytes clear
_BLOCK_PACKETS = 4096
_AVC, _MVC = 0x1B, 0x20  # stream_type
_CLOCK_HZ = 90_000
_PROGRAM_BLOCKS, _INTERLEAVED_BLOCKS = 4, 256  # how far to look for the program; an .ssif's extents are long

Rows = NDArray[np.uint8]  # one packet each


class Program(NamedTuple):
    """PIDs."""

    base: int | None
    dependent: int | None
    base_from: int  # the byte at which the base view's program is first found


def encrypted(path: Path) -> InputError:
    return InputError(f"{path} is encrypted, and mvrc decrypts nothing; give a decrypted copy, such as a rip")


@dataclass(frozen=True)
class TransportStream:
    path: Path
    stride: int
    origin: int  # the first sync byte

    @classmethod
    def open(cls, path: Path) -> Self | None:
        with path.open("rb") as file:
            head = file.read(4 * _ALIGNED_UNIT)
        for stride in _STRIDES:
            for origin in (at for at, byte in enumerate(head[:stride]) if byte == _SYNC):
                syncs = head[origin::stride][:16]
                if len(syncs) >= 3 and syncs.count(_SYNC) == len(syncs):
                    return cls(path, stride, origin)
        units = head[4::_ALIGNED_UNIT]
        if len(units) >= 2 and units.count(_SYNC) == len(units) and head[0] & 0xC0:
            raise encrypted(path)
        return None

    def _blocks(self, position: int) -> Iterator[tuple[int, Rows]]:
        with self.path.open("rb") as file:
            file.seek(position)
            while block := file.read(self.stride * _BLOCK_PACKETS):
                count = (len(block) + self.stride - _PACKET_BYTES) // self.stride
                rows: Rows = np.ndarray((count, _PACKET_BYTES), np.uint8, block, strides=(self.stride, 1))
                lost = np.flatnonzero(rows[:, 0] != _SYNC)
                yield position, rows[: lost[0]] if len(lost) else rows
                if len(lost):
                    self._explain_loss(file, position + int(lost[0]) * self.stride)
                    return
                require(len(block) <= count * self.stride, "it ends inside a packet")
                position += len(block)

    def _explain_loss(self, file: BinaryIO, position: int) -> None:
        """Raise, unless only zeros follow the last packet."""
        if self.stride == 192 and position % _ALIGNED_UNIT == 196:  # the second packet of an aligned unit
            file.seek(position - 196)
            if file.read(1)[0] & 0xC0:  # copy_permission_indicator
                raise encrypted(self.path)
        file.seek(position)
        while rest := file.read(nal.BLOCK_BYTES):
            require(not rest.strip(b"\0"), f"the packets break off at byte {position}")

    def program(self) -> Program:
        """From the program map tables, of which an .ssif has one for each view."""
        interleaved = self.path.suffix.lower() == ".ssif"
        maps: set[int] = set()
        pids: dict[int, int] = {}
        base_from = 0
        blocks = islice(self._blocks(self.origin), _INTERLEAVED_BLOCKS if interleaved else _PROGRAM_BLOCKS)
        for position, rows in blocks:
            numbers = _pids(rows)
            for at in np.flatnonzero(rows[:, 1] & 0x40):
                if numbers[at] and numbers[at] not in maps:
                    continue
                payload = _payload(rows[at].tobytes())
                section = payload[1 + payload[0] :] if payload else b""
                if not numbers[at]:
                    maps |= _map_pids(section)
                elif section[:1] == b"\2":
                    base_from = base_from if _AVC in pids else position + int(at) * self.stride
                    pids = _stream_pids(section) | pids
                    if _AVC in pids and (_MVC in pids or not interleaved):
                        return Program(pids[_AVC], pids.get(_MVC), base_from)
        return Program(pids.get(_AVC), pids.get(_MVC), base_from)

    def nal_units(self, pid: int, start: Place | None) -> Iterator[tuple[Place, bytes]]:
        packets = self.pes_packets(pid, start.packet if start else self.origin)
        for place, offset, unit in nal.locate_annex_b(packets):
            if not start or (place.packet, offset) >= start[:2]:
                yield place._replace(offset=offset), unit

    def pes_packets(self, pid: int, position: int) -> Iterator[tuple[Place, bytes]]:
        """The payload of each, from the first that starts at `position` or later."""
        parts: list[bytes] = []
        opening, size = None, 0
        for block, rows in self._blocks(position):
            chosen = np.flatnonzero(_pids(rows) == pid)
            rows = rows[chosen]
            if (rows[:, 3] & 0xC0).any():
                raise encrypted(self.path)
            # Runs of plain packets are copied at once. The others start a PES packet or have more header.
            special = np.flatnonzero((rows[:, 1] & 0xC0 != 0) | (rows[:, 3] & 0x30 != 0x10)).tolist()
            for before, at in pairwise([-1, *special, len(rows)]):
                parts.append(rows[before + 1 : at, 4:].tobytes())
                if at < len(rows):
                    packet = rows[at].tobytes()
                    require(not packet[1] & 0x80, "a packet is marked as damaged")
                    if packet[1] & 0x40:
                        yield from _pes(opening, parts)
                        opening, parts, size = block + int(chosen[at]) * self.stride, [], 0
                    parts.append(_payload(packet))
            size += rows.size
            require(size <= 4 * nal.MAX_NAL_BYTES, "a packet is larger than any picture")
        yield from _pes(opening, parts)

    def span(self, pid: int) -> tuple[float | None, float | None]:
        """The first picture's time, and the latest of those near the end."""
        first = next((place.time for place, _ in self.pes_packets(pid, self.origin)), None)
        packets = self.path.stat().st_size // self.stride
        tail = self.origin + max(packets - 8 * _BLOCK_PACKETS, 0) * self.stride
        return first, max((place.time or 0 for place, _ in self.pes_packets(pid, tail)), default=None)


def _pids(rows: Rows) -> NDArray[np.int32]:
    return (rows[:, 1] & 0x1F).astype(np.int32) << 8 | rows[:, 2]


def _payload(packet: bytes) -> bytes:
    if not packet[3] & 0x10:
        return b""
    return packet[5 + packet[4] :] if packet[3] & 0x20 else packet[4:]


def _low_bits(data: bytes, at: int, bits: int) -> int:
    return int.from_bytes(data[at : at + 2]) & (1 << bits) - 1


def _map_pids(table: bytes) -> set[int]:
    """From a program association table."""
    end = min(_low_bits(table, 1, 12) - 1, len(table))
    return {_low_bits(table, at + 2, 13) for at in range(8, end - 3, 4)}


def _stream_pids(table: bytes) -> dict[int, int]:
    """The first PID of each stream_type, in as much of a program map as one packet holds."""
    found: dict[int, int] = {}
    at, end = 12 + _low_bits(table, 10, 12), min(_low_bits(table, 1, 12) - 1, len(table))
    while at + 5 <= end:
        found.setdefault(table[at], _low_bits(table, at + 1, 13))
        at += 5 + _low_bits(table, at + 3, 12)
    return found


def _pes(position: int | None, parts: list[bytes]) -> Iterator[tuple[Place, bytes]]:
    if position is None:  # the rest of a packet that started earlier
        return
    data = b"".join(parts)
    require(len(data) >= 9 and data.startswith(nal.START_CODE), "a packet's header is broken")
    length = int.from_bytes(data[4:6])
    require(len(data) >= 6 + length, "a part of a picture is missing")
    time = None
    if data[7] & 0x80:
        stamp = int.from_bytes(data[9:14])
        time = ((stamp >> 33 & 7) << 30 | (stamp >> 17 & 0x7FFF) << 15 | stamp >> 1 & 0x7FFF) / _CLOCK_HZ
    yield Place(position, 0, time), data[9 + data[8] :]
