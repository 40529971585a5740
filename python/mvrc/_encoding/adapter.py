"""Runs a `Controller`, built in or a user's own, as the pipeline's pilot."""

import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import replace
from itertools import chain, islice

import numpy as np

from mvrc import _core
from mvrc._encoding.job import Job
from mvrc._encoding.picture_queue import fixed_bits
from mvrc._encoding.pipeline import code_units
from mvrc._errors import InputError, MvrcError
from mvrc._lookahead.upcoming import Upcoming
from mvrc._lookahead.window import Window
from mvrc._pictures.frames import Frame
from mvrc._structure.hierarchy import fixed_gop_layers
from mvrc.rate._interface import MAX_QP, Bits, Controller, Cost, Decision, MacroblockLayer, Picture, Stream
from mvrc.rate._pilot import Order, Steering
from mvrc.rate._search import QpSearch

_BITS_TOLERANCE = 0.01
_BITS_ATTEMPTS = 8


class Adapter:
    def __init__(
        self, job: Job, session: _core.Session, controller: Controller, first: int, stop: int | None
    ) -> None:
        self.wants_macroblocks = controller.wants_macroblocks
        self._job, self._session, self._controller = job, session, controller
        self._first, self._stop = first, stop
        self._key = first
        self._coded_since_key = 0
        self._picture: Picture | None = None  # chosen, and not yet reported
        self._search: QpSearch | None = None
        self._last_qps: dict[tuple[int, str], float] = {}

    def current_qp(self, window: Window) -> float:
        return 0

    def see(self, window: Window, unreviewed: Sequence[Upcoming]) -> None:
        self._stop = window.stop or self._stop

    def rehearsal(self) -> None:
        return None

    def must_wait(self, running: Sequence[Upcoming], picture: Upcoming) -> bool:
        return True

    def choose(self, picture: Upcoming) -> Order | MacroblockLayer:
        if self._search is None:
            self._picture = self._describe(picture)
            with _blamed_on(self._controller, "choose"):
                decision = self._controller.choose(self._picture)
            if not isinstance(decision, Bits):
                return self._checked(decision)
            if not math.isfinite(decision.target):
                raise self._refusal("a bit target that is no number")
            start = self._last_qps.get((picture.plan.view, picture.plan.type), 30)
            self._search = QpSearch(start, max(decision.target, 1), (0, MAX_QP), _BITS_ATTEMPTS)
        search, steering = self._search, None
        if search.is_close:
            macroblocks = math.prod(self._controller.stream.mb_shape)
            data_bits = max(search.target - fixed_bits(self._job, picture), 1)
            even = np.full(macroblocks, data_bits / macroblocks, np.float32)
            steering = Steering(even, (data_bits, data_bits), (-1, 1))
        return Order(search.qp, steering=steering)

    def review(self, picture: Upcoming, cost: Cost) -> Mapping[str, float] | None:
        if self._search and not self._search.settles(
            cost.bits, max(8, _BITS_TOLERANCE * self._search.target)
        ):
            return None
        assert self._picture
        self._search = None
        self._last_qps[picture.plan.view, picture.plan.type] = cost.qp
        with _blamed_on(self._controller, "report"):
            self._controller.report(self._picture, cost)
            return {str(name): float(value) for name, value in self._controller.trace().items()}

    def _describe(self, picture: Upcoming) -> Picture:
        unit = picture.unit
        if picture.position == 0:
            self._key, self._coded_since_key = (
                (unit.frame, 0) if unit.key else (self._key, self._coded_since_key + 1)
            )
        return Picture(
            frame=unit.frame - self._first,
            view=picture.plan.view,
            type=picture.plan.type,
            key=unit.key,
            layer=unit.layer,
            gop_layers=fixed_gop_layers(self._job.shape, self._key, self._first, self._stop),
            gop_position=self._coded_since_key,
            luma=self._session.luma(picture.source),
        )

    def _checked(self, decision: Decision) -> Order | MacroblockLayer:
        shape = self._controller.stream.mb_shape
        if isinstance(decision, MacroblockLayer):
            numbers = decision.target_bits, decision.x1, decision.x2, decision.header_bits
            finite = np.isfinite(numbers).all() and np.isfinite(decision.complexity).all()
            if np.shape(decision.complexity) != shape or not finite:
                raise self._refusal(f"a macroblock layer whose complexity is not {shape} finite numbers")
            if not (0 <= decision.qp <= MAX_QP and 0 <= decision.qp_range <= MAX_QP):
                raise self._refusal("a macroblock layer with a QP outside 0 to 51")
            return replace(decision, qp=round(decision.qp), qp_range=round(decision.qp_range))
        qps = np.asarray(decision)
        if qps.dtype.kind not in "iuf" or qps.shape not in ((), shape):
            raise self._refusal(f"a {type(decision).__name__} of shape {qps.shape}")
        if not ((qps >= 0) & (qps <= MAX_QP)).all():
            raise self._refusal(f"QPs from {qps.min():g} to {qps.max():g}")
        return Order(qps.astype(np.float32) if qps.shape else float(qps), exact=True)

    def _refusal(self, what: str) -> InputError:
        return InputError(
            f"{type(self._controller).__name__}.choose returned {what}; return a QP from 0 to 51, "
            f"an array of {self._controller.stream.mb_shape} of them, or Bits"
        )


