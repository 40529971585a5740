"""The decoder configuration records of ISO/IEC 14496-15: hvcC (8.3.3.1) and lhvC (9.6.3)."""

from collections.abc import Sequence
from itertools import groupby

from mvrc._hevc.nal import nal_type
from mvrc._hevc.parameter_sets import HevcSps

_NO_SEGMENTATION_OR_PARALLELISM = b"\xf0\x00\xfc"
_ONE_SUB_LAYER_AND_LONG_LENGTHS = 0b001011
_COMPLETE = 0x80  # the samples hold no parameter sets


def _arrays(nal_units: Sequence[bytes]) -> bytes:
    arrays = [(kind, list(group)) for kind, group in groupby(nal_units, nal_type)]
    parts = [bytes([len(arrays)])]
    for kind, group in arrays:
        parts += (bytes([_COMPLETE | kind]), len(group).to_bytes(2))
        parts += (len(nal).to_bytes(2) + nal for nal in group)
    return b"".join(parts)


def hevc_record(sps: HevcSps, nal_units: Sequence[bytes]) -> bytes:
    depth = 0xF8 | sps.bit_depth - 8
    opening = b"\1" + sps.profile.to_bytes(11) + bytes([sps.level]) + _NO_SEGMENTATION_OR_PARALLELISM
    format = bytes([0xFD, depth, depth, 0, 0, _ONE_SUB_LAYER_AND_LONG_LENGTHS])  # 4:2:0; no frame rate
    return opening + format + _arrays(nal_units)


def layered_record(nal_units: Sequence[bytes]) -> bytes:
    opening = b"\1" + _NO_SEGMENTATION_OR_PARALLELISM + bytes([0xC0 | _ONE_SUB_LAYER_AND_LONG_LENGTHS])
    return opening + _arrays(nal_units)
