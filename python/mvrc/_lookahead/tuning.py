"""The constants of the structure, the lookahead and the perceptual model.

Presets and tunes change some of them, and `bench/tune.py --sweep` measures each.
The build derives the C++ struct `Tuning` from the fields below (csrc/constants.cmake).
"""

from dataclasses import dataclass


@dataclass(frozen=True)
class Tuning:
    # Structure
    past_references: int = 1
    halving: int = 1  # of mini-GOPs
    steady_ratio: float = (
        0.55  # of predicted to intra cost across a span: below it, no cut or halving is sought
    )
    forward_lead: float = (
        0.25  # from which a frame counts as a P frame of its source; see direction_probe.hpp
    )
    b_cost_weight: float = 0.8  # what a B frame's cost counts against a P frame's, given its higher QP
    open_gop: int = 1
    weighted: int = 1
    good_match: int = 130  # the lookahead keeps a neighbour's vector at this SATD of 8×8 pixels,
    settled_match: float = 1.15  # or within this ratio of its neighbours' SATD, if the vectors around agree

    # QPs, against that of a macroblock which nothing is predicted from
    quality_offset: float = 5.0  # from --quality to that QP
    reuse_strength: float = 3.0  # QP for each doubling of a macroblock's importance
    residual_scale: float = 40.0  # the SATD, in quantiser steps, that corrects half of a reference's error
    intra_share: float = 0.2  # how much of the inter to intra cost ratio counts against reuse
    pair_share: float = 0.5  # what each reference of a bi-predicted block passes on
    unseen_frames: int = 24  # how many frames after the window count as using its last one,
    unseen_share: float = 0.25  # and how much
    b_offset: float = 1.0

    # QP offsets of --qp
    fixed_key_offset: float = -3.0
    fixed_b_offset: float = 3.0
    fixed_layer_step: float = 1.0

    # How visible errors are; see csrc/lookahead/masking.cpp
    masking: int = 0  # with 0, the error is squared error, and of this group and the next only chroma counts
    contrast_masking: float = 2.7  # QP for each halving of a macroblock's visibility
    flat_variance: float = 40.0  # less than this hides nothing,
    masking_ceiling: float = 200.0  # and more than this hides little more
    coarse_flat_variance: float = 40.0  # the same two for the means of 4×4 blocks
    coarse_ceiling: float = 350.0
    coarse_share: float = 0.5  # of those in a macroblock's visibility
    luminance_masking: float = 0.0  # QP for each doubling of the papers' luminance factor; it does not pay
    binocular_masking: float = 1.0  # QP for each doubling of BJND
    chroma_unmasking: float = 0.5  # the share of luma's masking that chroma does not have
    flat_chroma_growth: float = 1.5  # the power of visibility by which chroma counts more where luma is flat
    dark_chroma_weight: float = 3.0  # how much more again it counts in black,
    dark_level: float = 100.0  # fading to nothing at this brightness

    # What an error counts; see csrc/encoder/error_measure.hpp
    chroma_weight: float = 1.0
    luma_weight: float = 0.5
    weight_of_2x2: float = 1.0
    weight_of_4x4: float = 4.5
    weight_of_8x8: float = 3.0
    texture_weight: float = 5.5  # of the square of the amplitude that is lost,
    texture_slope: float = 4.0  # and of that amplitude itself, in units of √λ
    dither_slope: float = 35.0  # the same again for what is lost below
    dither_deviation: float = 0.6  # this many grey levels
    anchor_texture_share: float = 0.55  # of the first two in I and P pictures, which keep more grain anyway
    error_scale: float = (
        1.0  # how much larger than squared error the measure comes out, for presets' thresholds
    )
    most_texture_pull: float = 0.8  # the quantiser's reward for texture, against the error's weight

    # What the stream's parameter sets and slice headers say
    chroma_qp_offset: int = 0
    deblock_offset: int = 0
    scaling_at_dc: int = 16  # luma's scaling lists go from this
    scaling_at_top: int = 16  # towards this,
    scaling_knee: float = 4.0  # and are halfway at this frequency of the 8×8 transform

    # The temporal filter
    filter_layers: int = 1  # of the hierarchy, from the top
    filter_pairs: int = 3  # the most neighbours on each side
    filter_growth: float = 1.0  # pairs for each doubling of a picture's importance
    filter_strength: float = 0.5
    filter_tolerance: float = 2.0  # in grey levels, at QP 32
    filter_qp_per_doubling: float = 7.0
