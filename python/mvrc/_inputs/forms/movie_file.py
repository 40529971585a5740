"""Any range of the frames of a video file, at a constant rate."""

from bisect import bisect_left, bisect_right
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import islice
from pathlib import Path

import av

from mvrc._containers.ffmpeg import damaged, open_container
from mvrc._containers.integrity import MATROSKA, MP4
from mvrc._errors import InputError
from mvrc._inputs.forms.facts import TrackFacts
from mvrc._inputs.forms.track import Index, Pictures, Track
from mvrc._pictures import timing
from mvrc._pictures.frames import FrameSet

# How many key frames back to seek. A transport stream has no index, and FFmpeg may land past its aim.
_KEYS_BACK = {MATROSKA: 1, MP4: 1, "avi": 1, "mpegts": 2}


@dataclass(frozen=True)
class MovieFile:
    path: Path
    facts: TrackFacts
    index: Index
    slots: Sequence[int]  # of each frame

    @property
    def seeks(self) -> bool:
        index, facts = self.index, self.facts
        in_order = bool(index.times and index.keys) and not index.stretches
        if facts.container_name == "avi" and len(index.keys) < index.count:  # its times are in coding order
            return False
        return in_order and facts.container_name in _KEYS_BACK and not facts.has_fields

    def read(self, start: int, stop: int | None) -> Iterator[FrameSet]:
        assert stop is not None
        first = bisect_right(self.slots, start) - 1
        last = bisect_left(self.slots, stop)
        pictures = zip(self.slots[first:last], self._decode(first, last), strict=True)
        shown = _hold(timing.spread(pictures, start), stop - start)
        return self.facts.converted(shown, start)

    def _decode(self, first: int, last: int) -> Iterator[Pictures]:
        if self.seeks:
            key = (
                bisect_right(self.index.keys, self.index.times[first]) - _KEYS_BACK[self.facts.container_name]
            )
            for pictures in self._after_seeking(self.index.keys[key], first, last) if key > 0 else ():
                yield pictures
                first += 1
        if first < last:
            yield from self._from_the_start(first, last)

    def _after_seeking(self, key: int, first: int, last: int) -> Iterator[Pictures]:
        """Ends early at anything unexpected, such as an open GOP that lacks its references."""
        times = self.index.times
        with open_container(self.path) as container:
            track = Track(self.facts.name, container, self.facts.number, threaded=True)
            try:
                container.seek(key, stream=track.stream)
                for pictures in track.frame_sets(track.frames(), self.facts.layers):
                    time = pictures[0].pts
                    if time is not None and time < times[first]:
                        continue
                    if time != times[first] or time in (times[first - 1], *times[first + 1 : first + 2]):
                        return
                    yield pictures
                    if (first := first + 1) == last:
                        return
            except (InputError, av.FFmpegError):
                return

    def _from_the_start(self, first: int, last: int) -> Iterator[Pictures]:
        with open_container(self.path) as container:
            track = Track(self.facts.name, container, self.facts.number, threaded=True)
            frame_sets = self.facts.progressive(track.frame_sets(track.frames(), self.facts.layers))
            decoded = 0
            for decoded, pictures in enumerate(islice(frame_sets, last), 1):
                if decoded > first:
                    yield pictures
            if decoded < last:
                raise damaged(self.facts.name, f"only {decoded} of {self.index.count} frames decode")


def _hold(frame_sets: Iterator[Pictures], length: int) -> Iterator[Pictures]:
    """The last frame stays until the range ends."""
    pictures = None
    for _ in range(length):
        pictures = next(frame_sets, pictures)
        assert pictures is not None
        yield pictures
