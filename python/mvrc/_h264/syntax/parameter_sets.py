"""The sequence and picture parameter sets that mvrc writes (7.3.2, E.1, H.7.3.2, H.14.1)."""

from dataclasses import dataclass
from fractions import Fraction

from mvrc._h264.levels import LEVEL_BY_IDC
from mvrc._h264.syntax import nal
from mvrc._h264.syntax.bits import BitWriter
from mvrc._h264.syntax.config import Carriage, StreamConfig
from mvrc._h264.syntax.hrd import TICKS_PER_FRAME, HrdParameters
from mvrc._h264.syntax.scaling import ScalingLists, write_scaling_matrix
from mvrc._pictures.frames import UNSPECIFIED, VideoFormat
from mvrc._structure.plan import ViewPlan

HIGH, MULTIVIEW_HIGH, STEREO_HIGH = 100, 118, 128

BASE, DEPENDENT = 0, 1  # the layers, and the ids of their picture parameter sets

POC_STEP = 2  # muxers that take time stamps from the picture order count expect two a frame
PROGRESSIVE_ONLY = 0b0000_1000  # constraint_set4_flag, which Multiview High asks of its base view
EXTENDED_SAR = 255
SQUARE_SAR = 1
_UNSPECIFIED_VIDEO_FORMAT = 5
LOG2_MAX_HORIZONTAL_MV = 13  # ±2048 pixels in quarters, the limit of every level below 6


@dataclass(frozen=True, kw_only=True)
class Sps:
    """A subset sequence parameter set if it has `views`."""

    format: VideoFormat
    level_idc: int
    id: int = 0
    constraints: int = 0
    max_references: int
    frame_num_bits: int
    poc_bits: int  # 0 for pic_order_cnt_type 2, where pictures are shown as they are coded
    reorder_frames: int = 0  # this and the next count the pictures of all its views
    dpb_frames: int = 0
    max_vertical_mv: int = 512
    hrd: HrdParameters | None = None
    pic_struct: bool = False
    views: tuple[ViewPlan, ...] = ()

    @property
    def profile(self) -> int:
        return {0: HIGH, 2: STEREO_HIGH}.get(len(self.views), MULTIVIEW_HIGH)


@dataclass(frozen=True, kw_only=True)
class Pps:
    id: int
    sps_id: int
    cabac: bool = True
    list_sizes: tuple[int, int] = (1, 1)
    weighted_p: bool = False
    weighted_b: bool = False
    initial_qp: int = 26
    chroma_qp_offset: int = 0
    deblock_control: bool = False
    scaling_lists: ScalingLists = ()


@dataclass(frozen=True)
class ParameterSets:
    """As NAL units."""

    sps: bytes
    subset_sps: bytes | None
    pps: list[bytes]  # the base view's, then the other views'

    @property
    def nal_units(self) -> list[bytes]:
        return [self.sps, *filter(None, [self.subset_sps]), *self.pps]

    @property
    def base(self) -> list[bytes]:
        return [self.sps, self.pps[BASE]]

    @property
    def dependent(self) -> list[bytes]:
        return [self.subset_sps, self.pps[DEPENDENT]] if self.subset_sps else []


@dataclass(frozen=True)
class Sequences:
    """What the parameter sets say. Each list has the base view's entry, then that of the other views."""

    sps: list[Sps]
    pps: list[Pps]

    @property
    def views(self) -> tuple[ViewPlan, ...]:
        return self.sps[-1].views or (ViewPlan(0),)

    def write(self) -> ParameterSets:
        sps, *subset = map(write_sps, self.sps)
        return ParameterSets(sps, subset[0] if subset else None, [write_pps(pps) for pps in self.pps])


