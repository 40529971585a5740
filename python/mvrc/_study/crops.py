"""The same small parts of consecutive frames, cut from the original and from every result."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from itertools import islice
from typing import Self

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from mvrc._pictures.frames import Frame, VideoFormat
from mvrc._study.fine_texture import BLOCK, block_energies, quieter_half
from mvrc._study.pictures import png, to_rgb

FRAMES = 5  # grain that comes and goes with the B layers does so within this many
_BLOCKS = 4, 6  # a crop's height and width

Region = tuple[slice, slice]
Crops = dict[str, dict[int, list[bytes]]]  # by region and view, a PNG of each frame


def _best_region(scores: NDArray[np.floating]) -> Region:
    """The one whose blocks have the highest total."""
    shape = min(_BLOCKS[0], scores.shape[0]), min(_BLOCKS[1], scores.shape[1])
    totals = sliding_window_view(scores, shape).sum(axis=(2, 3))
    top, left = divmod(int(totals.argmax()), totals.shape[1])
    return np.s_[top * BLOCK : (top + _BLOCKS[0]) * BLOCK, left * BLOCK : (left + _BLOCKS[1]) * BLOCK]


@dataclass(frozen=True)
class Cropper:
    format: VideoFormat
    frames: range
    regions: dict[str, Region]  # by title

    @classmethod
    def in_the_middle(cls, view: Iterable[Frame], length: int, format: VideoFormat) -> Self:
        frames = range(max(length - FRAMES, 0) // 2, length)[:FRAMES]
        energies = block_energies(next(islice(view, frames[len(frames) // 2], None)).y)
        regions = {"The most detailed part": _best_region(energies)}
        if (quiet := quieter_half(energies)).any():
            # The most quiet blocks, and among equals the most grain.
            region = _best_region(quiet * (1 + energies / energies[quiet].sum(dtype=np.float64)))
            if region not in regions.values():
                regions["A quiet part, where grain shows"] = region
        return cls(format, frames, regions)

    def cut(self, views: Sequence[Iterable[Frame]]) -> Crops:
        """From the first view and the last."""
        crops: Crops = {title: {0: [], len(views) - 1: []} for title in self.regions}
        for view in {0, len(views) - 1}:
            for frame in islice(views[view], self.frames.start, self.frames.stop):
                rgb = to_rgb(frame, self.format)
                for title, region in self.regions.items():
                    crops[title][view].append(png(rgb[region]))
        return crops
