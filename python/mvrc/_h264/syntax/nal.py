"""NAL units (7.3.1, H.7.3.1.1) and the byte stream that carries them (Annex B)."""

import re
from collections.abc import Iterable, Iterator, Sequence
from typing import IO

from mvrc._errors import InputError

SLICE = 1
IDR_SLICE = 5
SEI = 6
SPS = 7
PPS = 8
DELIMITER = 9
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

_LONG_START = frozenset({SPS, PPS, VIEW_DELIMITER})  # B.1.2; the last opens a unit in its own file
_EMULATION = re.compile(b"\0\0(?=[\0-\3])")
_BLOCK_BYTES = 1 << 20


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


def split_annex_b(file: IO[bytes]) -> Iterator[bytes]:
    """The NAL units of a byte stream, none empty. Whatever precedes the first start code is skipped."""
    pending = bytearray()
    started = False
    while block := file.read(_BLOCK_BYTES):
        search = max(len(pending) - 2, 0)
        pending += block
        begin = 0
        while (end := pending.find(START_CODE, search)) >= 0:
            if started and (nal := bytes(pending[begin:end]).rstrip(b"\0")):
                yield nal
            started = True
            begin = search = end + len(START_CODE)
        del pending[: begin if started else -2]
        if len(pending) > MAX_NAL_BYTES:
            raise InputError("the stream holds a NAL unit larger than any picture; use an undamaged copy")
    if started and (nal := bytes(pending).rstrip(b"\0")):
        yield nal
