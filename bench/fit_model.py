"""Fits the constants of python/mvrc/rate/_auto/model.py: a macroblock's bits from its lookahead cost.

python bench/fit_model.py CLIPS
"""

import sys
from itertools import chain
from pathlib import Path

import numpy as np
from scipy.optimize import least_squares

from curves import KEYINT, load_clips
from mvrc import _core
from mvrc._encoding.job import prepare
from mvrc._encoding.pipeline import Pipeline, open_session
from mvrc._encoding.settings import Settings
from mvrc._encoding.stages import Span, start_pilot
from mvrc.rate._auto.model import GAIN, KNEE, OFFSET_DAMPING

FRAMES = 49
QUALITIES = (14, 24, 34)
LOADS = np.arange(_core.LOAD_BINS)


def samples(clip, quality, tune):
    """(histogram, mean QP offset, base QP, bits) of each picture."""
    views, fps = clip.footage
    settings = Settings.parse({"fps": fps, "quality": quality, "keyint": KEYINT, "tune": tune})
    job, found = prepare(views, Path("unwritten.264"), settings, overwrite=True), []
    with open_session(job) as session:
        pilot, instants = start_pilot(job, session, Span(), job.source.read())
        review = pilot.review

        def recording(picture, cost):
            bits = cost.bits - pilot._plan.fixed_bits(picture)
            found.append(
                (picture.histogram, picture.offsets.mean(), quality + job.tuning.quality_offset, max(bits, 1))
            )
            return review(picture, cost)

        pilot.review = recording
        for _ in Pipeline(job, session, pilot).run(instants, 0):
            pass
    return found


def fit(encodes):
    histograms, offsets, qps, bits = map(np.array, zip(*chain(*encodes), strict=True))
    # Within each encode, the large pictures matter most.
    weights = np.sqrt(
        bits / np.concatenate([[np.mean([row[-1] for row in each])] * len(each) for each in encodes])
    )
    floor = 0.2 * histograms.sum(axis=1)

    def errors(constants):
        gain, knee, damping = constants
        steps = 2 ** ((LOADS - _core.LOAD_OF_UNIT_COST + 4 - (qps - damping * offsets)[:, None]) / 6)
        predicted = (histograms * gain * np.log2(1 + (steps / knee) ** 2)).sum(axis=1)
        return weights * np.log((predicted + floor) / (bits + floor))

    return least_squares(errors, [GAIN, KNEE, OFFSET_DAMPING], bounds=(0, np.inf))


if __name__ == "__main__":
    result = fit(
        [
            samples(clip, quality, ("perceptual", "psnr")[index % 2])
            for clip in load_clips(sys.argv[1], FRAMES)
            for index, quality in enumerate(QUALITIES)
        ]
    )
    print("GAIN, KNEE, OFFSET_DAMPING =", ", ".join(f"{value:.3g}" for value in result.x))
    print(f"RMS error before correction: {np.std(result.fun):.0%}")
