"""Joins the stages: lookahead → rate controller → picture coder → access units."""

from collections import deque
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from itertools import chain, islice

from mvrc import _core
from mvrc._encoding.decisions import blamed_on
from mvrc._encoding.picture_coder import PictureCoder
from mvrc._encoding.picture_queue import LAG_FRAMES, Finished, PictureQueue, TrialRun
from mvrc._errors import InputError
from mvrc._h264.syntax.config import StreamConfig
from mvrc._lookahead.store import FrameStore
from mvrc._lookahead.tuning import Tuning
from mvrc._lookahead.upcoming import Upcoming
from mvrc._lookahead.window import Analysis, Lookahead, Window
from mvrc._pictures.frames import Frame
from mvrc._structure.hierarchy import Shape, fixed_gop_layers
from mvrc.rate._interface import MAX_QP, Controller, Cost, Decision, LookaheadWindow, Picture

_PLANNING_ONLY = Analysis(frames=4)


def open_session(config: StreamConfig, tuning: Tuning, max_vertical_mv: int, threads: int) -> _core.Session:
    video = config.format
    try:
        return _core.Session(
            width=video.width,
            height=video.height,
            threads=threads,
            slice_rows=[index * video.mb_height // config.slices for index in range(config.slices)],
            max_up=max_vertical_mv,
            # A picture follows its references by this much, so less lets more pictures run at once.
            max_down=min(max(video.height // 6, 104), max_vertical_mv - 1),
            chroma_qp_offset=config.chroma_qp_offset,
            deblock_offset=config.deblock_offset,
            scaling_lists=[
                config.scaling_lists[index] if config.scaling_lists else () for index in (0, 1, 6)
            ],
            tuning=tuning,
            tracing=False,
        )
    except ValueError as error:
        raise InputError(str(error)) from error


@dataclass(frozen=True)
class Pipeline:
    """Codes frames that start with an IDR unit."""

    session: _core.Session
    coder: PictureCoder
    shape: Shape
    analysis: Analysis  # for a controller that wants the lookahead
    tuning: Tuning
    first: int  # the number of the first frame
    lag: int = LAG_FRAMES  # the most frames in flight

    def run(self, controller: Controller, frames: Iterator[tuple[Frame, ...]]) -> Iterator[Finished]:
        opening: list[tuple[Frame, ...]] = []

        def trial(decide: Callable[[Picture], Decision], count: int) -> Sequence[tuple[Picture, Cost]]:
            count = max(1, min(count, self.shape.keyint + 1))
            opening.extend(islice(frames, max(0, count - len(opening))))
            run = TrialRun(controller, decide)
            deque(self._code(run, iter(opening[:count]), min(count, len(opening))), maxlen=0)
            return run.results

        with blamed_on(controller, "prepare"):
            controller.prepare(trial)
        return self._code(controller, chain(iter(opening), frames), controller.stream.frames)

    def preview(
        self, frames: Iterator[tuple[Frame, ...]], qp: float, shape: tuple[int, int]
    ) -> list[Picture]:
        """The lookahead's first window. Nothing is coded."""
        store = FrameStore(self.session, frames, self.first)
        lookahead = Lookahead(store, self.shape, self.analysis, self.tuning, self.first)
        return [self._describe(each, None, shape) for each in next(lookahead.windows(lambda _: qp)).pictures]

    def _code(
        self, controller: Controller, frames: Iterator[tuple[Frame, ...]], length: int | None
    ) -> Iterator[Finished]:
        queue = PictureQueue(self.coder.branch(), controller, self.lag)
        looks_ahead, shown = controller.wants_lookahead, False

        def show(window: Window, ready: int) -> None:
            nonlocal shown
            known, shown = length if window.stop is None else window.stop - self.first, True
            described = window.pictures if looks_ahead else window.pictures[:ready]
            pictures = [self._describe(each, known, controller.stream.mb_shape) for each in described]
            queue.add(zip(window.pictures[:ready], pictures, strict=False))
            if looks_ahead:
                seen = LookaheadWindow(
                    pictures=[*queue.in_flight, *pictures], frames=known, final=window.last, trial=queue.trial
                )
                with blamed_on(controller, "look_ahead"):
                    controller.look_ahead(seen)

        def expected_qp(window: Window) -> float:
            if not shown and window.pictures[-1].offsets is not None:  # a rate's first QP needs the costs
                show(window, 0)
            with blamed_on(controller, "expected_qp"):
                return min(max(0, float(controller.expected_qp())), MAX_QP + 6)

        store = FrameStore(self.session, frames, self.first)
        analysis = self.analysis if looks_ahead else _PLANNING_ONLY
        for window in Lookahead(store, self.shape, analysis, self.tuning, self.first).windows(expected_qp):
            show(window, window.ready)
            window.pictures.clear()  # or finished pictures would keep their planes until the next window
            yield from queue.advance(drain=False)
        yield from queue.advance(drain=True)

    def _describe(self, upcoming: Upcoming, length: int | None, shape: tuple[int, int]) -> Picture:
        unit, stop, fixed = upcoming.unit, length and self.first + length, not self.shape.adaptive
        return Picture(
            frame=unit.frame - self.first,
            view=upcoming.plan.view,
            type=upcoming.plan.type,
            key=unit.key,
            layer=unit.layer,
            gop_layers=fixed_gop_layers(self.shape, upcoming.gop_key, self.first, stop) if fixed else (),
            gop_position=upcoming.gop_position,
            luma=self.session.luma(upcoming.source),
            index=upcoming.index,
            overhead_bits=self.coder.overhead_bits(upcoming),
            qp_offsets=None if upcoming.offsets is None else upcoming.offsets.reshape(shape),
            log_costs=None if upcoming.log_costs is None else upcoming.log_costs.reshape(shape),
        )
