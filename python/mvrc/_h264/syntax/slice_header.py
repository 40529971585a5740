"""The slice headers that mvrc writes (7.3.3, H.7.3.3)."""

from dataclasses import dataclass
from typing import NamedTuple

from mvrc._h264.syntax.bits import BitWriter
from mvrc._h264.syntax.config import Weight
from mvrc._h264.syntax.parameter_sets import Pps, Sps
from mvrc._h264.syntax.references import END, Modification

_SLICE_TYPES = (2, 0, 1)  # of I, P and B, which have 0, 1 and 2 lists
_WHOLE_PICTURE = 5  # added to slice_type, says that the picture's other slices have the same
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
