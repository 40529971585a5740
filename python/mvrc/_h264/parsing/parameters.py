"""Sequence and picture parameter sets (7.3.2, H.7.3.2.1.4)."""

from contextlib import suppress
from dataclasses import dataclass, field, replace
from fractions import Fraction
from functools import lru_cache
from typing import NamedTuple

from mvrc._h264.levels import LEVELS
from mvrc._h264.parsing.vui import (
    MAX_VIEW_ID,
    OperationPoint,
    Timing,
    Vui,
    read_operation_points,
    read_view_ids,
    read_vui,
)
from mvrc._h264.syntax import nal
from mvrc._h264.syntax.bits import BitReader, BitstreamError, CodedBits, Unsupported, require
from mvrc._pictures.frames import VideoFormat

MAX_REFERENCES = 16
IMPLICIT = 2  # weighted_bipred_idc

PROFILE_NAMES = {
    66: "Baseline",
    77: "Main",
    88: "Extended",
    100: "High",
    118: "Multiview High",
    128: "Stereo High",
}
_PROFILES_WITHOUT_CHROMA_FORMAT = (66, 77, 88)
_MVC_PROFILES = (118, 128)
_MAX_INTER_VIEW_REFERENCES = 15

ViewLists = tuple[tuple[int, ...], tuple[int, ...]]  # view ids, for lists 0 and 1


class View(NamedTuple):
    """A view, and the views that its pictures may predict from."""

    id: int
    anchor: ViewLists = ((), ())
    non_anchor: ViewLists = ((), ())


class OrderCycle(NamedTuple):
    """The fields of pic_order_cnt_type 1."""

    always_zero: bool = True
    non_reference: int = 0
    top_to_bottom: int = 0
    offsets: tuple[int, ...] = ()


@dataclass(frozen=True, kw_only=True, eq=False)
class SequenceParameters:
    """A subset sequence parameter set if it has `views`."""

    nal_unit: bytes
    profile: int
    constraints: int
    level_idc: int
    id: int
    monochrome: bool
    scaling: CodedBits  # from seq_scaling_matrix_present_flag
    frame_num_bits: int
    poc_type: int
    poc_bits: int  # 0 unless the type is 0
    poc_cycle: OrderCycle
    max_references: int
    gaps_allowed: bool
    mb_width: int
    mb_height: int  # of a frame
    frames_only: bool
    mbaff: bool
    direct_8x8: bool
    crop: tuple[int, ...] = (0, 0, 0, 0)  # pixels: left, right, top, bottom
    vui: Vui = field(default_factory=Vui)
    views: tuple[View, ...] = ()  # in coding order
    operation_points: tuple[OperationPoint, ...] = ()

    @property
    def macroblocks(self) -> int:
        return self.mb_width * self.mb_height

    @property
    def size(self) -> tuple[int, int]:
        """After cropping."""
        return 16 * self.mb_width - sum(self.crop[:2]), 16 * self.mb_height - sum(self.crop[2:])

    @property
    def timing(self) -> Timing:
        """In a subset set, that of the operation point with the most views and frames."""
        widest = max(self.operation_points, key=lambda p: (len(p.view_ids), p.temporal_id), default=None)
        return widest.timing if widest else self.vui.timing

    def video_format(self, fps: Fraction) -> VideoFormat:
        vui = self.vui
        aspect = vui.sample_aspect or Fraction(1)
        return VideoFormat(*self.size, fps, aspect, vui.full_range, vui.matrix, vui.primaries, vui.transfer)


@dataclass(frozen=True, kw_only=True, eq=False)
class PictureParameters:
    nal_unit: bytes
    id: int
    sps_id: int
    cabac: bool
    bottom_order: bool  # bottom_field_pic_order_in_frame_present_flag
    list_sizes: tuple[int, int]
    weighted_p: bool
    weighted_b: int
    initial_qp: int
    chroma_qp_offset: int
    deblock_control: bool
    constrained_intra: bool
    redundant_counts: bool
    high_tools: CodedBits  # from transform_8x8_mode_flag to the end; empty if absent


