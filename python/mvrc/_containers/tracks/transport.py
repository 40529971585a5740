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

from mvrc._containers.suffixes import INTERLEAVED_SUFFIX
from mvrc._containers.tracks.coded import Place
from mvrc._errors import InputError
from mvrc._h264.parsing.slices import opens_intra_picture
from mvrc._h264.syntax import nal
from mvrc._h264.syntax.bits import require

TRANSPORT = "mpegts"  # as FFmpeg names it

_SYNC = 0x47
_PACKET_BYTES = 188
_STRIDES = (192, 188, 204)  # with a disc's time stamp before each packet, plain, and with parity after
_ALIGNED_UNIT = 6144  # what AACS encrypts, leaving the first 16 bytes clear
_BLOCK_PACKETS = 4096
_AVC, _MVC = 0x1B, 0x20  # stream_type
_CLOCK_END = 12  # a packet's copy may differ before this byte, in its clock reference
_TABLE_PACKETS = 6  # hold the longest table
_CLOCK_HZ = 90_000
_PROGRAM_BLOCKS, _INTERLEAVED_BLOCKS = 4, 256  # how far to look for the program; an .ssif's extents are long

Rows = NDArray[np.uint8]  # one packet each


class Program(NamedTuple):
    """PIDs."""

    base: int | None
    dependent: int | None
    base_from: int  # the byte at which the base view's program is first announced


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
        interleaved = self.path.suffix.lower() == INTERLEAVED_SUFFIX
        pids: dict[int, int] = {}
        base_from = 0
        for position, table in self._program_maps(_INTERLEAVED_BLOCKS if interleaved else _PROGRAM_BLOCKS):
            base_from = base_from if _AVC in pids else position
            pids = _stream_pids(table) | pids
            if _AVC in pids and (_MVC in pids or not interleaved):
                break
        return Program(pids.get(_AVC), pids.get(_MVC), base_from)

    def _program_maps(self, blocks: int) -> Iterator[tuple[int, bytes]]:
        """Each, with the byte at which the packet of the association table before it begins."""
        maps: set[int] = set()
        announced = 0
        for position, rows in islice(self._blocks(self.origin), blocks):
            numbers = _pids(rows)
            for at in np.flatnonzero(rows[:, 1] & 0x40):
                if numbers[at] and numbers[at] not in maps:
                    continue
                own = rows[at:][numbers[at:] == numbers[at]][:_TABLE_PACKETS]
                payload = b"".join(_payload(packet.tobytes()) for packet in own)
                table = payload[1 + payload[0] :] if payload else b""
                if not numbers[at]:
                    maps |= _map_pids(table)
                    announced = position + int(at) * self.stride - self.origin
                elif table[:1] == b"\2":
                    yield announced, table

    def nal_units(self, pid: int, start: Place | None) -> Iterator[tuple[Place, bytes]]:
        packets = self.pes_packets(pid, start.packet if start else self.origin)
        for place, offset, unit in nal.locate_annex_b(packets):
            if not start or (place.packet, offset) >= start[:2]:
                yield place._replace(offset=offset), unit

    def pes_packets(self, pid: int, position: int) -> Iterator[tuple[Place, bytes]]:
        """The payload of each, from the first that starts at `position` or later."""
        parts: list[bytes] = []
        opening, size, counter, jumped = None, 0, None, False
        for block, rows in self._blocks(position):
            chosen = np.flatnonzero(_pids(rows) == pid)
            if (rows[chosen, 3] & 0xC0).any():
                raise encrypted(self.path)
            chosen = chosen[rows[chosen, 3] & 0x10 != 0]  # only packets with a payload are counted
            if not len(chosen):
                continue
            rows = rows[chosen]
            counters = rows[:, 3] & 15
            steps = np.diff(counters, prepend=(counters[0] + 15 if counter is None else counter)) & 15
            fresh = steps != 0  # a packet may be sent twice
            fresh[1:] |= _differ(rows, np.flatnonzero(~fresh[1:]))
            counter, rows, chosen, steps = counters[-1], rows[fresh], chosen[fresh], steps[fresh]
            # Runs of plain packets are copied at once. The others start a PES packet, or need a look.
            special = np.flatnonzero(
                (rows[:, 1] & 0xC0 != 0) | (rows[:, 3] & 0x20 != 0) | (steps != 1)
            ).tolist()
            for before, at in pairwise([-1, *special, len(rows)]):
                parts.append(rows[before + 1 : at, 4:].tobytes())
                if at < len(rows):
                    packet = rows[at].tobytes()
                    require(not packet[1] & 0x80, "a packet is marked as damaged")
                    if packet[1] & 0x40:
                        yield from _pes(opening, parts, jumped=jumped)
                        jumped = opening is not None and steps[at] != 1 and not _is_discontinuous(packet)
                        opening, parts, size = block + int(chosen[at]) * self.stride, [], 0
                    else:
                        require(steps[at] == 1 or opening is None, "a packet is missing")
                    parts.append(_payload(packet))
            size += rows.size
            require(size <= 4 * nal.MAX_NAL_BYTES, "a packet is larger than any picture")
        yield from _pes(opening, parts, jumped=jumped)

    def span(self, pid: int) -> tuple[float | None, float | None]:
        """The first picture's time, and the latest of those near the end."""
        first = next((place.time for place, _ in self.pes_packets(pid, self.origin)), None)
        packets = self.path.stat().st_size // self.stride
        tail = self.origin + max(packets - 8 * _BLOCK_PACKETS, 0) * self.stride
        return first, max((place.time or 0 for place, _ in self.pes_packets(pid, tail)), default=None)


def _pids(rows: Rows) -> NDArray[np.int32]:
    return (rows[:, 1] & 0x1F).astype(np.int32) << 8 | rows[:, 2]


def _differ(rows: Rows, before: NDArray[np.intp]) -> NDArray[np.bool_]:
    """For each packet but the first: whether it follows one of those `before`, and is no copy of that."""
    differs = np.zeros(len(rows) - 1, bool)
    differs[before] = (rows[before, _CLOCK_END:] != rows[before + 1, _CLOCK_END:]).any(axis=1)
    return differs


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
    """The first PID of each stream_type in a program map."""
    found: dict[int, int] = {}
    at, end = 12 + _low_bits(table, 10, 12), min(_low_bits(table, 1, 12) - 1, len(table))
    while at + 5 <= end:
        found.setdefault(table[at], _low_bits(table, at + 1, 13))
        at += 5 + _low_bits(table, at + 3, 12)
    return found


def _is_discontinuous(packet: bytes) -> bool:
    """discontinuity_indicator, which lets the counter jump."""
    return bool(packet[3] & 0x20 and packet[4] and packet[5] & 0x80)


def _pes(position: int | None, parts: list[bytes], *, jumped: bool) -> Iterator[tuple[Place, bytes]]:
    """`jumped` says that the counter skips before it."""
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
    payload = data[9 + data[8] :]
    if jumped:  # recordings are joined at key frames; anywhere else, a whole picture is lost
        base = [
            unit for unit in payload.split(nal.START_CODE)[1:] if unit and nal.nal_type(unit) == nal.SLICE
        ]
        require(not base or opens_intra_picture(base[0]), "a packet is missing")
    yield Place(position, 0, time), payload
