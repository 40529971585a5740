"""How hard each preset looks for the best coding of a macroblock.

Thresholds "in bits" compare a rate-distortion cost divided by λ and by the tune's `error_scale`.
Margins are ratios of SATD costs. The build derives the C++ struct `Effort` from the fields below
(csrc/constants.cmake).
"""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

from mvrc._lookahead.tuning import Tuning

_ALWAYS = _NEVER = 1e6


@dataclass(frozen=True)
class Effort:
    lambda_scale: float = 0.65  # λ = this · 2^((QP − 12)/3)
    search_lambda_scale: float = 1.15  # against √λ, for SAD and SATD
    qp_hysteresis: float = 2.0  # the previous QP is kept within this distance
    dead_zone: float = 0  # in steps, for a plain quantiser to measure against; 0 chooses levels by cost

    least_gain: float = 1.0  # bits for each microsecond, below which a step is left out; see payoffs.hpp
    floor_share: float = 0.6  # how much of the references' own error no vector is expected to remove
    skip_at_once: float = 10  # bits of avoidable error below which a macroblock is skipped untested,
    skip_if_clean: float = 14  # or skipped if its residual quantises to nothing
    bjnd_share: float = 0  # of BJND: a dependent view's direct prediction with less error ends the search

    lookahead_margin: float = 1.2  # references that the lookahead finds worse than this are not searched,
    reference_margin: float = 1.2  # nor refined if whole samples do
    star_radius: int = 0  # of the wide search around the best start
    whole_sample_search: int = 1  # 0 never: the lookahead's vectors stand in; 1 for 16×16; 2 for 8×8 too
    subsample_satd: int = 1  # with 0, SAD guides the search between samples
    quarter_steps: int = 2
    joint_rounds: int = 1  # of refining two vectors against each other; partitions get one less
    joint_margin: float = 1.1

    split_above: float = 30  # bits above which partitions are tried, for a macroblock with a residual
    split_clean_above: float = 35  # and for one without
    split_reference_margin: float = 1.1
    halves_margin: float = 8  # bits by which 8×8 may lose and still send the search on to 16×8 and 8×16

    rd_margin: float = 1.1  # candidates within this get their true cost
    rd_alternatives: int = 1  # 16×16 directions beside the best that may
    shortlist_margin: float = 2  # bits above the best estimate within which a prediction gets a residual
    rd_vector_rounds: int = 0  # of refining vectors by their true cost
    small_transform: int = 1  # 4×4: 0 never, 1 for a winner with levels, 2 any winner, 3 every candidate
    sharper_above: float = 4  # bits of lost texture above which predictions that smooth less are tried

    intra_clean_above: float = 20  # bits above which intra is tried against a winner without a residual
    intra_margin: float = 2.2  # intra is tried if its 16×16 SATD is within this of the inter one
    intra4_above: float = 60  # bits of Intra8 above which Intra4 is tried
    intra_candidates: int = 2  # modes of a block that get their true cost
    intra_candidate_margin: float = 1.2

    exhaustive: int = 0  # no shortcut that the other fields cannot turn off


class Preset(NamedTuple):
    effort: Effort
    tuning: Tuning

    def changed(self, constants: Mapping[str, Any]) -> "Preset":
        """With other values for these fields of either part."""
        own = {name: value for name, value in constants.items() if hasattr(self.effort, name)}
        others = {name: value for name, value in constants.items() if name not in own}
        return Preset(replace(self.effort, **own), replace(self.tuning, **others))


_MEDIUM = Preset(Effort(), Tuning())
_FAST = Preset(
    Effort(
        least_gain=3,
        skip_at_once=12,
        skip_if_clean=18,
        bjnd_share=1,
        lookahead_margin=1.05,
        reference_margin=1.0,
        subsample_satd=0,
        quarter_steps=1,
        joint_rounds=0,
        split_above=60,
        split_clean_above=70,
        split_reference_margin=1.0,
        halves_margin=0,
        rd_margin=1.0,
        rd_alternatives=0,
        shortlist_margin=0,
        sharper_above=12,
        intra_clean_above=50,
        intra_margin=1.5,
        intra4_above=120,
        intra_candidates=1,
    ),
    Tuning(filter_layers=0, good_match=250, settled_match=1.5),
)
_FASTEST = _FAST.changed(
    {
        "least_gain": 4,
        "floor_share": 0.8,
        "skip_at_once": 16,
        "whole_sample_search": 0,
        "split_above": _NEVER,
        "split_clean_above": _NEVER,
        "small_transform": 0,
        "sharper_above": _NEVER,
        "intra_clean_above": 100,
        "intra_margin": 1.1,
        "good_match": 500,
        "settled_match": 2.5,
    }
)
_SLOW = Preset(
    Effort(
        least_gain=0.08,
        floor_share=0.3,
        skip_at_once=4,
        skip_if_clean=6,
        lookahead_margin=1.6,
        reference_margin=1.3,
        star_radius=16,
        whole_sample_search=2,
        quarter_steps=3,
        joint_rounds=2,
        joint_margin=1.15,
        split_above=15,
        split_clean_above=18,
        split_reference_margin=1.25,
        halves_margin=14,
        rd_margin=1.2,
        rd_alternatives=2,
        shortlist_margin=10,
        rd_vector_rounds=2,
        small_transform=3,
        intra_clean_above=10,
        intra_margin=3.0,
        intra4_above=40,
        intra_candidates=4,
        intra_candidate_margin=1.3,
    ),
    Tuning(past_references=2, good_match=64, settled_match=0, filter_layers=2, filter_pairs=5),
)
_EXHAUSTIVE = Preset(
    replace(
        _SLOW.effort,
        least_gain=0,
        shortlist_margin=_ALWAYS,
        skip_at_once=0,
        skip_if_clean=0,
        reference_margin=_ALWAYS,
        star_radius=32,
        joint_rounds=3,
        joint_margin=_ALWAYS,
        split_above=0,
        split_clean_above=0,
        split_reference_margin=_ALWAYS,
        halves_margin=_ALWAYS,
        rd_margin=_ALWAYS,
        rd_alternatives=2,
        intra_candidates=9,
        intra_candidate_margin=_ALWAYS,
        exhaustive=1,
    ),
    _SLOW.tuning,
)

PRESETS = {"fastest": _FASTEST, "fast": _FAST, "medium": _MEDIUM, "slow": _SLOW, "exhaustive": _EXHAUSTIVE}
