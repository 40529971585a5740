"""One view's NAL units, rewritten as a single-layer High profile stream. Slice data is never touched."""

import re
from collections.abc import Sequence
from functools import lru_cache
from typing import NamedTuple

from mvrc._h264.levels import LEVELS
from mvrc._h264.parsing.parameters import MAX_REFERENCES, PictureParameters, SequenceParameters
from mvrc._h264.parsing.slices import BOTTOM, FRAME, Command, Slice, header_bytes
from mvrc._h264.reading.order import Counts
from mvrc._h264.syntax import nal
from mvrc._h264.syntax.bits import BitWriter, CodedBits
from mvrc._h264.syntax.references import ADD, END, LONG_TERM, SUBTRACT

COUNTER_BITS = 16  # of frame_num and of pic_order_cnt_lsb
END_OF_SEQUENCE = nal.annex_b([bytes([nal.END_OF_SEQUENCE, 0x80])])

_TURN = 1 << COUNTER_BITS
_PLAIN_BYTE = re.compile(b"[^\0-\3]")
_HIGH = 100
_I_SLICE = 7
_CABAC_PPS, _BLANK_PPS = 0, 1
_PADDING_IDS = (15, 31, 63, 127)  # each two bits longer than the one before
_BLANK_MACROBLOCK = "00100111"  # Intra_16x16 DC, chroma DC, no QP change, no coefficient
_BLANK_LUMA_MACROBLOCK = "0010011"


class Target(NamedTuple):
    """A list entry in the new stream."""

    number: int  # frame_num before wrapping, or LongTermFrameIdx
    structure: int
    long_term: bool


class Numbering(NamedTuple):
    """What a picture's new headers share."""

    number: int  # frame_num before wrapping; 0 is the IDR picture
    structure: int
    counts: Counts
    commands: Sequence[Command] | None  # None for a picture that is no reference


