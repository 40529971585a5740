"""Bjøntegaard deltas between two rate-quality curves, by piecewise cubic interpolation.

The result is NaN where it has no meaning: under two points, or curves that do not overlap.
"""

import math
from collections.abc import Sequence

import bjontegaard  # type: ignore[import-untyped]


def _rising(rates: Sequence[float], quality: Sequence[float]) -> list[tuple[float, float]]:
    """The points by rate, without those that more bits did not improve."""
    points: list[tuple[float, float]] = []
    for rate, value in sorted(zip(rates, quality, strict=True)):
        if not points or (rate > points[-1][0] and value > points[-1][1]):
            points.append((rate, value))
    return points


def _delta(anchor: list[tuple[float, float]], test: list[tuple[float, float]], along: int) -> float:
    if min(len(anchor), len(test)) < 2:
        return math.nan
    if max(anchor[0][along], test[0][along]) >= min(anchor[-1][along], test[-1][along]):
        return math.nan
    function = bjontegaard.bd_rate if along else bjontegaard.bd_psnr
    curves = (*zip(*anchor, strict=True), *zip(*test, strict=True))
    return float(function(*curves, method="pchip", require_matching_points=False, min_overlap=0))


def bd_rate(
    anchor_rates: Sequence[float],
    anchor_quality: Sequence[float],
    rates: Sequence[float],
    quality: Sequence[float],
) -> float:
    """The mean change in rate at equal quality, in percent. Below 0 is better than the anchor."""
    return _delta(_rising(anchor_rates, anchor_quality), _rising(rates, quality), along=1)


def bd_quality(
    anchor_rates: Sequence[float],
    anchor_quality: Sequence[float],
    rates: Sequence[float],
    quality: Sequence[float],
) -> float:
    """The mean change in quality at equal rate: BD-PSNR, where the quality is PSNR."""
    return _delta(_rising(anchor_rates, anchor_quality), _rising(rates, quality), along=0)
