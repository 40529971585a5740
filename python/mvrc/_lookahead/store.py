"""The source pictures in the lookahead, and the motion fields between them."""

from collections.abc import Iterator

import numpy as np

from mvrc import _core
from mvrc._pictures.frames import Frame
from mvrc._structure.plan import PictureId

# How far the full search at the top of the pyramid goes. A pixel there is at least 8 of the picture's, and
# at least a hundredth of its width.
_DISPARITY_REACH = (35, 6)
_NEAR_REACH = (7, 3)
_FAR_REACH = (15, 6)


class FrameStore:
    def __init__(self, session: _core.Session, frames: Iterator[tuple[Frame, ...]], first: int) -> None:
        self.session = session
        self.stop: int | None = None  # one past the last frame, once the input has ended
        self._frames = frames
        self._oldest = self._next = first
        self._sources: dict[int, list[_core.Source]] = {}
        self._fields: dict[int, dict[tuple[int, PictureId, bool], _core.MotionField]] = {}

    def read_to(self, frame: int) -> int:
        """Load up to this frame, and return the last one of those that exists."""
        while self.stop is None and self._next <= frame:
            views = next(self._frames, None)
            if views is None:
                self.stop = self._next
                break
            self._sources[self._next] = [self._load(view) for view in views]
            self._fields[self._next] = {}
            self._next += 1
        return min(frame, self._next - 1)

    def _load(self, view: Frame) -> _core.Source:
        return self.session.load(*(p if p.strides[1] == 1 else np.ascontiguousarray(p) for p in view))

    def forget_before(self, frame: int) -> None:
        while self._oldest < frame:
            del self._sources[self._oldest], self._fields[self._oldest]
            self._oldest += 1

    def __contains__(self, frame: int) -> bool:
        return frame in self._sources

    def source(self, picture: PictureId) -> _core.Source:
        return self._sources[picture.frame][picture.view]

    def field(self, picture: PictureId, reference: PictureId, *, coarse: bool = False) -> _core.MotionField:
        fields, key = self._fields[picture.frame], (picture.view, reference, coarse)
        if key not in fields:
            pair = self.source(picture), self.source(reference)
            if coarse:
                distance = abs(picture.frame - reference.frame)
                reach = _DISPARITY_REACH if distance == 0 else _NEAR_REACH if distance <= 2 else _FAR_REACH
                fields[key] = self.session.match(*pair, reach)
            else:
                fields[key] = self.session.refine(*pair, self.field(picture, reference, coarse=True))
        return fields[key]
