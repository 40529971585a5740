"""Joins the stages: lookahead → rate control → picture encoder → coded units."""

from collections.abc import Iterator
from contextlib import contextmanager

from mvrc import _core
from mvrc._encoding.job import Job
from mvrc._encoding.picture_queue import Finished, PictureQueue
from mvrc._errors import InputError
from mvrc._lookahead.store import FrameStore
from mvrc._lookahead.window import Lookahead
from mvrc._pictures.frames import Frame
from mvrc.rate._pilot import Pilot


@contextmanager
def open_session(job: Job, *, tracing: bool = False) -> Iterator[_core.Session]:
    config, video = job.config, job.config.format
    up = job.limits.max_vertical_mv
    try:
        session = _core.Session(
            width=video.width,
            height=video.height,
            threads=job.threads,
            slice_rows=[index * video.mb_height // config.slices for index in range(config.slices)],
            max_up=up,
            # A picture follows its references by this much, so less lets more pictures run at once.
            max_down=min(max(video.height // 6, 104), up - 1),
            tracing=tracing,
        )
    except ValueError as error:
        raise InputError(str(error)) from error
    try:
        yield session
    finally:
        session.close()


def code_units(
    job: Job, session: _core.Session, pilot: Pilot, instants: Iterator[tuple[Frame, ...]], first: int
) -> Iterator[Finished]:
    """Codes frames that start with an IDR unit."""
    store, queue = FrameStore(session, instants, first, job.tuning), PictureQueue(job, session, pilot)
    for window in Lookahead(store, job.shape, job.analysis, job.tuning, first).windows(pilot.current_qp):
        pilot.see(window, queue.unreviewed)
        if window.last and (rehearsal := pilot.rehearsal()):
            yield from queue.advance(drain=True)
            while rehearsal.next_round(window.pictures[0]):
                queue.rehearse(window.pictures, rehearsal)
        queue.add(window.pictures[: window.ready])
        window.pictures.clear()  # or finished pictures would keep their planes until the next window
        yield from queue.advance(drain=False)
    yield from queue.advance(drain=True)
