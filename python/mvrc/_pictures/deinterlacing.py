"""Deinterlacing, with FFmpeg's bwdif: one frame for each pair of fields, at the first field's time."""

from collections import deque
from collections.abc import Iterable, Iterator
from dataclasses import replace
from itertools import chain, groupby, islice

import av

from mvrc._pictures.av_frames import av_frame, planes_of
from mvrc._pictures.clip import Clip
from mvrc._pictures.filters import frame_filter
from mvrc._pictures.frames import Frame, FrameSet

NOTE = "Interlaced pictures are deinterlaced, one frame for each pair of fields."


def deinterlace_frames(frames: Iterable[av.VideoFrame], parity: str | None) -> Iterator[av.VideoFrame]:
    """`parity` is tff or bff, and holds where the frames are not flagged themselves."""
    run = None
    times: list[int | None] = []
    for number, frame in enumerate(chain(frames, [None])):
        if frame is not None:
            if run is None:
                order = "auto" if frame.interlaced_frame else parity or "auto"
                run = frame_filter(frame, ("bwdif", f"mode=send_frame:parity={order}:deint=all"))
            times.append(frame.pts)
            frame.pts = number
        for result in run(frame) if run else ():
            result.pts = times.pop(0)
            yield result


def _each_view(frame_sets: Iterator[FrameSet], views: int) -> list[Iterator[Frame]]:
    """`itertools.tee` would hold on to dozens of frames."""
    queues = [deque[Frame]() for _ in range(views)]

    def frames(own: deque[Frame]) -> Iterator[Frame]:
        while True:
            if not own:
                if (frame_set := next(frame_sets, None)) is None:
                    return
                for queue, frame in zip(queues, frame_set, strict=True):
                    queue.append(frame)
            yield own.popleft()

    return list(map(frames, queues))


def flagged_runs(
    frames: Iterable[av.VideoFrame], shortest: int
) -> Iterator[tuple[bool, Iterator[av.VideoFrame]]]:
    """Each run of frames with one flag, and whether it is interlaced and at least `shortest` long."""
    for flagged, run in groupby(frames, lambda frame: frame.interlaced_frame):
        opening = list(islice(run, shortest if flagged else 1))
        yield flagged and len(opening) == shortest, chain(opening, run)  # noqa: B031, the rest of the run


def deinterlace(clip: Clip, *, top_first: bool) -> Clip:
    parity = "tff" if top_first else "bff"

    def read(start: int, stop: int | None) -> Iterator[FrameSet]:
        lead = min(start, 1)  # each frame is rebuilt from its neighbours too
        frame_sets = clip.read(start - lead, stop and stop + 1)
        views = [
            map(planes_of, deinterlace_frames((av_frame(frame, clip.format) for frame in view), parity))
            for view in _each_view(frame_sets, clip.views)
        ]
        return islice(zip(*views, strict=True), lead, stop and stop - start + lead)

    return replace(clip, reader=read).noting(NOTE)
