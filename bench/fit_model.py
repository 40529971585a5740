"""Fits SHAPES of python/mvrc/rate/_auto/model.py: a macroblock's bits from its lookahead cost.

python bench/fit_model.py CLIPS
"""

import sys
from pathlib import Path

import numpy as np
from curves import KEYINT, load_clips
from scipy.optimize import least_squares

from mvrc import _core
from mvrc._encoding.job import prepare
from mvrc._encoding.pipeline import Pipeline, open_session
from mvrc._encoding.settings import Settings
from mvrc._encoding.stages import Span, start_pilot
from mvrc.rate._auto.model import SHAPES, shape_of

FRAMES = 49
QUALITIES = (14, 24, 34)
LOADS = np.arange(_core.LOAD_BINS)


def samples(clip, quality, tune):
    """(shape, histogram, base QP, bits) of each picture."""
    views, fps = clip.footage
    settings = Settings.parse({"fps": fps, "quality": quality, "keyint": KEYINT, "tune": tune})
    job, found = prepare(views, Path("unwritten.264"), settings, overwrite=True), []
    with open_session(job) as session:
        pilot, instants = start_pilot(job, session, Span(), job.source.read())
        review = pilot.review

        def recording(picture, cost):
            bits = cost.bits - pilot._plan.fixed_bits(picture)
            found.append((shape_of(picture), picture.histogram, quality + job.tuning.quality_offset, max(bits, 1)))
            return review(picture, cost)

        pilot.review = recording
        for _ in Pipeline(job, session, pilot).run(instants, 0):
            pass
    return found


def fit(rows, start):
    _, histograms, qps, bits = map(np.array, zip(*rows, strict=True))
    steps = 2 ** ((LOADS - _core.LOAD_OF_UNIT_COST + 4 - qps[:, None]) / 6)
    floor = 0.2 * histograms.sum(axis=1)  # tiny pictures matter little

    def errors(logs):
        gain, knee, power = np.exp(logs)
        predicted = (histograms * gain * np.log2(1 + (steps / knee) ** power)).sum(axis=1)
        return np.log((predicted + floor) / (bits + floor))

    result = least_squares(errors, np.log(start))
    return tuple(float(f"{value:.3g}") for value in np.exp(result.x)), float(np.std(result.fun))


if __name__ == "__main__":
    pictures = [
        sample
        for clip in load_clips(sys.argv[1], FRAMES)
        for index, quality in enumerate(QUALITIES)
        for sample in samples(clip, quality, ("perceptual", "psnr")[index % 2])
    ]
    fits = [fit([row for row in pictures if row[0] == shape], start) for shape, start in enumerate(SHAPES)]
    print("SHAPES =", tuple(shape for shape, _ in fits))
    print("RMS error before correction:", ", ".join(f"{error:.0%}" for _, error in fits))
