"""What is fixed for a whole stream, and what the picture encoder hands over for each picture."""

from dataclasses import dataclass, fields
from enum import Enum, auto
from typing import Any, NamedTuple, Self

from mvrc._h264.players import ANY_PLAYER, PlayerProfile
from mvrc._h264.syntax.scaling import ScalingLists
from mvrc._pictures.frames import VideoFormat
from mvrc._structure.plan import ViewPlan

WEIGHT_SHIFT = 5  # luma_log2_weight_denom; at 6, two weights above 1 would pass the sum that 8.4.2.3 allows

Coding = dict[str, Any]  # the fields of a StreamConfig that coded slices depend on, but for the input's own
_NOT_CODING = ("format", "views", "hrd", "player", "carriage")


class Carriage(Enum):
    """How a stream is stored, which decides what surrounds its slices."""

    SINGLE = auto()  # one byte stream, or a Matroska track
    PAIR = auto()  # a Blu-ray's two byte streams
    AVC1 = auto()  # an MP4 track, which may hold no parameter sets and no filler (ISO/IEC 14496-15)


@dataclass(frozen=True)
class Hrd:
    """The buffer that all views share."""

    bits_per_second: int
    size_bits: int
    initial_bits: int  # its fullness when the first unit is removed
    cbr: bool = False


@dataclass(frozen=True)
class StreamConfig:
    """A new field's default must give the bytes of before, since stored chunks lack it."""

    format: VideoFormat
    views: tuple[ViewPlan, ...]  # in coding order
    max_references: int  # max_num_ref_frames of each view
    reorder_frames: int  # max_num_reorder_frames
    max_mini_gop: int  # the longest distance from one I or P frame to the next
    stored_frames: int = 16  # the most of a view that a decoder holds at once (C.2)
    slices: int = 1
    default_list_sizes: tuple[tuple[int, int], tuple[int, int]] = ((1, 1), (2, 1))  # base, dependent
    initial_qp: int = 26
    chroma_qp_offset: int = 0  # of Cb and Cr alike
    deblock_offset: int = 0  # slice_alpha_c0_offset_div2 and slice_beta_offset_div2 alike
    scaling_lists: ScalingLists = ()  # none for flat, else the eight of 7.3.2.2, each in raster order
    weighted_p: bool = False  # weighted_pred_flag
    weighted_b: bool = False  # weighted_bipred_idc = 1
    hrd: Hrd | None = None
    player: PlayerProfile = ANY_PLAYER
    carriage: Carriage = Carriage.SINGLE

    @property
    def coding(self) -> Coding:
        return {each.name: getattr(self, each.name) for each in fields(self) if each.name not in _NOT_CODING}

    def with_coding(self, coding: Coding) -> Self:
        return type(self)(**{name: getattr(self, name) for name in _NOT_CODING}, **coding)


class Weight(NamedTuple):
    """Explicit luma weighting of one reference; chroma is never weighted."""

    scale: int = 1 << WEIGHT_SHIFT
    offset: int = 0


class CodedSlice(NamedTuple):
    first_mb: int
    qp: int
    data: bytes  # slice_data() with cabac_init_idc 0, from a byte boundary to the trailing bits, unescaped
    bins: int  # CABAC bins coded, for cabac_zero_words (7.4.2.10)


class CodedPicture(NamedTuple):
    slices: tuple[CodedSlice, ...]
    weights: tuple[tuple[Weight, ...], tuple[Weight, ...]]  # one for each entry of each list