def base_sps(config: StreamConfig) -> Sps:
    """The fields that slice headers depend on. Assembly fills in the rest from the coded stream."""
    # The step from a reference to the next unit is under two mini-GOPs. It stays strictly below half the
    # counter's range, since edge264 misreads exactly half.
    longest_step = POC_STEP * (2 * config.max_mini_gop - 1)
    return Sps(
        format=config.format,
        level_idc=0,
        constraints=PROGRESSIVE_ONLY if len(config.views) > 2 else 0,
        max_references=config.max_references,
        # Short mini-GOPs hold two references each, and longer ones push older references out sooner.
        frame_num_bits=4 if config.max_mini_gop <= 4 and config.max_references <= 7 else 5,
        poc_bits=max(4, longest_step.bit_length() + 1)
        * (config.max_mini_gop > 1 or config.player.disc_syntax),
        pic_struct=config.player.disc_syntax and config.hrd is not None,
    )


def subset_sps_id(config: StreamConfig) -> int:
    """Strict 2D readers stop at a PPS whose SPS they have not seen, so both kinds share 0 (H.7.4.1.2.1).

    They never see a pair's second file, and tsMuxer tells a disc's views apart by this id.
    """
    return int(config.carriage is Carriage.PAIR)


def picture_sets(config: StreamConfig) -> list[Pps]:
    return [
        Pps(
            id=layer,
            sps_id=subset_sps_id(config) if layer else 0,
            list_sizes=config.default_list_sizes[layer],
            weighted_p=config.weighted_p,
            weighted_b=config.weighted_b,
            initial_qp=config.initial_qp,
            chroma_qp_offset=config.chroma_qp_offset,
            deblock_control=config.deblock_offset != 0,
            scaling_lists=config.scaling_lists,
        )
        for layer in (BASE, DEPENDENT)[: len(config.views)]
    ]


def write_pps(pps: Pps) -> bytes:
    bits = BitWriter().ue(pps.id).ue(pps.sps_id).flag(pps.cabac)
    bits.flag(False).ue(0)  # no field order, one slice group
    bits.ue(pps.list_sizes[0] - 1).ue(pps.list_sizes[1] - 1).flag(pps.weighted_p).u(2, pps.weighted_b)
    bits.se(pps.initial_qp - 26).se(0).se(pps.chroma_qp_offset).flag(pps.deblock_control)
    bits.u(2, 0)  # constrained_intra_pred_flag, redundant_pic_cnt_present_flag
    bits.flag(True)  # transform_8x8_mode_flag
    write_scaling_matrix(bits, pps.scaling_lists)
    bits.se(pps.chroma_qp_offset)
    return nal.nal_unit(nal.PPS, bits.rbsp(), ref_idc=3)


def write_sps(sps: Sps) -> bytes:
    video = sps.format
    bits = BitWriter().u(8, sps.profile)
    bits.u(8, sps.constraints)
    bits.u(8, sps.level_idc).ue(sps.id)
    bits.ue(1).ue(0).ue(0).u(2, 0)  # 4:2:0, 8 bits, no lossless mode, flat scaling
    bits.ue(sps.frame_num_bits - 4)
    if sps.poc_bits:
        bits.ue(0).ue(sps.poc_bits - 4)
    else:
        bits.ue(2)
    bits.ue(sps.max_references).flag(False)  # no gaps in frame_num
    bits.ue(video.mb_width - 1).ue(video.mb_height - 1)
    bits.u(2, 0b11)  # frame_mbs_only_flag, direct_8x8_inference_flag
    right, bottom = -video.width % 16 // 2, -video.height % 16 // 2
    bits.flag(right or bottom)
    if right or bottom:
        bits.ue(0).ue(right).ue(0).ue(bottom)
    bits.flag(True)  # vui_parameters_present_flag
    _write_appearance(bits, video)
    if sps.views:
        # H.7.4.2.1.1 moves timing to the MVC extension, but tsMuxer looks for the frame rate only here.
        bits.flag(sps.pic_struct)
        if sps.pic_struct:
            _write_clock(bits, video)
        bits.u(3, 0)
        _write_stereo_restrictions(bits, sps)
        _write_mvc_extension(bits, sps)
    else:
        _write_timing(bits, sps)
        _write_restrictions(bits, sps)
    return nal.nal_unit(nal.SUBSET_SPS if sps.views else nal.SPS, bits.rbsp(), ref_idc=3)


