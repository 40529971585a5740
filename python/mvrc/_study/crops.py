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

Window = tuple[slice, slice]
Crops = dict[str, dict[int, list[bytes]]]  # by window and view, a PNG of each frame


def _best_window(scores: NDArray[np.floating]) -> Window:
    """The one whose blocks have the highest total."""
    shape = min(_BLOCKS[0], scores.shape[0]), min(_BLOCKS[1], scores.shape[1])
    totals = sliding_window_view(scores, shape).sum(axis=(2, 3))
    top, left = divmod(int(totals.argmax()), totals.shape[1])
    return np.s_[top * BLOCK : (top + _BLOCKS[0]) * BLOCK, left * BLOCK : (left + _BLOCKS[1]) * BLOCK]


@dataclass(frozen=True)
class Cropper:
    format: VideoFormat
    frames: range
    windows: dict[str, Window]  # by title

    @classmethod
    def in_the_middle(cls, view: Iterable[Frame], length: int, format: VideoFormat) -> Self:
        frames = range(max(length - FRAMES, 0) // 2, length)[:FRAMES]
        energies = block_energies(next(islice(view, frames[len(frames) // 2], None)).y)
        windows = {"The most detailed part": _best_window(energies)}
        if (quiet := quieter_half(energies)).any():
            # The most quiet blocks, and among equals the most grain.
            window = _best_window(quiet * (1 + energies / energies[quiet].sum(dtype=np.float64)))
            if window not in windows.values():
                windows["A quiet part, where grain shows"] = window
        return cls(format, frames, windows)

    def cut(self, views: Sequence[Iterable[Frame]]) -> Crops:
        """From the first view and the last."""
        crops: Crops = {title: {0: [], len(views) - 1: []} for title in self.windows}
        for view in {0, len(views) - 1}:
            for frame in islice(views[view], self.frames.start, self.frames.stop):
                rgb = to_rgb(frame, self.format)
                for title, window in self.windows.items():
                    crops[title][view].append(png(rgb[window]))
        return crops
