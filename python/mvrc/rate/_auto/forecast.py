"""The pictures from the oldest in flight to the end of the lookahead, as arrays with a row for each."""

from collections.abc import Callable, Sequence

import numpy as np

from mvrc._lookahead.upcoming import Upcoming
from mvrc.rate._auto.model import Corrections, Floats, class_of, curve_of


class Forecast:
    def __init__(
        self,
        pictures: Sequence[Upcoming],
        last_key: int,
        highest_qp: float,
        corrections: Corrections,
        fixed_bits: Callable[[Upcoming], float],
    ) -> None:
        self._corrections = corrections
        self._first = pictures[0].index
        self.views = len(pictures[0].unit.pictures)
        self.raw = np.array([curve_of(picture, highest_qp) for picture in pictures])
        self.classes = np.array([class_of(picture) for picture in pictures])
        self.fixed = np.array([fixed_bits(picture) for picture in pictures])  # headers, which no QP changes
        self.ends = np.array([picture.ends_unit for picture in pictures])
        self.base = np.array([picture.position == 0 for picture in pictures])
        self.keys = np.array([picture.unit.key for picture in pictures])
        self.frames_seen = (pictures[-1].index + 1) // self.views
        self.frames_since_key = max(picture.unit.frame for picture in pictures) - last_key

    def row(self, picture: Upcoming) -> int:
        return picture.index - self._first

    def index(self, row: int) -> int:
        return self._first + row

    def curves(self, start: int) -> Floats:
        """The corrected bits of each picture from this row on, at each of QPS."""
        factors = self._corrections.factors[self.classes[start:], None]
        result: Floats = factors * self.raw[start:] + self.fixed[start:, None]
        return result