def _write_restrictions(bits: BitWriter, sps: Sps) -> None:
    bits.u(2, 0b11).ue(0).ue(0)  # they are present; vectors may leave the picture; no size limits
    bits.ue(LOG2_MAX_HORIZONTAL_MV).ue((4 * sps.max_vertical_mv).bit_length() - 1)
    bits.ue(sps.reorder_frames).ue(sps.dpb_frames)


def _write_stereo_restrictions(bits: BitWriter, sps: Sps) -> None:
    """In a subset SPS they count the pictures of all views (C.1), and without them the level's room holds.

    They are stated where they can be, since edge264 loses pictures if it is left to reorder in a large
    buffer. JM refuses a size above one view's share of that room.
    """
    room = LEVEL_BY_IDC[sps.level_idc].dpb_pictures(sps.format.mb_width * sps.format.mb_height, 2)
    if len(sps.views) == 2 and sps.dpb_frames <= room // 2:
        _write_restrictions(bits, sps)
    else:
        bits.flag(False)


def _within(ratio: Fraction, most: int) -> Fraction:
    """The nearest ratio with no term above `most`."""
    return ratio.limit_denominator(most) if ratio <= 1 else 1 / (1 / ratio).limit_denominator(most)


def _write_appearance(bits: BitWriter, video: VideoFormat) -> None:
    bits.flag(True)
    if video.sample_aspect == 1:
        bits.u(8, SQUARE_SAR)
    else:
        aspect = _within(video.sample_aspect, 0xFFFF)
        bits.u(8, EXTENDED_SAR).u(16, aspect.numerator).u(16, aspect.denominator)
    bits.flag(False)  # overscan_info_present_flag
    colours = (video.primaries, video.transfer, video.matrix)
    described = any(code != UNSPECIFIED for code in colours)
    bits.flag(described or video.full_range)
    if described or video.full_range:
        bits.u(3, _UNSPECIFIED_VIDEO_FORMAT).flag(video.full_range).flag(described)
        for code in colours if described else ():
            bits.u(8, code)
    bits.flag(False)  # chroma_loc_info_present_flag


def _write_clock(bits: BitWriter, video: VideoFormat) -> None:
    fps = _within(video.fps, 0x7FFFFFFF)
    bits.u(32, fps.denominator).u(32, TICKS_PER_FRAME * fps.numerator).flag(True)


def _write_timing(bits: BitWriter, sps: Sps) -> None:
    """From timing_info_present_flag to pic_struct_present_flag, alike in the VUI and its MVC extension."""
    _write_clock(bits.flag(True), sps.format)
    bits.flag(sps.hrd)
    if sps.hrd:
        sps.hrd.write(bits)
    bits.flag(False)  # vcl_hrd_parameters_present_flag
    if sps.hrd:
        bits.flag(False)  # low_delay_hrd_flag
    bits.flag(sps.pic_struct)


def _write_mvc_extension(bits: BitWriter, sps: Sps) -> None:
    def write_all_views() -> None:
        bits.ue(len(sps.views) - 1)
        for plan in sps.views:
            bits.ue(plan.view)

    bits.flag(True)  # bit_equal_to_one
    write_all_views()
    for plan in 2 * sps.views[1:]:  # for anchor pictures, then for the others
        for references in (plan.list0, plan.list1):
            bits.ue(len(references))
            for view in references:
                bits.ue(view)
    bits.ue(0).u(8, sps.level_idc).ue(0).u(3, 0)  # one level, for one operation point: every view
    write_all_views()
    bits.ue(len(sps.views) - 1)
    bits.flag(sps.hrd)  # mvc_vui_parameters_present_flag
    if sps.hrd:
        bits.ue(0).u(3, 0)
        write_all_views()
        _write_timing(bits, sps)
    bits.flag(False)  # additional_extension2_flag
