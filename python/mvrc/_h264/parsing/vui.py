"""Video usability information (E.1, H.14.1)."""

from dataclasses import dataclass, replace
from fractions import Fraction
from typing import NamedTuple

from mvrc._h264.levels import RATE_STEP_BITS, SIZE_STEP_BITS
from mvrc._h264.syntax.bits import BitReader
from mvrc._h264.syntax.hrd import TICKS_PER_FRAME, HrdParameters
from mvrc._pictures.frames import UNSPECIFIED

MAX_VIEW_ID = 1023

_EXTENDED_SAR = 255
# Table E-1, from aspect_ratio_idc 1
_ASPECTS = "1/1 12/11 10/11 16/11 40/33 24/11 20/11 32/11 80/33 18/11 15/11 64/33 160/99 4/3 3/2 2/1"
_ASPECT_BY_IDC = dict(enumerate(map(Fraction, _ASPECTS.split()), start=1))


@dataclass(frozen=True, kw_only=True)
class Timing:
    """The clock and the buffers of a stream, or of one operation point. A buffer may have many schedules."""

    tick: Fraction | None = None  # seconds
    fixed_rate: bool = False
    nal_hrd: tuple[HrdParameters, ...] = ()
    vcl_hrd: tuple[HrdParameters, ...] = ()
    low_delay: bool = False
    pic_struct: bool = False

    @property
    def fps(self) -> Fraction | None:
        return 1 / (TICKS_PER_FRAME * self.tick) if self.tick else None


class Restrictions(NamedTuple):
    vectors_leave_picture: bool
    bytes_denominator: int  # max_bytes_per_pic_denom
    bits_denominator: int  # max_bits_per_mb_denom
    log2_horizontal_mv: int  # in quarter pixels
    log2_vertical_mv: int
    reorder_frames: int
    dpb_frames: int


@dataclass(frozen=True, kw_only=True)
class Vui:
    sample_aspect: Fraction | None = None
    full_range: bool = False
    primaries: int = UNSPECIFIED
    transfer: int = UNSPECIFIED
    matrix: int = UNSPECIFIED
    timing: Timing = Timing()
    restrictions: Restrictions | None = None


class OperationPoint(NamedTuple):
    temporal_id: int
    view_ids: tuple[int, ...]  # of the views that it outputs
    timing: Timing


def read_vui(bits: BitReader) -> Vui:
    vui = Vui(sample_aspect=_read_aspect(bits) if bits.flag() else None)
    if bits.flag():
        bits.flag()  # overscan_appropriate_flag
    if bits.flag():
        vui = replace(vui, full_range=bool(bits.u(4) & 1))
        if bits.flag():
            vui = replace(vui, primaries=bits.u(8), transfer=bits.u(8), matrix=bits.u(8))
    if bits.flag():
        bits.ue("chroma_sample_loc_type_top_field")
        bits.ue("chroma_sample_loc_type_bottom_field")
    vui = replace(vui, timing=_read_timing(bits))
    if bits.flag():
        restrictions = Restrictions(bits.flag(), *(bits.ue("a bitstream restriction", 64) for _ in range(6)))
        vui = replace(vui, restrictions=restrictions)
    return vui


def read_operation_points(bits: BitReader) -> tuple[OperationPoint, ...]:
    """mvc_vui_parameters_extension()."""
    return tuple(
        OperationPoint(bits.u(3), read_view_ids(bits), _read_timing(bits))
        for _ in range(bits.ue("vui_mvc_num_ops_minus1", 1023) + 1)
    )


def read_view_ids(bits: BitReader) -> tuple[int, ...]:
    count = bits.ue("the number of views", MAX_VIEW_ID) + 1
    return tuple(bits.ue("view_id", MAX_VIEW_ID) for _ in range(count))


def _read_aspect(bits: BitReader) -> Fraction | None:
    if (idc := bits.u(8)) != _EXTENDED_SAR:
        return _ASPECT_BY_IDC.get(idc)
    across, down = bits.u(16), bits.u(16)
    return Fraction(across, down) if across and down else None


def _read_timing(bits: BitReader) -> Timing:
    units, scale, fixed = (bits.u(32), bits.u(32), bits.flag()) if bits.flag() else (0, 0, False)
    nal_hrd, vcl_hrd = (_read_schedules(bits) if bits.flag() else () for _ in range(2))
    return Timing(
        tick=Fraction(units, scale) if units and scale else None,
        fixed_rate=fixed,
        nal_hrd=nal_hrd,
        vcl_hrd=vcl_hrd,
        low_delay=bool(nal_hrd or vcl_hrd) and bits.flag(),
        pic_struct=bits.flag(),
    )


def _read_schedules(bits: BitReader) -> tuple[HrdParameters, ...]:
    count = bits.ue("cpb_cnt_minus1", 31) + 1
    rate_shift, size_shift = RATE_STEP_BITS + bits.u(4), SIZE_STEP_BITS + bits.u(4)
    schedules = [
        ((bits.ue("a bit rate") + 1) << rate_shift, (bits.ue("a buffer size") + 1) << size_shift, bits.flag())
        for _ in range(count)
    ]
    lengths = bits.u(5) + 1, bits.u(5) + 1, bits.u(5) + 1
    bits.u(5)  # time_offset_length
    return tuple(HrdParameters(*schedule, *lengths) for schedule in schedules)
