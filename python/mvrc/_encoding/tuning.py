"""The constants of the lookahead and of the structure. `bench/tune.py` measures each against its neighbours."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Tuning:
    # Structure
    past_references: int = 1
    future_references: int = 1
    paired_anchors: int = 0  # code layer 0 as B slices with the past in both lists
    b_cost_weight: float = 0.8  # what a B frame's cost counts against a P frame's, given its higher QP
    weighted: int = 1
    deblock_offset: int = 0

    # QPs, against that of a macroblock which nothing is predicted from
    quality_offset: float = 5.0  # from --quality to that QP
    reuse_strength: float = 3.0  # QP for each doubling of a macroblock's importance
    residual_scale: float = 40.0  # these three are explained in importance.hpp
    intra_share: float = 0.2
    pair_share: float = 0.5
    unseen_frames: int = 24  # how many frames after the window count as using its last one,
    unseen_share: float = 0.25  # and how much
    key_offset: float = 0.0
    b_offset: float = 0.5
    dependent_offset: float = 0.0

    # QP offsets of --qp
    fixed_key_offset: float = -3.0
    fixed_b_offset: float = 3.0
    fixed_layer_step: float = 1.0

    # --tune perceptual; explained in importance.hpp
    contrast_masking: float = 3.6
    masking_floor: float = 150.0
    masking_ceiling: float = 1200.0
    binocular_masking: float = 0.4

    # The temporal filter
    filter_layers: int = 1  # of the hierarchy, from the top
    filter_pairs: int = 2  # the most neighbours on each side
    filter_growth: float = 1.5  # pairs for each doubling of a picture's importance
    filter_strength: float = 0.5
    filter_tolerance: float = 2.0  # in grey levels, at QP 32
    filter_qp_per_doubling: float = 9.0
    filter_split: int = 1