def _reader(unit: bytes) -> BitReader:
    return BitReader(nal.unescape(unit[1 : BitReader.MAX_BYTES]))


@lru_cache(maxsize=64)
def set_id(unit: bytes) -> int:
    """Of a parameter set of any kind and profile."""
    if nal.nal_type(unit) == nal.PPS:
        return _reader(unit[:8]).ue("pic_parameter_set_id", 255)
    return _reader(unit[3:8]).ue("seq_parameter_set_id", 31)


@lru_cache(maxsize=64)
def read_pps(unit: bytes) -> PictureParameters:
    bits = _reader(unit)
    identifier, sps_id = bits.ue("pic_parameter_set_id", 255), bits.ue("seq_parameter_set_id", 31)
    cabac, bottom_order = bits.flag(), bits.flag()
    if bits.ue("num_slice_groups_minus1", 7):
        raise Unsupported("slice groups")
    sizes = bits.ue("a list's size", 31) + 1, bits.ue("a list's size", 31) + 1
    weighted_p, weighted_b = bits.flag(), bits.u(2)
    require(weighted_b <= IMPLICIT, "weighted_bipred_idc is out of range")
    initial_qp = 26 + bits.se("pic_init_qp_minus26", -62, 25)  # below 0 only with more than 8 bits
    bits.se("pic_init_qs_minus26", -26, 25)
    return PictureParameters(
        nal_unit=unit,
        id=identifier,
        sps_id=sps_id,
        cabac=cabac,
        bottom_order=bottom_order,
        list_sizes=sizes,
        weighted_p=weighted_p,
        weighted_b=weighted_b,
        initial_qp=initial_qp,
        chroma_qp_offset=bits.se("chroma_qp_index_offset", -12, 12),
        deblock_control=bits.flag(),
        constrained_intra=bits.flag(),
        redundant_counts=bits.flag(),
        high_tools=_read_high_tools(bits),
    )


def _read_high_tools(bits: BitReader) -> CodedBits:
    start = bits.position
    if bits.more_data():
        _read_scaling(bits, 8 if bits.flag() else 6)
        bits.se("second_chroma_qp_index_offset", -12, 12)
    return bits.since(start)


def _read_scaling(bits: BitReader, lists: int) -> CodedBits:
    """A scaling matrix with its flag (7.3.2.1.1.1)."""
    start = bits.position
    for index in range(lists if bits.flag() else 0):
        scale = 8
        for _ in range((16 if index < 6 else 64) if bits.flag() else 0):
            if not (scale := (scale + bits.se("delta_scale", -128, 127)) % 256):
                break
    return bits.since(start)


@lru_cache(maxsize=64)
def read_sps(unit: bytes) -> SequenceParameters:
    bits = _reader(unit)
    subset = nal.nal_type(unit) == nal.SUBSET_SPS
    sps = _read_coding(bits, unit)
    if subset and sps.profile not in _MVC_PROFILES:
        raise Unsupported(f"the extension of profile {sps.profile}, which is neither of MVC's two")
    if not subset:
        with suppress(BitstreamError):  # some encoders cut it short, and no picture depends on it
            sps = replace(sps, vui=read_vui(bits)) if bits.flag() else sps
        return sps
    vui = read_vui(bits) if bits.flag() else Vui()
    require(bits.flag(), "a subset sequence parameter set is malformed")
    sps = replace(sps, vui=vui, views=_read_views(bits))
    with suppress(BitstreamError):  # likewise
        _skip_levels(bits)
        sps = replace(sps, operation_points=read_operation_points(bits)) if bits.flag() else sps
    return sps