@contextmanager
def _blamed_on(controller: Controller | type[Controller], method: str) -> Iterator[None]:
    """A fault in a user's class becomes one line. Python callers find the original as its cause."""
    try:
        yield
    except MvrcError:
        raise
    except Exception as error:
        name = (controller if isinstance(controller, type) else type(controller)).__name__
        raise MvrcError(f"{name}.{method} raised {error!r}; correct that controller") from error


class _Trial(Controller):
    def __init__(self, stream: Stream, qp_of: Callable[[Picture], float]) -> None:
        super().__init__(stream)
        self._qp_of = qp_of
        self.results: list[tuple[Picture, Cost]] = []

    def choose(self, picture: Picture) -> float:
        return self._qp_of(picture)

    def report(self, picture: Picture, cost: Cost) -> None:
        self.results.append((picture, cost))


def start_controller(
    job: Job,
    session: _core.Session,
    instants: Iterator[tuple[Frame, ...]],
    first: int,
    stop: int | None,
    bitrate: float | None,
) -> tuple[Adapter, Iterator[tuple[Frame, ...]]]:
    """Returns the pilot, and the instants with those that its trials read put back."""
    assert job.controller
    video, settings = job.config.format, job.settings
    stream = Stream(
        width=video.width,
        height=video.height,
        fps=float(video.fps),
        views=job.source.views,
        frames=stop and stop - first,
        keyint=job.shape.keyint,
        bframes=job.shape.mini_gop - 1,
        bitrate=bitrate,
        qp=settings.quality if settings.qp is None else settings.qp,
        options=settings.rc_options,
    )
    opening: list[tuple[Frame, ...]] = []

    def trial(qp_of: Callable[[Picture], float], frames: int) -> Sequence[tuple[Picture, Cost]]:
        frames = max(1, min(frames, job.shape.keyint + 1))
        opening.extend(islice(instants, max(0, frames - len(opening))))
        probe = _Trial(stream, qp_of)
        pilot = Adapter(job, session, probe, first, first + min(frames, len(opening)))
        pilot.wants_macroblocks = controller.wants_macroblocks
        for _ in code_units(job, session, pilot, iter(opening[:frames]), first):
            pass
        return probe.results

    with _blamed_on(job.controller, "__init__"):
        controller = job.controller(stream)
    with _blamed_on(controller, "prepare"):
        controller.prepare(trial)
    return Adapter(job, session, controller, first, stop), chain(iter(opening), instants)
