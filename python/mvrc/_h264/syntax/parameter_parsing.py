"""Reading the parameter sets that `parameter_sets` writes. Any other shape is a BitstreamError."""

from collections.abc import Iterable
from dataclasses import replace
from fractions import Fraction

from mvrc._h264.levels import LEVELS
from mvrc._h264.syntax import nal
from mvrc._h264.syntax.bits import BitReader, require
from mvrc._h264.syntax.hrd import TICKS_PER_FRAME, HrdParameters
from mvrc._h264.syntax.parameter_sets import (
    BASE,
    DEPENDENT,
    EXTENDED_SAR,
    LOG2_MAX_HORIZONTAL_MV,
    PROGRESSIVE_ONLY,
    SQUARE_SAR,
    ParameterSets,
    Pps,
    Sequences,
    Sps,
)
from mvrc._pictures.frames import MAX_VIEWS, VideoFormat
from mvrc._structure.plan import ViewPlan

_FOREIGN = "a parameter set is not as mvrc writes them"
_MAX_REFERENCES = 13  # leaves room in 16 for a picture and its two inter-view references


def collect(nal_units: Iterable[bytes]) -> ParameterSets:
    """The parameter sets among the NAL units of a key unit, where containers may have repeated them."""
    distinct = {unit for unit in nal_units if nal.nal_type(unit) in nal.PARAMETER_SETS}
    sps, subset, pps = (
        [u for u in distinct if nal.nal_type(u) == k] for k in (nal.SPS, nal.SUBSET_SPS, nal.PPS)
    )
    require(len(sps) == 1 and len(subset) <= 1 and len(pps) == 1 + len(subset), "parameter sets are missing")
    return ParameterSets(sps[0], subset[0] if subset else None, sorted(pps, key=pps_id))


def read_sequences(sets: ParameterSets) -> Sequences:
    sps = [_read_sps(sets.sps, None)]
    if sets.subset_sps:
        sps.append(_read_sps(sets.subset_sps, sps[BASE]))
    return Sequences(sps, [_read_pps(pps, layer) for layer, pps in enumerate(sets.pps)])


def pps_id(pps: bytes) -> int:
    return _reader(pps).ue("pic_parameter_set_id")


def _reader(unit: bytes) -> BitReader:
    return BitReader(nal.unescape(unit[1 : BitReader.MAX_BYTES]))


def _read_pps(unit: bytes, layer: int) -> Pps:
    bits = _reader(unit)
    require(bits.ue("a parameter set's id") == layer == bits.ue("a parameter set's id"), _FOREIGN)
    require(bits.u(3) == 0b101, _FOREIGN)  # CABAC, no field order, one slice group
    sizes = bits.ue("a list's size", 15) + 1, bits.ue("a list's size", 15) + 1
    weighted_p, weighted_b = bits.flag(), bits.u(2)
    initial_qp = 26 + bits.se("pic_init_qp_minus26", -26, 25)
    bits.se("pic_init_qs_minus26", 0, 0)
    chroma_qp_offset = bits.se("chroma_qp_index_offset", -12, 12)
    deblock_control = bits.flag()
    require(weighted_b < 2 and bits.u(4) == 0b0010, _FOREIGN)  # the 8×8 transform and nothing else
    bits.se("second_chroma_qp_index_offset", chroma_qp_offset, chroma_qp_offset)
    return Pps(
        id=layer,
        sps_id=layer,
        list_sizes=sizes,
        weighted_p=weighted_p,
        weighted_b=bool(weighted_b),
        initial_qp=initial_qp,
        chroma_qp_offset=chroma_qp_offset,
        deblock_control=deblock_control,
    )


def _read_sps(unit: bytes, base: Sps | None) -> Sps:
    """A subset sequence parameter set if there is a `base`."""
    bits = _reader(unit)
    profile, constraints, level_idc = bits.u(8), bits.u(8), bits.u(8)
    require(constraints in (0, PROGRESSIVE_ONLY), _FOREIGN)
    require(bits.ue("a parameter set's id") == (DEPENDENT if base else BASE), _FOREIGN)
    require(bits.u(7) == 0b010_1_1_00, _FOREIGN)  # 4:2:0, 8 bits, no lossless mode, flat scaling
    frame_num_bits = bits.ue("log2_max_frame_num_minus4", 8) + 4
    poc_type = bits.ue("pic_order_cnt_type")
    require(poc_type in (0, 2), _FOREIGN)
    poc_bits = 0 if poc_type else bits.ue("log2_max_pic_order_cnt_lsb_minus4", 12) + 4
    references = bits.ue("max_num_ref_frames", _MAX_REFERENCES)
    sps = Sps(
        format=_read_format(bits),
        level_idc=level_idc,
        constraints=constraints,
        max_references=references,
        frame_num_bits=frame_num_bits,
        poc_bits=poc_bits,
    )
    if base:
        sps = _read_subset_tail(bits, sps, base)
    else:
        sps = _read_timing(bits, sps)
        require(bits.flag(), _FOREIGN)
        sps = _read_restrictions(bits, sps)
    require(profile == sps.profile, _FOREIGN)
    return sps