def _read_coding(bits: BitReader, unit: bytes) -> SequenceParameters:
    """seq_parameter_set_data(), up to the VUI."""
    profile, constraints, level_idc = bits.u(8), bits.u(8), bits.u(8)
    identifier = bits.ue("seq_parameter_set_id", 31)
    chroma_format, scaling = 1, CodedBits(1, 0)
    if profile not in _PROFILES_WITHOUT_CHROMA_FORMAT:
        if (chroma_format := bits.ue("chroma_format_idc", 3)) > 1:
            raise Unsupported("4:2:2 or 4:4:4 chroma")
        if bits.ue("bit_depth_luma_minus8", 6) + bits.ue("bit_depth_chroma_minus8", 6):
            raise Unsupported("more than 8 bits a sample")
        if bits.flag():
            raise Unsupported("lossless macroblocks")
        scaling = _read_scaling(bits, 8)
    frame_num_bits = bits.ue("log2_max_frame_num_minus4", 12) + 4
    poc_type = bits.ue("pic_order_cnt_type", 2)
    poc_bits = bits.ue("log2_max_pic_order_cnt_lsb_minus4", 12) + 4 if poc_type == 0 else 0
    poc_cycle = _read_cycle(bits) if poc_type == 1 else OrderCycle()
    max_references, gaps_allowed = bits.ue("max_num_ref_frames", MAX_REFERENCES), bits.flag()
    mb_width, map_height = bits.ue("the picture's width") + 1, bits.ue("the picture's height") + 1
    frames_only = bits.flag()
    sps = SequenceParameters(
        nal_unit=unit,
        profile=profile,
        constraints=constraints,
        level_idc=level_idc,
        id=identifier,
        monochrome=chroma_format == 0,
        scaling=scaling,
        frame_num_bits=frame_num_bits,
        poc_type=poc_type,
        poc_bits=poc_bits,
        poc_cycle=poc_cycle,
        max_references=max_references,
        gaps_allowed=gaps_allowed,
        mb_width=mb_width,
        mb_height=map_height * (2 - frames_only),
        frames_only=frames_only,
        mbaff=not frames_only and bits.flag(),
        direct_8x8=bits.flag(),
    )
    most = LEVELS[-1].frame_mbs
    if sps.macroblocks > most or max(sps.mb_width, sps.mb_height) ** 2 > 8 * most:
        raise Unsupported(f"pictures of {sps.size[0]}x{sps.size[1]}, larger than any level allows")
    if bits.flag():
        across = 1 if sps.monochrome else 2
        down = across * (2 - frames_only)
        sps = replace(sps, crop=tuple(u * bits.ue("a cropping offset") for u in (across, across, down, down)))
        require(min(sps.size) > 0, "the cropping leaves no picture")
    return sps


def _read_cycle(bits: BitReader) -> OrderCycle:
    opening = bits.flag(), bits.se("offset_for_non_ref_pic"), bits.se("offset_for_top_to_bottom_field")
    count = bits.ue("num_ref_frames_in_pic_order_cnt_cycle", 255)
    return OrderCycle(*opening, tuple(bits.se("offset_for_ref_frame") for _ in range(count)))


def _read_views(bits: BitReader) -> tuple[View, ...]:
    def references() -> tuple[int, ...]:
        count = bits.ue("the number of inter-view references", _MAX_INTER_VIEW_REFERENCES)
        return tuple(bits.ue("view_id", MAX_VIEW_ID) for _ in range(count))

    base, *others = read_view_ids(bits)
    require(len({base, *others}) == 1 + len(others), "two views have one view_id")
    anchor, non_anchor = ([(references(), references()) for _ in others] for _ in range(2))
    return View(base), *map(View, others, anchor, non_anchor)


def _skip_levels(bits: BitReader) -> None:
    """Those of the operation points."""
    for _ in range(bits.ue("num_level_values_signalled_minus1", 63) + 1):
        bits.u(8)
        for _ in range(bits.ue("num_applicable_ops_minus1", 1023) + 1):
            bits.u(3)
            read_view_ids(bits)
            bits.ue("applicable_op_num_views_minus1", MAX_VIEW_ID)
