"""Fits the constants of python/mvrc/rate/_auto/model.py: a macroblock's bits from its lookahead cost.

python bench/fit_model.py CLIPS FILM

FILM is a folder with the views of a grainy film.
"""

import sys
from dataclasses import astuple
from itertools import chain, pairwise
from pathlib import Path

import numpy as np
from scipy.optimize import least_squares, minimize_scalar

from crops import middle
from curves import Clip, load_clips, mvrc_point
from mvrc import _core
from mvrc.rate import Auto
from mvrc.rate._auto.model import LEAST_BITS, PERCEPTUAL_MODEL, PSNR_MODEL, BitModel, histogram

FRAMES = 33
SIZE = 368, 176
QUALITIES = (15, 22, 29, 36, 43)
LOG_COSTS = np.arange(_core.COST_BINS)


def samples(footage, quality, tune):
    """(histogram, mean QP offset, base QP, bits) of each picture."""
    found = []

    class Recording(Auto):
        def report(self, picture, cost):
            super().report(picture, cost)
            bits = max(cost.bits - picture.overhead_bits, 1)
            found.append((histogram(picture), picture.qp_offsets.mean(), self.expected_qp(), bits))

    mvrc_point(footage, quality=quality, tune=tune, rc=Recording)
    return found


def predicted_bits(model, histograms, offsets, qps):
    effective = np.array([model.effective_qp(qp) for qp in qps + offsets])
    effective -= (1 + model.offset_damping) * offsets
    steps = 2 ** ((LOG_COSTS - _core.LOG_OF_UNIT_COST + 4 - effective[:, None]) / 6)
    return (histograms * model.gain * np.log2(1 + (steps / model.knee) ** 2)).sum(axis=1) + LEAST_BITS


def columns(rows):
    return map(np.array, zip(*rows, strict=True))


def fit(start, encodes):
    histograms, offsets, qps, bits = columns(chain(*encodes))
    # Within each encode, the large pictures matter most.
    weights = np.sqrt(
        bits / np.concatenate([[np.mean([row[-1] for row in each])] * len(each) for each in encodes])
    )
    floor = 0.1 * histograms.sum(axis=1)

    def errors(constants):
        predicted = predicted_bits(BitModel(*constants), histograms, offsets, qps)
        return weights * np.log((predicted + floor) / (bits + floor))

    return least_squares(errors, astuple(start)[:-1], bounds=([1, 1, -1, 0, 1], np.inf), x_scale="jac")


def fit_slope(model, series):
    """Each series is of one clip. Every encode in it predicts the size of its neighbours."""

    def squared_error(slope):
        total = 0
        for encodes in series:
            for first, second in chain(pairwise(encodes), pairwise(encodes[::-1])):
                histograms, offsets, qps, bits = columns(first)
                *_, other_qps, other_bits = columns(second)
                there, here = (
                    predicted_bits(model, histograms, offsets, each)
                    for each in (qps + slope * (other_qps[0] - qps), qps)
                )
                total += np.log((bits * there / here).sum() / other_bits.sum()) ** 2
        return total

    return minimize_scalar(squared_error, bounds=(0.5, 1.5), options={"xatol": 0.003}).x


if __name__ == "__main__":
    clips = [*load_clips(sys.argv[1], FRAMES), Clip(Path(sys.argv[2]), FRAMES)]
    for tune, start in (("perceptual", PERCEPTUAL_MODEL), ("psnr", PSNR_MODEL)):
        measured = [
            [samples(middle(clip.footage, *SIZE), each, tune) for each in QUALITIES] for clip in clips
        ]
        result = fit(start, list(chain(*measured)))
        constants = ", ".join(f"{each:.3g}" for each in (*result.x, fit_slope(BitModel(*result.x), measured)))
        print(f"{tune.upper()}_MODEL = BitModel({constants})")
        print(f"RMS error before correction: {np.std(result.fun):.0%}")
