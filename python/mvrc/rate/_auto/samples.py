"""What a few short stretches of a title say about the bits that the rest of it needs."""

from bisect import bisect_right
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from mvrc.rate._auto.model import BitModel, Floats
from mvrc.rate._interface import MAX_QP, Picture

SAMPLE_QP = 30.0  # at which their offsets are judged


@dataclass(frozen=True)
class Samples:
    frames: Sequence[int]  # where each lies, in order
    curves: Floats  # by sample: the uncorrected curve of one other frame, and of one key frame

    def mean_between(self, start: int, stop: int, present: Floats, factor: float) -> Floats:
        """Of those frames, were they to change evenly from the `present` curves to each later sample's.

        `factor` corrects the samples.
        """
        first = bisect_right(self.frames, start)
        places = np.array([start, *self.frames[first:]])
        shares = np.diff([start, *(places[:-1] + places[1:]) / 2, stop]) / (stop - start)
        later = (shares[1:, None, None] * self.curves[first:]).sum(axis=0)
        result: Floats = shares[0] * present + factor * later
        return result


def curves_of_sample(pictures: Sequence[Picture], model: BitModel) -> Floats:
    """The pictures are those of a key frame and of the frames after it."""
    curves = np.array([model.curve(each, MAX_QP) + each.overhead_bits for each in pictures])
    means = []
    for key in (False, True):
        chosen = np.array([each.key == key for each in pictures])
        frames = len({each.frame for each in pictures if each.key == key})
        means.append(model.rejudged(curves[chosen].sum(axis=0) / max(frames, 1), SAMPLE_QP))
    return np.array(means)