def _read_format(bits: BitReader) -> VideoFormat:
    """From gaps_in_frame_num_value_allowed_flag to the VUI's timing, whose rate is yet to come."""
    require(not bits.flag(), _FOREIGN)
    width, height = (16 * (bits.ue("the picture's size") + 1) for _ in range(2))
    require(width * height <= 256 * LEVELS[-1].frame_mbs, "the picture is larger than any level allows")
    require(bits.u(2) == 0b11, _FOREIGN)
    if bits.flag():
        _, right, _, bottom = (bits.ue("a cropping offset", most) for most in (0, 7, 0, 7))
        width, height = width - 2 * right, height - 2 * bottom
    require(bits.u(2) == 0b11, _FOREIGN)  # a VUI that starts with the aspect ratio
    aspect_idc = bits.u(8)
    across, down = (bits.u(16), bits.u(16)) if aspect_idc == EXTENDED_SAR else (1, 1)
    require(aspect_idc in (SQUARE_SAR, EXTENDED_SAR) and across and down and not bits.flag(), _FOREIGN)
    video = VideoFormat(width, height, Fraction(1), Fraction(across, down))
    if bits.flag():
        video = replace(video, full_range=bool(bits.u(4) & 1))
        if bits.flag():
            video = replace(video, primaries=bits.u(8), transfer=bits.u(8), matrix=bits.u(8))
    require(not bits.flag(), _FOREIGN)
    return video


def _read_timing(bits: BitReader, sps: Sps) -> Sps:
    present, tick, scale, fixed = bits.flag(), bits.u(32), bits.u(32), bits.flag()
    require(present and tick and scale and fixed, _FOREIGN)
    hrd = HrdParameters.read(bits) if bits.flag() else None
    require(bits.u(2 if hrd else 1) == 0, _FOREIGN)  # no VCL buffer, no low delay
    video = replace(sps.format, fps=Fraction(scale, TICKS_PER_FRAME * tick))
    return replace(sps, format=video, hrd=hrd, pic_struct=bits.flag())


def _read_restrictions(bits: BitReader, sps: Sps) -> Sps:
    require(bits.u(3) == 0b111, _FOREIGN)
    require(bits.ue("log2_max_mv_length_horizontal") == LOG2_MAX_HORIZONTAL_MV, _FOREIGN)
    return replace(
        sps,
        max_vertical_mv=(1 << bits.ue("log2_max_mv_length_vertical", 16)) // 4,
        reorder_frames=bits.ue("max_num_reorder_frames", 16),
        dpb_frames=bits.ue("max_dec_frame_buffering", 16),
    )


def _read_subset_tail(bits: BitReader, own: Sps, base: Sps) -> Sps:
    def view_ids() -> tuple[int, ...]:
        return tuple(bits.ue("view_id") for _ in range(bits.ue("the number of views", MAX_VIEWS - 1) + 1))

    def references() -> tuple[int, ...]:
        return tuple(bits.ue("view_id") for _ in range(bits.ue("the number of inter-view references", 1)))

    shared = ("format", "max_references", "frame_num_bits", "poc_bits")
    own = replace(own, format=replace(own.format, fps=base.format.fps))
    require(all(getattr(own, name) == getattr(base, name) for name in shared), "the views' parameters differ")
    if bits.flag():
        bits.u(65)  # the base view's clock again
    require(bits.u(3) == 0, _FOREIGN)
    if bits.flag():
        _read_restrictions(bits, own)
    require(bits.flag(), _FOREIGN)
    order = view_ids()
    require(order[0] == 0 and sorted(order) == list(range(max(2, len(order)))), _FOREIGN)
    anchor, other = ([ViewPlan(view, references(), references()) for view in order[1:]] for _ in range(2))
    require(anchor == other, _FOREIGN)
    for position, plan in enumerate(anchor, start=1):
        require({*plan.list0, *plan.list1} <= set(order[:position]), "a view predicts from a later one")
    bits.ue("num_level_values_signalled_minus1", 0)
    bits.u(8)
    require(bits.u(4) == 0b1_000 and view_ids() == order, _FOREIGN)  # one operation point
    bits.ue("applicable_op_num_views_minus1")
    sps = replace(base, level_idc=own.level_idc, views=(ViewPlan(0), *anchor), hrd=None)
    if bits.flag():
        require(bits.u(4) == 0b1_000 and view_ids() == order, _FOREIGN)
        sps = _read_timing(bits, sps)
    require(sps.format == base.format and bool(sps.hrd) == bool(base.hrd), "the views' timing differs")
    return sps
