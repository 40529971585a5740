"""NAL units (7.3.1) and their framing in a sample (ISO/IEC 14496-15)."""

from collections.abc import Iterable

from mvrc._h264.syntax.nal import START_CODE, escape, unescape

IDR = frozenset({19, 20})
CRA = 21
IRAP = range(16, 24)
VPS, SPS, PPS = 32, 33, 34
PREFIX_SEI = 39
HEADER_BYTES = 2


def nal_type(nal: bytes) -> int:
    return nal[0] >> 1


def is_slice(nal: bytes) -> bool:
    return nal_type(nal) < VPS


def rbsp_of(nal: bytes) -> bytes:
    return unescape(nal[HEADER_BYTES:])


def nal_unit(kind: int, rbsp: bytes, *, layer: int = 0) -> bytes:
    return (kind << 9 | layer << 3 | 1).to_bytes(HEADER_BYTES) + escape(rbsp)


def split(annex_b: bytes) -> list[bytes]:
    return [nal.rstrip(b"\0") for nal in annex_b.split(START_CODE)[1:]]


def annex_b(nal_units: Iterable[bytes]) -> bytes:
    return b"".join(part for nal in nal_units for part in (b"\0", START_CODE, nal))


def length_prefixed(nal_units: Iterable[bytes]) -> bytes:
    return b"".join(part for nal in nal_units for part in (len(nal).to_bytes(4), nal))
