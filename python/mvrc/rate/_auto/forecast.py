"""The pictures from the oldest in flight to the end of the lookahead, as arrays with a row for each."""

from collections.abc import Sequence

import numpy as np

from mvrc.rate._auto.model import Corrections, Floats, at, class_of
from mvrc.rate._interface import Picture


class Forecast:
    def __init__(
        self, pictures: Sequence[Picture], raw: Floats, views: int, last_key: int, corrections: Corrections
    ) -> None:
        """`raw` has the model's uncorrected curve of each picture."""
        self._corrections = corrections
        self._first = pictures[0].index
        self.views = views
        self.raw = raw
        self.classes = np.array([class_of(picture) for picture in pictures])
        self.fixed = np.array([picture.overhead_bits for picture in pictures])
        self.ends = np.array([(picture.index + 1) % views == 0 for picture in pictures])  # an access unit
        self.base = np.array([picture.view == 0 for picture in pictures])
        self.keys = np.array([picture.key for picture in pictures])
        self.frames_seen = (pictures[-1].index + 1) // views
        self.frames_since_key = max(picture.frame for picture in pictures) - last_key
        self._measured = np.zeros(len(pictures))  # a picture's own correction, where it has one
        self._curves: Floats | None = None

    def row(self, picture: Picture) -> int:
        return picture.index - self._first

    def index(self, row: int) -> int:
        return self._first + row

    def curves(self, start: int) -> Floats:
        """The corrected bits of each picture from this row on, at each of QPS."""
        if self._curves is None:
            factors = np.where(self._measured > 0, self._measured, self._corrections.factors[self.classes])
            self._curves = factors[:, None] * self.raw + self.fixed[:, None]
        return self._curves[start:]

    def curve_through(self, row: int, qp: float, bits: float) -> Floats:
        """Of a picture that took these bits at this QP."""
        result: Floats = self.fixed[row] + self.raw[row] * self._factor(row, qp, bits)
        return result

    def learn(self, row: int, qp: float, bits: float) -> None:
        """Corrects the picture's class."""
        predicted = at(self.raw[row], qp)
        self._corrections.learn(self.classes[row], predicted, predicted * self._factor(row, qp, bits))
        self._curves = None

    def measure(self, row: int, qp: float, bits: float) -> None:
        """Corrects this picture alone."""
        self._measured[row] = self._factor(row, qp, bits)
        self._curves = None

    def _factor(self, row: int, qp: float, bits: float) -> float:
        return max(bits - float(self.fixed[row]), 1) / at(self.raw[row], qp)
