"""NAL unit headers and slice headers (7.3.3, H.7.3.1.1, H.7.3.3)."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

from mvrc._h264.parsing.parameters import PictureParameters, SequenceParameters
from mvrc._h264.syntax import nal
from mvrc._h264.syntax.bits import BitReader, CodedBits, EndOfBits, Unsupported, require
from mvrc._h264.syntax.references import ADD_VIEW, END, LONG_TERM, Modification

# A picture's structure, as the set of the fields that it covers.
TOP, BOTTOM, FRAME = 1, 2, 3

# memory_management_control_operation (Table 7-9), and how many fields follow each
DROP_SHORT, DROP_LONG, MAKE_LONG, LIMIT_LONG, DROP_ALL, CURRENT_LONG = range(1, 7)
_COMMAND_FIELDS = (0, 1, 1, 2, 1, 0, 1)
Command = tuple[int, ...]  # the operation, then its fields

_LISTS = (1, 2, 0)  # of P, B and I slices
_MAX_COMMANDS = 128  # two for each field of 16 frames, and to spare
_USUAL_HEADER_BYTES = 48
_NO_BITS = CodedBits()

Activate = Callable[[int], tuple[SequenceParameters, PictureParameters]]  # from pic_parameter_set_id


class ViewHeader(NamedTuple):
    """nal_unit_header_mvc_extension()."""

    idr: bool
    view_id: int
    temporal_id: int
    anchor: bool
    inter_view: bool


@dataclass(slots=True, eq=False)
class Slice:
    nal_unit: bytes
    sps: SequenceParameters
    pps: PictureParameters
    first_mb: int  # counts pairs in an MBAFF frame
    slice_type: int
    frame_num: int
    is_reference: bool
    structure: int = FRAME
    idr_pic_id: int | None = None
    poc_lsb: int = 0
    poc_deltas: tuple[int, int] = (0, 0)  # of the picture, and of a frame's bottom field
    spatial_direct: bool = True
    list_sizes: tuple[int, ...] = ()  # none for I, one for P, two for B
    modifications: tuple[tuple[Modification, ...], ...] = ()  # for each list
    weights: CodedBits = _NO_BITS  # pred_weight_table()
    commands: tuple[Command, ...] | None = None  # None is the sliding window
    qp: int = 0
    deblocks_across: bool = True  # the edges that it shares with other slices
    closing: CodedBits = _NO_BITS  # from cabac_init_idc to the header's end
    header_bits: int = 0  # with the NAL unit's header, unescaped

    @property
    def type(self) -> str:
        return "IPB"[len(self.list_sizes)]

    @property
    def first_address(self) -> int:
        return self.first_mb * (2 if self.sps.mbaff and self.structure == FRAME else 1)


def read_view_header(unit: bytes) -> ViewHeader:
    """Of a prefix NAL unit or of a dependent view's slice."""
    require(len(unit) >= 4, "a header ends early")
    fields = int.from_bytes(unit[1:4])
    if fields >> 23:
        raise Unsupported("scalable layers (SVC)")
    return ViewHeader(not fields >> 22, fields >> 6 & 1023, fields >> 3 & 7, fields & 4 > 0, fields & 2 > 0)


def header_bytes(unit: bytes) -> int:
    """nalUnitHeaderBytes, which are never escaped."""
    return 4 if nal.nal_type(unit) == nal.VIEW_SLICE else 1


def starts_picture(unit: bytes) -> bool:
    """Whether first_mb_in_slice is 0. MVC's profiles keep slices in order."""
    at = header_bytes(unit)
    return unit[at : at + 1] >= b"\x80"


def opens_intra_picture(unit: bytes) -> bool:
    """Of the base view: first_mb_in_slice is 0, and slice_type 2 or 7."""
    is_base = unit[0] & 31 in (nal.SLICE, nal.IDR_SLICE)
    return is_base and len(unit) > 1 and (unit[1] >> 4 == 0xB or unit[1] == 0x88)


def read_slice(unit: bytes, activate: Activate) -> Slice:
    try:
        return _read_slice(unit, _USUAL_HEADER_BYTES, activate)
    except EndOfBits:
        return _read_slice(unit, BitReader.MAX_BYTES, activate)


