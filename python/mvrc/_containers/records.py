"""Decoder configuration records and length-prefixed samples (ISO/IEC 14496-15)."""

import io
from collections.abc import Iterable, Iterator, Sequence

from mvrc._h264.syntax.nal import split_annex_b
from mvrc._h264.syntax.parameter_sets import ParameterSets

LENGTH_BYTES = 4
_MVC_BOX = b"mvcC"
_HIGH_PROFILE_FIELDS = bytes([0xFC | 1, 0xF8, 0xF8])  # 4:2:0, 8 bits


def _listed(nal_units: Sequence[bytes], reserved: int = 0) -> bytes:
    return bytes([reserved | len(nal_units)]) + b"".join(len(nal).to_bytes(2) + nal for nal in nal_units)


def avc_record(sets: ParameterSets, *, mp4: bool = False) -> bytes:
    """What a 2D player reads: the base view's sets.

    In MP4 it lists the subset SPS as an SPS extension. GPAC looks there too, and MediaInfo only there.
    """
    extensions = _listed([sets.subset_sps] if mp4 and sets.subset_sps else [])
    head = bytes([1, *sets.sps[1:4], 0xFC | LENGTH_BYTES - 1])
    return head + _listed([sets.sps], 0xE0) + _listed(sets.pps[:1]) + _HIGH_PROFILE_FIELDS + extensions


def mvc_record(sets: ParameterSets) -> bytes:
    """The content of an mvcC box, which has the sets of all views."""
    assert sets.subset_sps
    head = bytes([1, *sets.subset_sps[1:4], 0xBC | LENGTH_BYTES - 1])  # a complete representation
    return head + _listed([sets.sps, sets.subset_sps]) + _listed(sets.pps)


def codec_private(sets: ParameterSets) -> bytes:
    """Matroska's. The size of its mvcC box leaves itself out, or LAV Filters and Kodi play 2D."""
    if not sets.subset_sps:
        return avc_record(sets)
    box = _MVC_BOX + mvc_record(sets)
    return avc_record(sets) + len(box).to_bytes(4) + box


def sample(nal_units: Iterable[bytes]) -> bytes:
    return b"".join(part for nal in nal_units for part in (len(nal).to_bytes(LENGTH_BYTES), nal))


def _take(data: bytes, position: int, length_bytes: int) -> tuple[bytes, int]:
    start = position + length_bytes
    end = start + int.from_bytes(data[position:start])
    if end > len(data):
        raise ValueError("a NAL unit runs past its end")
    return data[start:end], end


def split_sample(data: bytes, length_bytes: int) -> Iterator[bytes]:
    """With no `length_bytes` it has start codes. Raises ValueError where the lengths do not add up."""
    if not length_bytes:
        yield from split_annex_b(io.BytesIO(data))
        return
    position = 0
    while position < len(data):
        nal, position = _take(data, position, length_bytes)
        if nal := nal.rstrip(b"\0"):
            yield nal


def _read_record(data: bytes, count_mask: int) -> tuple[list[bytes], int]:
    found, position = [], 5
    for mask in (count_mask, 0xFF):
        count, position = int.from_bytes(data[position : position + 1]) & mask, position + 1
        for _ in range(count):
            nal, position = _take(data, position, 2)
            found.append(nal)
    return found, position


def read_mvc_record(record: bytes) -> list[bytes]:
    """The parameter sets in an mvcC box's content."""
    count_mask = 0x1F if record[5:6] >= b"\xe0" else 0x7F  # GPAC sets avcC's reserved bits here too
    return list(filter(None, _read_record(record, count_mask)[0]))


def read_records(extradata: bytes) -> tuple[list[bytes], list[bytes], int]:
    """The parameter sets of avcC, the others of any mvcC after it, and the size of a NAL unit's length."""
    if extradata[:1] != b"\1":  # a byte stream's
        return list(split_annex_b(io.BytesIO(extradata))), [], 0
    if len(extradata) < 7:
        raise ValueError("the avcC record is cut short")
    base, end = _read_record(extradata, 0x1F)
    box = extradata.find(_MVC_BOX, end)
    others = read_mvc_record(extradata[box + len(_MVC_BOX) :]) if box >= 0 else []
    return list(filter(None, base)), [unit for unit in others if unit not in base], (extradata[4] & 3) + 1
