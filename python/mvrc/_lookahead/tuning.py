"""The constants of the lookahead and the structure. `bench/tune.py --sweep` measures each of them.

The build derives the C++ struct `Tuning` from the fields below (csrc/constants.cmake).
"""

from dataclasses import dataclass


@dataclass(frozen=True)
class Tuning:
    # Structure
    past_references: int = 1
    halving: int = 1  # of mini-GOPs
    b_cost_weight: float = 0.8  # what a B frame's cost counts against a P frame's, given its higher QP
    open_gop: int = 1
    weighted: int = 1
    good_match: int = 130  # the lookahead keeps a neighbour's vector at this SATD of 8×8 pixels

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

    # --tune perceptual; explained in masking.hpp and contrast.hpp
    contrast_masking: float = 3.0
    masking_ceiling: float = 450.0
    binocular_masking: float = 0.3
    luma_weight: float = 1.15
    contrast_gain: float = 0.035
    contrast_reach: float = 4.0
    perceptual_reuse_strength: float = 2.7

    # The temporal filter
    filter_layers: int = 1  # of the hierarchy, from the top
    filter_pairs: int = 3  # the most neighbours on each side
    filter_growth: float = 1.0  # pairs for each doubling of a picture's importance
    filter_strength: float = 0.5
    filter_tolerance: float = 2.0  # in grey levels, at QP 32
    filter_qp_per_doubling: float = 7.0
