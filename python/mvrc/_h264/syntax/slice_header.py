"""The slice header (7.3.3, H.7.3.3), written and read."""

from dataclasses import dataclass
from typing import NamedTuple

from mvrc._h264.syntax.bits import BitReader, BitWriter, require
from mvrc._h264.syntax.config import Weight
from mvrc._h264.syntax.parameter_sets import Pps, Sps
from mvrc._h264.syntax.references import ADD_VIEW, END, Modification

_SLICE_TYPES = (2, 0, 1)  # of I, P and B, which have 0, 1 and 2 lists
_WHOLE_PICTURE = 5  # added to slice_type, says that the picture's other slices have the same
_LONG_TERM = 2  # modification_of_pic_nums_idc
_MAX_LIST_SIZE = 16
DEBLOCK_OFF = 1  # disable_deblocking_filter_idc


class WeightTable(NamedTuple):
    shift: int  # luma_log2_weight_denom
    lists: tuple[tuple[Weight, ...], ...]


@dataclass(kw_only=True, slots=True)
class SliceHeader:
    first_mb: int
    qp: int
    frame_num: int
    poc_lsb: int = 0
    idr_pic_id: int | None = None
    is_reference: bool = True
    list_sizes: tuple[int, ...] = ()  # none for I, one for P, two for B
    modifications: tuple[list[Modification], ...] = ()  # for each list
    weights: WeightTable | None = None
    dropped_ages: tuple[int, ...] | None = None  # MMCO 1 for each; None is the sliding window
    deblocking: tuple[int, int, int] = (0, 0, 0)  # disable_deblocking_filter_idc and the two offsets
    states_picture_type: bool = False


def is_weighted(pps: Pps, lists: int) -> bool:
    return (False, pps.weighted_p, pps.weighted_b)[lists]


def write_slice_header(header: SliceHeader, sps: Sps, pps: Pps) -> BitWriter:
    lists = len(header.list_sizes)
    bits = BitWriter().ue(header.first_mb)
    bits.ue(_SLICE_TYPES[lists] + _WHOLE_PICTURE * header.states_picture_type)
    bits.ue(pps.id).u(sps.frame_num_bits, header.frame_num)
    if header.idr_pic_id is not None:
        bits.ue(header.idr_pic_id)
    bits.u(sps.poc_bits, header.poc_lsb)
    if lists == 2:
        bits.flag(True)  # direct_spatial_mv_pred_flag
    if lists:
        _write_lists(bits, header, pps)
    if header.weights:
        bits.ue(header.weights.shift).ue(0)
        for weights in header.weights.lists:
            for weight in weights:
                if weight == (1 << header.weights.shift, 0):
                    bits.u(2, 0)  # neither luma nor chroma
                else:
                    bits.flag(True).se(weight.scale).se(weight.offset).flag(False)
    if header.idr_pic_id is not None:
        bits.u(2, 0)  # no_output_of_prior_pics_flag, long_term_reference_flag
    elif header.is_reference:
        bits.flag(header.dropped_ages is not None)
        if header.dropped_ages is not None:
            for age in header.dropped_ages:
                bits.ue(1).ue(age - 1)
            bits.ue(0)
    if lists:
        bits.ue(0)  # cabac_init_idc
    bits.se(header.qp - pps.initial_qp)
    if pps.deblock_control:
        bits.ue(header.deblocking[0])
        if header.deblocking[0] != DEBLOCK_OFF:
            bits.se(header.deblocking[1]).se(header.deblocking[2])
    return bits


def _write_lists(bits: BitWriter, header: SliceHeader, pps: Pps) -> None:
    override = header.list_sizes != pps.list_sizes[: len(header.list_sizes)]
    bits.flag(override)
    for size in header.list_sizes if override else ():
        bits.ue(size - 1)
    for commands in header.modifications:
        bits.flag(commands)
        for operation, difference in commands:
            bits.ue(operation).ue(difference)
        if commands:
            bits.ue(END)


def read_slice_header(bits: BitReader, sps: Sps, pps: Pps, *, idr: bool, is_reference: bool) -> SliceHeader:
    first_mb = bits.ue("first_mb_in_slice", sps.format.mb_width * sps.format.mb_height - 1)
    slice_type = bits.ue("slice_type", 9) % _WHOLE_PICTURE
    require(slice_type in _SLICE_TYPES, "a slice is of a switching type")
    lists = _SLICE_TYPES.index(slice_type)
    require(bits.ue("pic_parameter_set_id") == pps.id, "a slice names the wrong picture parameter set")
    header = SliceHeader(
        first_mb=first_mb, qp=0, frame_num=bits.u(sps.frame_num_bits), is_reference=is_reference
    )
    if idr:
        header.idr_pic_id = bits.ue("idr_pic_id", 0xFFFF)
    header.poc_lsb = bits.u(sps.poc_bits)
    require(lists < 2 or bits.flag(), "a slice uses temporal direct prediction")
    if lists:
        header.list_sizes = pps.list_sizes[:lists]
        if bits.flag():
            header.list_sizes = tuple(bits.ue("a list's size", _MAX_LIST_SIZE - 1) + 1 for _ in range(lists))
        header.modifications = tuple(_read_modifications(bits, size) for size in header.list_sizes)
    if is_weighted(pps, lists):
        header.weights = _read_weights(bits, header.list_sizes)
    if idr:
        require(is_reference and bits.u(2) == 0, "an IDR picture is marked in an unusual way")
    elif is_reference and bits.flag():
        header.dropped_ages = ()
        while bits.ue("memory_management_control_operation", 1):
            header.dropped_ages += (bits.ue("difference_of_pic_nums_minus1") + 1,)
    if lists:
        bits.ue("cabac_init_idc", 0)
    header.qp = pps.initial_qp + bits.se("slice_qp_delta", -pps.initial_qp, 51 - pps.initial_qp)
    if pps.deblock_control:
        mode = bits.ue("disable_deblocking_filter_idc", 0)
        header.deblocking = (mode, bits.se("a filter offset", -6, 6), bits.se("a filter offset", -6, 6))
    return header


def _read_modifications(bits: BitReader, size: int) -> list[Modification]:
    commands: list[Modification] = []
    if bits.flag():
        while (operation := bits.ue("modification_of_pic_nums_idc", ADD_VIEW)) != END:
            require(operation != _LONG_TERM and len(commands) < size, "a list is modified in an unusual way")
            commands.append((operation, bits.ue("abs_diff_pic_num_minus1", 0xFFFF)))
    return commands


def _read_weights(bits: BitReader, sizes: tuple[int, ...]) -> WeightTable:
    def read_weight() -> Weight:
        weight = Weight(1 << shift, 0)
        if bits.flag():
            weight = Weight(bits.se("a weight", -128, 127), bits.se("a weight's offset", -128, 127))
        require(not bits.flag(), "a slice weights its chroma")
        return weight

    shift = bits.ue("luma_log2_weight_denom", 7)
    bits.ue("chroma_log2_weight_denom", 0)
    return WeightTable(shift, tuple(tuple(read_weight() for _ in range(size)) for size in sizes))