def _read_slice(unit: bytes, length: int, activate: Activate) -> Slice:
    skipped = header_bytes(unit)
    bits = BitReader(nal.unescape(unit[skipped:length]))
    first_mb, slice_type = bits.ue("first_mb_in_slice"), bits.ue("slice_type", 9)
    if slice_type % 5 >= len(_LISTS):
        raise Unsupported("switching slices (SP or SI)")
    lists = _LISTS[slice_type % 5]
    sps, pps = activate(bits.ue("pic_parameter_set_id", 255))
    header = Slice(unit, sps, pps, first_mb, slice_type, bits.u(sps.frame_num_bits), unit[0] & 0x60 != 0)
    if not sps.frames_only and bits.flag():
        header.structure = BOTTOM if bits.flag() else TOP
    macroblocks = sps.macroblocks if header.structure == FRAME else sps.macroblocks // 2
    require(header.first_address < macroblocks, "first_mb_in_slice is out of range")
    if not unit[1] & 0x40 if skipped > 1 else nal.nal_type(unit) == nal.IDR_SLICE:
        header.idr_pic_id = bits.ue("idr_pic_id", 0xFFFF)
    _read_order(bits, header)
    if pps.redundant_counts and bits.ue("redundant_pic_cnt", 127):
        raise Unsupported("redundant slices")
    if lists:
        _read_prediction(bits, header, lists, ADD_VIEW if skipped > 1 else END)
    if header.is_reference:
        header.commands = _read_commands(bits, idr=header.idr_pic_id is not None)

    start = bits.position
    if pps.cabac and lists:
        bits.ue("cabac_init_idc", 2)
    header.qp = pps.initial_qp + bits.se("slice_qp_delta", -pps.initial_qp, 51 - pps.initial_qp)
    disabled = bits.ue("disable_deblocking_filter_idc", 2) if pps.deblock_control else 0
    header.deblocks_across = not disabled
    if pps.deblock_control and disabled != 1:
        bits.se("slice_alpha_c0_offset_div2", -6, 6)
        bits.se("slice_beta_offset_div2", -6, 6)
    header.closing = bits.since(start)
    header.header_bits = 8 * skipped + bits.position
    return header


def _read_order(bits: BitReader, header: Slice) -> None:
    sps = header.sps
    has_bottom = header.pps.bottom_order and header.structure == FRAME
    if sps.poc_type == 0:
        header.poc_lsb = bits.u(sps.poc_bits)
        if has_bottom:
            header.poc_deltas = 0, bits.se("delta_pic_order_cnt_bottom")
    elif not sps.poc_cycle.always_zero:
        own = bits.se("delta_pic_order_cnt")
        header.poc_deltas = own, bits.se("delta_pic_order_cnt") if has_bottom else 0


def _read_prediction(bits: BitReader, header: Slice, lists: int, last_operation: int) -> None:
    pps = header.pps
    header.spatial_direct = lists == 1 or bits.flag()
    sizes = pps.list_sizes[:lists]
    if bits.flag():
        sizes = tuple([bits.ue("a list's size", 31) + 1 for _ in range(lists)])
    require(header.structure != FRAME or max(sizes) <= 16, "a list's size is out of range")
    header.list_sizes = sizes
    header.modifications = tuple(
        [_read_modifications(bits, size, last_operation) if bits.flag() else () for size in sizes]
    )
    if pps.weighted_p if lists == 1 else pps.weighted_b == 1:
        header.weights = _read_weights(bits, sum(sizes), chroma=not header.sps.monochrome)


def _read_modifications(bits: BitReader, size: int, last_operation: int) -> tuple[Modification, ...]:
    found: list[Modification] = []
    while (operation := bits.ue("modification_of_pic_nums_idc", last_operation)) != END:
        require(len(found) < size, "a list has more modifications than entries")
        found.append((operation, bits.ue("a list's modification", 31 if operation == LONG_TERM else 0x1FFFF)))
    return tuple(found)


def _read_weights(bits: BitReader, entries: int, *, chroma: bool) -> CodedBits:
    start = bits.position
    groups = (1, 2) if chroma else (1,)  # the planes behind each flag
    for _ in groups:
        bits.ue("a weight's denominator", 7)
    for planes in groups * entries:
        for _ in range(planes if bits.flag() else 0):
            bits.se("a weight", -128, 127)
            bits.se("a weight's offset", -128, 127)
    return bits.since(start)


def _read_commands(bits: BitReader, *, idr: bool) -> tuple[Command, ...] | None:
    """An IDR picture's long_term_reference_flag becomes the command that does the same."""
    if idr:
        return ((CURRENT_LONG, 0),) if bits.u(2) & 1 else None
    if not bits.flag():
        return None
    found: list[Command] = []
    while operation := bits.ue("memory_management_control_operation", CURRENT_LONG):
        require(len(found) < _MAX_COMMANDS, "a picture has too many marking commands")
        found.append((operation, *(bits.ue("a marking command") for _ in range(_COMMAND_FIELDS[operation]))))
    return tuple(found)
