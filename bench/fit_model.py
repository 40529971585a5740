"""Fits the constants of python/mvrc/rate/_auto/model.py: a macroblock's bits from its lookahead cost.

python bench/fit_model.py CLIPS
"""

import sys
from itertools import chain, pairwise

import numpy as np
from scipy.optimize import least_squares, minimize_scalar

from curves import load_clips, mvrc_point
from mvrc import _core
from mvrc.rate import Auto
from mvrc.rate._auto.model import GAIN, KNEE, OFFSET_DAMPING, TAIL_QP, TAIL_WIDTH, effective_qp, histogram

FRAMES = 49
QUALITIES = (17, 23, 29, 35, 41, 47)
LOG_COSTS = np.arange(_core.COST_BINS)


def samples(clip, quality, tune):
    """(histogram, mean QP offset, base QP, bits) of each picture."""
    found = []

    class Recording(Auto):
        def report(self, picture, cost):
            super().report(picture, cost)
            bits = max(cost.bits - picture.overhead_bits, 1)
            found.append((histogram(picture), picture.qp_offsets.mean(), self.expected_qp(), bits))

    mvrc_point(clip.footage, quality=quality, tune=tune, rc=Recording)
    return found


def predicted_bits(constants, histograms, offsets, qps):
    gain, knee, damping, *tail = constants
    effective = np.array([effective_qp(qp, *tail) for qp in qps + offsets]) - (1 + damping) * offsets
    steps = 2 ** ((LOG_COSTS - _core.LOG_OF_UNIT_COST + 4 - effective[:, None]) / 6)
    return (histograms * gain * np.log2(1 + (steps / knee) ** 2)).sum(axis=1)


def columns(rows):
    return map(np.array, zip(*rows, strict=True))


def fit(encodes):
    histograms, offsets, qps, bits = columns(chain(*encodes))
    # Within each encode, the large pictures matter most.
    weights = np.sqrt(
        bits / np.concatenate([[np.mean([row[-1] for row in each])] * len(each) for each in encodes])
    )
    floor = 0.1 * histograms.sum(axis=1)

    def errors(constants):
        return weights * np.log(
            (predicted_bits(constants, histograms, offsets, qps) + floor) / (bits + floor)
        )

    return least_squares(errors, [GAIN, KNEE, OFFSET_DAMPING, TAIL_QP, TAIL_WIDTH], bounds=(0, np.inf))


def fit_slope(constants, series):
    """Each series is of one clip and tune. Every encode in it predicts the size of its neighbours."""

    def squared_error(slope):
        total = 0
        for encodes in series:
            for first, second in chain(pairwise(encodes), pairwise(encodes[::-1])):
                histograms, offsets, qps, bits = columns(first)
                *_, other_qps, other_bits = columns(second)
                there, here = (
                    predicted_bits(constants, histograms, offsets, each)
                    for each in (qps + slope * (other_qps[0] - qps), qps)
                )
                total += np.log((bits * there / here).sum() / other_bits.sum()) ** 2
        return total

    return minimize_scalar(squared_error, bounds=(0.5, 1.5)).x


if __name__ == "__main__":
    measured = [
        [samples(clip, quality, tune) for quality in QUALITIES[start::2]]
        for clip in load_clips(sys.argv[1], FRAMES)
        for start, tune in enumerate(("perceptual", "psnr"))
    ]
    result = fit(list(chain(*measured)))
    print("GAIN, KNEE, OFFSET_DAMPING, TAIL_QP, TAIL_WIDTH =", ", ".join(f"{each:.3g}" for each in result.x))
    print(f"REJUDGED_SLOPE = {fit_slope(result.x, measured):.2f}")
    print(f"RMS error before correction: {np.std(result.fun):.0%}")
