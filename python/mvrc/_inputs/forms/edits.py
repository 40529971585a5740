"""Finding where H.264 was cut and joined again without decoding, at the start of an open GOP."""

from collections.abc import Iterable, Iterator
from itertools import groupby
from typing import Any, NamedTuple

from mvrc._containers import records
from mvrc._h264.parsing.parameters import SequenceParameters, read_sps
from mvrc._h264.syntax import nal
from mvrc._h264.syntax.bits import BitReader, BitstreamError

_OPENING_BYTES = 24  # of a slice, which hold its frame_num


class _Picture(NamedTuple):
    frame_num: int
    is_reference: bool


class Edits:
    """Splits a track's packets at each key frame whose frame_num does not follow the last one (7.4.3).

    The pictures that lead such a key frame predict from ones that were cut out.
    """

    def __init__(self, extradata: bytes) -> None:
        try:
            self._sets, _, self._length_bytes = records.read_records(extradata)
        except (ValueError, BitstreamError):
            self._sets, self._length_bytes = [], 0
        self._previous: Any = None
        self._part = 0

    def parts(self, packets: Iterable[Any]) -> Iterator[Iterator[Any]]:
        return (part for _, part in groupby(packets, self._part_of))

    def _part_of(self, packet: Any) -> int:
        if packet.is_keyframe and self._previous is not None:
            self._part += self._is_edit(self._previous, packet)
        self._previous = packet
        return self._part

    def _is_edit(self, previous: Any, key: Any) -> bool:
        try:
            before, units = (
                list(records.split_sample(bytes(each), self._length_bytes)) for each in (previous, key)
            )
            sets = [unit for unit in (*self._sets, *units) if nal.nal_type(unit) == nal.SPS]
            self._sets = sets[-1:]
            if not sets or any(nal.nal_type(unit) == nal.IDR_SLICE for unit in units):
                return False
            sps = read_sps(sets[-1])
            last, first = _picture(before, sps), _picture(units, sps)
        except (ValueError, BitstreamError):  # damage, or a profile that only the decoder knows
            return False
        if last is None or first is None or sps.gaps_allowed:
            return False
        step = (first.frame_num - last.frame_num) % (1 << sps.frame_num_bits)
        was_reset = last.is_reference and first.frame_num == 1  # by memory_management_control_operation 5
        return step > last.is_reference and not was_reset


def _picture(units: list[bytes], sps: SequenceParameters) -> _Picture | None:
    unit = next((each for each in units if nal.nal_type(each) in (nal.SLICE, nal.IDR_SLICE)), None)
    if unit is None:
        return None
    bits = BitReader(nal.unescape(unit[1:_OPENING_BYTES]))
    for name in ("first_mb_in_slice", "slice_type", "pic_parameter_set_id"):
        bits.ue(name)
    return _Picture(bits.u(sps.frame_num_bits), unit[0] & 0x60 != 0)
