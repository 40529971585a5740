"""Reading the SPS (7.3.2.2) and PPS (7.3.2.3) of a single-layer stream.

Only the tools that x265's presets use are read. Any other is refused, since a slice header that was
misread would be rewritten wrongly.
"""

from dataclasses import dataclass
from typing import Self

from mvrc._h264.syntax.bits import CodedBits, require
from mvrc._hevc.fields import FieldReader
from mvrc._hevc.nal import rbsp_of

_EXTENDED_SAR = 255


@dataclass(frozen=True, kw_only=True)
class HevcSps:
    profile: int  # the 88 bits of profile_tier_level before the level
    level: int
    width: int  # as coded
    height: int
    window: tuple[int, ...]  # the four conformance window offsets, or none
    bit_depth: int
    poc_bits: int
    buffering: tuple[int, int, int]  # max_dec_pic_buffering_minus1, max_num_reorder_pics, max_latency…
    ctb_size: int
    sao: bool
    temporal_mvp: bool
    tools: CodedBits  # from the block sizes to the VUI's video_signal_type_present_flag, which is not in it
    tail: CodedBits  # all that follows the VUI's video signal type

    @classmethod
    def parse(cls, nal: bytes) -> Self:
        fields = FieldReader(rbsp_of(nal))
        require(fields.u(8) == 1, "the SPS has temporal sub-layers")
        profile, level = fields.u(88), fields.u(8)
        require((fields.ue(), fields.ue()) == (0, 1), "the SPS is not number 0, or not 4:2:0")
        width, height = fields.ue(), fields.ue()
        window = tuple(fields.ue() for _ in range(4 * fields.flag()))
        bit_depth = 8 + fields.ue()
        fields.skip_codes(1)  # bit_depth_chroma_minus8
        poc_bits = 4 + fields.ue()
        fields.flag()  # sps_sub_layer_ordering_info_present_flag
        buffering = fields.ue(), fields.ue(), fields.ue()

        start = fields.position
        ctb_size = 8 << fields.ue() + fields.ue()
        fields.skip_codes(4)  # transform sizes and depths
        require(not fields.flag(), "the SPS has scaling lists")
        fields.flag()  # amp_enabled_flag
        sao = fields.flag()
        require(not fields.flag(), "the SPS allows PCM")
        require(not fields.ue() and not fields.flag(), "the SPS lists reference pictures")
        temporal_mvp = fields.flag()
        fields.flag()  # strong_intra_smoothing_enabled_flag
        require(fields.flag(), "the SPS has no VUI")
        if fields.flag() and fields.u(8) == _EXTENDED_SAR:
            fields.u(32)
        if fields.flag():  # overscan_info_present_flag
            fields.flag()
        tools = fields.since(start)
        if fields.flag() and fields.u(5) & 1:  # the video signal type, and its colour description
            fields.u(24)
        return cls(
            profile=profile,
            level=level,
            width=width,
            height=height,
            window=window,
            bit_depth=bit_depth,
            poc_bits=poc_bits,
            buffering=buffering,
            ctb_size=ctb_size,
            sao=sao,
            temporal_mvp=temporal_mvp,
            tools=tools,
            tail=fields.rest(),
        )


@dataclass(frozen=True, kw_only=True)
class HevcPps:
    cabac_init: bool
    references: tuple[int, int]  # the default length of each list
    slice_chroma_offsets: bool
    weighted: tuple[bool, bool]  # in P slices, in B slices
    wavefronts: bool
    filter_across_slices: bool
    deblocking: bool
    body: CodedBits  # all that follows the two ids

    @classmethod
    def parse(cls, nal: bytes) -> Self:
        fields = FieldReader(rbsp_of(nal))
        require((fields.ue(), fields.ue()) == (0, 0), "the PPS is not number 0")
        start = fields.position
        require(not fields.u(5), "the PPS has dependent slice segments, output flags or extra header bits")
        fields.flag()  # sign_data_hiding_enabled_flag
        cabac_init = fields.flag()
        references = fields.ue() + 1, fields.ue() + 1
        fields.skip_codes(1)  # init_qp_minus26
        fields.u(2)  # constrained_intra_pred_flag, transform_skip_enabled_flag
        fields.skip_codes(fields.flag() + 2)  # diff_cu_qp_delta_depth, and the chroma offsets
        slice_chroma_offsets = fields.flag()
        weighted = fields.flag(), fields.flag()
        fields.flag()  # transquant_bypass_enabled_flag
        require(not fields.flag(), "the PPS has tiles")
        wavefronts, filter_across_slices, deblocking = fields.flag(), fields.flag(), True
        if fields.flag():  # deblocking_filter_control_present_flag
            require(not fields.flag(), "the PPS lets slices override deblocking")
            deblocking = not fields.flag()
            fields.skip_codes(2 * deblocking)
        require(not fields.u(2), "the PPS has scaling lists, or lets slices reorder their references")
        fields.skip_codes(1)  # log2_parallel_merge_level_minus2
        require(not fields.u(2), "the PPS has extensions")
        return cls(
            cabac_init=cabac_init,
            references=references,
            slice_chroma_offsets=slice_chroma_offsets,
            weighted=weighted,
            wavefronts=wavefronts,
            filter_across_slices=filter_across_slices,
            deblocking=deblocking,
            body=fields.since(start),
        )
