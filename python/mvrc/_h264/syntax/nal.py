"""NAL units (7.3.1, H.7.3.1.1) and the byte stream that carries them (Annex B)."""

import re
from collections.abc import Iterable, Iterator, Sequence
from typing import IO, TypeVar

from mvrc._h264.syntax.bits import require

T = TypeVar("T")

SLICE = 1
IDR_SLICE = 5
SEI = 6
SPS = 7
PPS = 8
DELIMITER = 9
END_OF_SEQUENCE = 10
END_OF_STREAM = 11
FILLER = 12
PREFIX = 14
SUBSET_SPS = 15
VIEW_SLICE = 20
VIEW_DELIMITER = 24  # opens the dependent view's part of a unit on Blu-ray

SLICES = frozenset({SLICE, IDR_SLICE, VIEW_SLICE})
PARAMETER_SETS = frozenset({SPS, SUBSET_SPS, PPS})

START_CODE = b"\0\0\1"
MAX_NAL_BYTES = 64 << 20  # more than an uncompressed picture of the highest level
MIN_FILLER_BYTES = 5  # with its start code
CABAC_ZERO_WORD = b"\0\0\3"  # as it stands in a NAL unit
BLOCK_BYTES = 1 << 18  # read at a time

_LONG_START = frozenset({SPS, PPS, VIEW_DELIMITER})  # B.1.2; the last opens a unit in its own file
_EMULATION = re.compile(b"\0\0(?=[\0-\3])")


def nal_type(nal: bytes) -> int:
    return nal[0] & 31


def escape(rbsp: bytes) -> bytes:
    return _EMULATION.sub(b"\0\0\3", rbsp)


def unescape(payload: bytes) -> bytes:
    return payload.replace(b"\0\0\3", b"\0\0")


def nal_unit(kind: int, rbsp: bytes, *, ref_idc: int = 0) -> bytes:
    return bytes([ref_idc << 5 | kind]) + escape(rbsp)


def mvc_header(kind: int, ref_idc: int, view: int, *, idr: bool, anchor: bool, inter_view: bool) -> bytes:
    """The header of a prefix or dependent-view NAL unit, with priority_id and temporal_id 0."""
    extension = (not idr) << 22 | view << 6 | anchor << 2 | inter_view << 1 | 1
    return ((ref_idc << 5 | kind) << 24 | extension).to_bytes(4)


def filler(framed_bytes: int) -> bytes:
    return nal_unit(FILLER, b"\xff" * (framed_bytes - MIN_FILLER_BYTES) + b"\x80")


def annex_b(nal_units: Iterable[bytes]) -> bytes:
    """The NAL units of one access unit, each behind the shortest legal start code."""
    parts: list[bytes] = []
    for nal in nal_units:
        long = not parts or nal_type(nal) in _LONG_START
        parts += (b"\0" + START_CODE if long else START_CODE, nal)
    return b"".join(parts)


def annex_b_size(nal_units: Sequence[bytes]) -> int:
    return sum(len(nal) + 3 + (i == 0 or nal_type(nal) in _LONG_START) for i, nal in enumerate(nal_units))


def locate_annex_b(chunks: Iterable[tuple[T, bytes]]) -> Iterator[tuple[T, int, bytes]]:
    """The NAL units of a byte stream that comes in labelled chunks, none empty.

    Each has the label of the chunk in which its start code begins, and the offset there. Whatever precedes
    the first start code is skipped.
    """
    parts: list[bytes] = []  # of the unit under way, without `tail`
    size = 0
    place: tuple[T, int] | None = None
    tail, tail_places = b"", list[tuple[T, int]]()  # the last two bytes, which may begin a start code
    for label, chunk in chunks:
        data, begin = tail + chunk, 0
        while (end := data.find(START_CODE, begin)) >= 0:
            if place and (nal := b"".join((*parts, data[begin:end])).rstrip(b"\0")):
                yield *place, nal
            place = tail_places[end] if end < len(tail) else (label, end - len(tail))
            parts, size, begin = [], 0, end + len(START_CODE)
        kept = max(begin, len(data) - 2)
        tail_places = [
            tail_places[at] if at < len(tail) else (label, at - len(tail)) for at in range(kept, len(data))
        ]
        tail = data[kept:]
        if place:
            parts.append(data[begin:kept])
            size += kept - begin
            require(size <= MAX_NAL_BYTES, "a NAL unit is larger than any picture")
    if place and (nal := b"".join((*parts, tail)).rstrip(b"\0")):
        yield *place, nal


def split_annex_b(file: IO[bytes]) -> Iterator[bytes]:
    blocks = iter(lambda: file.read(BLOCK_BYTES), b"")
    return (nal for _, _, nal in locate_annex_b((None, block) for block in blocks))