@lru_cache(maxsize=16)
def sequence_set(sps: SequenceParameters) -> bytes:
    bits = BitWriter().u(8, _HIGH).u(8, 0).u(8, LEVELS[-1].idc).ue(0)
    bits.ue(not sps.monochrome).ue(0).ue(0).flag(False).u(*sps.scaling)
    bits.ue(COUNTER_BITS - 4).ue(0).ue(COUNTER_BITS - 4).ue(MAX_REFERENCES).flag(False)
    bits.ue(sps.mb_width - 1).ue(sps.mb_height // (2 - sps.frames_only) - 1).flag(sps.frames_only)
    if not sps.frames_only:
        bits.flag(sps.mbaff)
    bits.flag(sps.direct_8x8).flag(False)  # no cropping
    # A VUI with only restrictions. One reordered frame makes FFmpeg keep each picture until it is asked
    # for, where with none it would discard those that come out of order.
    bits.flag(True).u(8, 0).u(2, 0b11).ue(0).ue(0).ue(16).ue(16).ue(1).ue(MAX_REFERENCES)
    return nal.nal_unit(nal.SPS, bits.rbsp(), ref_idc=3)


def blank_picture_set() -> bytes:
    bits = BitWriter().ue(_BLANK_PPS).ue(0).flag(False).flag(True).ue(0).ue(0).ue(0).u(3, 0)
    return nal.nal_unit(nal.PPS, bits.se(0).se(0).se(0).u(3, 0b100).rbsp(), ref_idc=3)


@lru_cache(maxsize=256)
def _picture_set(pps: PictureParameters, identifier: int, redundant_counts: bool) -> bytes:
    bits = BitWriter().ue(identifier).ue(0).flag(pps.cabac).flag(True).ue(0).ue(0).ue(0)
    bits.flag(pps.weighted_p).u(2, pps.weighted_b).se(pps.initial_qp - 26).se(0).se(pps.chroma_qp_offset)
    bits.flag(pps.deblock_control).flag(pps.constrained_intra).flag(redundant_counts).u(*pps.high_tools)
    return nal.nal_unit(nal.PPS, bits.rbsp(), ref_idc=3)


def identity_fields(sps: SequenceParameters, numbering: Numbering) -> CodedBits:
    """From frame_num to the picture order count."""
    bits = BitWriter().u(COUNTER_BITS, numbering.number % _TURN)
    if not sps.frames_only:
        bits.flag(numbering.structure != FRAME)
        if numbering.structure != FRAME:
            bits.flag(numbering.structure == BOTTOM)
    if not numbering.number:
        bits.ue(0)  # idr_pic_id
    top, bottom = numbering.counts
    bits.u(COUNTER_BITS, top % _TURN)
    if numbering.structure == FRAME:
        bits.se((bottom - top + _TURN // 2) % _TURN - _TURN // 2)
    return CodedBits(bits.length, bits.value)


def marking_fields(numbering: Numbering) -> CodedBits:
    bits = BitWriter()
    if not numbering.number:
        bits.u(2, 0)
    elif numbering.commands is not None:
        bits.flag(True)
        for command in (*numbering.commands, (0,)):
            for value in command:
                bits.ue(value)
    return CodedBits(bits.length, bits.value)


def list_fields(numbering: Numbering, lists: Sequence[Sequence[Target]]) -> CodedBits:
    """The sizes of the lists, and modifications that spell out every entry."""
    bits = BitWriter().u(bool(lists), bool(lists))
    for targets in lists:
        bits.ue(len(targets) - 1)

    def pic_num(number: int, structure: int) -> int:
        return number if structure == FRAME else 2 * number + (structure == numbering.structure)

    turn = _TURN if numbering.structure == FRAME else 2 * _TURN
    for targets in lists:
        bits.flag(True)
        previous = pic_num(numbering.number, numbering.structure)
        for number, structure, long_term in targets:
            if long_term:
                bits.ue(LONG_TERM).ue(pic_num(number, structure))
                continue
            step = pic_num(number, structure) - previous
            previous += step
            bits.ue(ADD if step > 0 else SUBTRACT).ue((abs(step) - 1) % turn)  # the same again is a turn away
        bits.ue(END)
    return CodedBits(bits.length, bits.value)


def rewritten_slice(
    source: Slice, identity: CodedBits, lists: CodedBits, marking: CodedBits
) -> tuple[int, bytes, bytes]:
    """The id and NAL unit of the picture parameter set that the new slice needs, and the slice."""
    opening = BitWriter().ue(source.first_mb).ue(source.slice_type)
    rest = BitWriter()
    if len(source.list_sizes) == 2:
        rest.flag(source.spatial_direct)
    rest.u(*lists).u(*source.weights).u(*marking).u(*source.closing)

    unit, skipped = source.nal_unit, header_bytes(source.nal_unit)
    whole_bytes, spare = divmod(source.header_bits - 8 * skipped, 8)
    # The old header is cut off after a byte that is part of no escape, so that the rest stays as it is.
    plain = _PLAIN_BYTE.search(unit, skipped + whole_bytes * 3 // 2 + 1)
    cut = plain.end() if plain else len(unit)
    data = nal.unescape(unit[skipped:cut])[whole_bytes:]

    if source.pps.cabac:
        identifier, redundant_counts = _CABAC_PPS, 0
        payload = opening.ue(identifier).u(*identity).u(rest.length, rest.value).aligned(ones=True)
        payload += data[bool(spare) :]
    else:
        # I_PCM macroblocks align their samples to bytes, so CAVLC data must keep its place in the byte.
        # The choice of parameter set pads the header: by the length of its id, and by redundant_pic_cnt.
        pairs, redundant_counts = divmod((spare - opening.length - 1 - identity.length - rest.length) % 8, 2)
        identifier = _PADDING_IDS[pairs] + redundant_counts
        opening.ue(identifier).u(*identity).u(redundant_counts, redundant_counts).u(rest.length, rest.value)
        payload = opening.u(8 - spare, int.from_bytes(data[:1]) & 0xFF >> spare).aligned() + data[1:]
    header = bytes([bool(marking.length) << 6 | nal.SLICE])
    pps = _picture_set(source.pps, identifier, bool(redundant_counts))
    return identifier, pps, b"".join((header, nal.escape(payload), memoryview(unit)[cut:]))


def blank_picture(sps: SequenceParameters, numbering: Numbering) -> bytes:
    """A grey intra picture, which costs next to nothing to decode."""
    bits = BitWriter().ue(0).ue(_I_SLICE).ue(_BLANK_PPS).u(*identity_fields(sps, numbering))
    bits.u(*marking_fields(numbering)).se(0).ue(1)  # no deblocking
    macroblock = _BLANK_LUMA_MACROBLOCK if sps.monochrome else _BLANK_MACROBLOCK
    if numbering.structure != FRAME:
        bits.u(*_repeated(macroblock, sps.macroblocks // 2))
    elif sps.mbaff:
        bits.u(*_repeated("0" + 2 * macroblock, sps.macroblocks // 2))  # pairs of frame macroblocks
    else:
        bits.u(*_repeated(macroblock, sps.macroblocks))
    kind = nal.SLICE if numbering.number else nal.IDR_SLICE
    return nal.nal_unit(kind, bits.rbsp(), ref_idc=0 if numbering.commands is None else 2)


@lru_cache(maxsize=8)
def _repeated(digits: str, count: int) -> CodedBits:
    return CodedBits(len(digits) * count, int(digits * count, 2))
