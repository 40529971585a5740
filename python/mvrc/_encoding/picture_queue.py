"""Starts pictures in the core as rate control chooses their QPs, and gathers them into coded units."""

import time
from collections import deque
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from copy import deepcopy
from dataclasses import asdict, replace
from typing import NamedTuple

import numpy as np

from mvrc import _core
from mvrc._encoding import fast_modes
from mvrc._encoding.job import Job
from mvrc._encoding.report import PictureReport
from mvrc._encoding.settings import DEFAULT_BJND_THRESHOLD
from mvrc._h264.syntax.config import CodedPicture, CodedSlice, Weight
from mvrc._h264.writing.assemble import framed_bytes, overhead_bytes
from mvrc._h264.writing.slices import SliceWriter, UnitHeaders
from mvrc._h264.writing.spool import CodedUnit
from mvrc._lookahead.upcoming import Slot, Upcoming
from mvrc._pictures.frames import Frame
from mvrc.rate._interface import Cost, MacroblockCosts, MacroblockLayer
from mvrc.rate._pilot import Chooser, Order

_LAG_FRAMES = 18  # the most frames in flight; fixed, so that the thread count changes no byte
_GOLDEN = 0.6180339887
_SLICE_HEADER_BITS = (140, 104)  # base and dependent, with start codes and NAL unit headers
_REFERENCE_BITS = 16


class Finished(NamedTuple):
    unit: CodedUnit
    reports: list[PictureReport]
    reconstruction: Callable[[], tuple[Frame, ...]]  # by view


class _Running(NamedTuple):
    picture: Upcoming
    job: _core.Picture
    extra_seconds: float


class PictureQueue:
    """The chooser alone sets how far feedback lags."""

    def __init__(self, job: Job, session: _core.Session, chooser: Chooser) -> None:
        self._job, self._session, self._chooser = job, session, chooser
        self._effort = _core.Effort(asdict(job.effort))
        self._slices = SliceWriter(job.config)
        self._headers: tuple[int, UnitHeaders] | None = None
        self._waiting: deque[Upcoming] = deque()
        self._running: deque[_Running] = deque()
        self._unit: list[tuple[_core.Picture, list[bytes], PictureReport]] = []
        video = job.config.format
        # A fractional QP is a mix of rows, each rounded after adding one of these.
        dither = [(row * _GOLDEN + 0.5) % 1 - 0.5 for row in range(video.mb_height)]
        self._dither = np.repeat(np.array(dither, np.float32), video.mb_width)

    @property
    def unreviewed(self) -> list[Upcoming]:
        return [entry.picture for entry in self._running]

    def add(self, pictures: Iterable[Upcoming]) -> None:
        self._waiting.extend(pictures)

    def advance(self, *, drain: bool) -> Iterator[Finished]:
        """Until every picture has started; or with `drain`, has finished."""
        while self._waiting or (drain and self._running):
            if self._waiting and not (self._running and self._must_wait()):
                self._running.append(self._start(self._waiting.popleft()))
            elif finished := self._collect():
                yield finished

    def rehearse(self, pictures: Sequence[Upcoming], chooser: Chooser) -> None:
        """Codes the pictures that would come next, and keeps nothing of them. The queue must be drained."""
        trial = PictureQueue(self._job, self._session, chooser)
        trial._slices = deepcopy(self._slices)
        trial.add(_stand_ins(pictures))
        deque(trial.advance(drain=True), maxlen=0)

    def _must_wait(self) -> bool:
        full = len(self._running) >= _LAG_FRAMES * self._job.source.views
        return full or self._chooser.must_wait(self.unreviewed, self._waiting[0])

    def _start(self, picture: Upcoming) -> _Running:
        settings = self._job.settings
        control = self._qp_control(self._chooser.choose(picture))
        restricted, started = None, time.perf_counter()
        if settings.fast_modes == "bjnd" and picture.position > 0 and picture.unit.layer > 0:
            threshold = DEFAULT_BJND_THRESHOLD if settings.bjnd_threshold is None else settings.bjnd_threshold
            planes = self._session.luma(picture.source), self._session.luma(picture.base)
            restricted = fast_modes.restricted_macroblocks(*planes, threshold)
        matching = time.perf_counter() - started
        lists = [[(slot.job, *rest) for slot, *rest in links] for links in picture.lists]
        picture.slot.job = self._session.encode(
            picture.source,
            picture.input,
            picture.masking,
            lists,  # type: ignore[arg-type]  # every reference was started before
            control,
            self._effort,
            large_modes_only=restricted,
            referenced=picture.referenced,
            keeps_details=self._chooser.wants_macroblocks,
        )
        return _Running(picture, picture.slot.job, matching)

    def _qp_control(self, order: Order | MacroblockLayer) -> _core.QpControl:
        if isinstance(order, MacroblockLayer):
            return self._session.quadratic_qp(
                order.complexity,
                target_bits=order.target_bits,
                qp=order.qp,
                x1=order.x1,
                x2=order.x2,
                header_bits=order.header_bits,
                qp_range=order.qp_range,
            )
        qps, steering = order.qps, order.steering
        if not isinstance(qps, np.ndarray):
            qps = np.float32(qps) + self._dither * np.float32(qps % 1 != 0)
        return self._session.planned_qp(
            qps,
            highest=order.highest,
            flexible=not order.exact and isinstance(order.qps, np.ndarray),
            expected_bits=steering.expected_bits if steering else None,
            bits=steering.bits if steering else (0, 0),
            shifts=steering.shifts if steering else (0, 0),
        )

    def _collect(self) -> Finished | None:
        picture, job, extra_seconds = self._running[0]
        nal_units, cost = self._result(picture, job)
        trace = self._chooser.review(picture, cost)
        if trace is None:
            while self._running:
                withdrawn = self._running.pop()
                self._session.cancel(withdrawn.job)
                self._waiting.appendleft(withdrawn.picture)
            return None
        self._running.popleft()
        self._unit.append((job, nal_units, _report(picture, cost, trace, job.seconds + extra_seconds)))
        if not picture.ends_unit:
            return None
        coded, self._unit = self._unit, []
        by_view = sorted(coded, key=lambda entry: entry[2].view)
        unit = picture.unit
        return Finished(
            CodedUnit(unit.frame, unit.idr, unit.key, tuple(tuple(entry[1]) for entry in coded)),
            [entry[2] for entry in coded],
            lambda: tuple(Frame(*self._session.reconstruction(entry[0])) for entry in by_view),
        )

    def _result(self, picture: Upcoming, job: _core.Picture) -> tuple[list[bytes], Cost]:
        config, unit = self._job.config, picture.unit
        slices, weights, texture_bits, qp_sum, sad, error = self._session.result(job)
        if self._headers is None or self._headers[0] != unit.frame:
            self._headers = unit.frame, self._slices.begin(unit)
        first, second = (tuple(map(Weight._make, each)) for each in weights)
        coded = CodedPicture(tuple(map(CodedSlice._make, slices)), (first, second))
        nal_units = self._headers[1].nal_units(picture.position, coded)
        size = framed_bytes(config, picture.position, nal_units) + _unit_overhead(self._job, picture)
        macroblocks = config.format.mb_width * config.format.mb_height
        return nal_units, Cost(
            header_bits=8 * size - texture_bits,
            texture_bits=texture_bits,
            qp=qp_sum / macroblocks,
            mad=sad / (256 * macroblocks),
            mse=error / (config.format.width * config.format.height),
            macroblocks=self._details(job) if self._chooser.wants_macroblocks else None,
        )

    def _details(self, job: _core.Picture) -> MacroblockCosts:
        costs, prediction = self._session.details(job)
        header, texture, qp, sad, error = np.moveaxis(costs, 2, 0)
        return MacroblockCosts(
            header_bits=header,
            texture_bits=texture,
            qp=qp,
            mad=sad / 256,
            mse=error / 256,
            prediction=prediction,
        )


def _stand_ins(pictures: Sequence[Upcoming]) -> list[Upcoming]:
    """Copies with slots of their own, so that their reconstructions are freed as soon as they can be."""
    slots = {picture.slot: Slot() for picture in pictures}
    copies = []
    for picture in pictures:
        first, second = (
            [link._replace(slot=slots.get(link.slot, link.slot)) for link in links] for links in picture.lists
        )
        copies.append(replace(picture, slot=slots[picture.slot], lists=(first, second)))
    return copies


def fixed_bits(job: Job, picture: Upcoming) -> int:
    """About what a picture takes beside its slice data."""
    header = _SLICE_HEADER_BITS[picture.position > 0] + _REFERENCE_BITS * picture.unit.is_reference
    return 8 * _unit_overhead(job, picture) + header * job.config.slices


def _unit_overhead(job: Job, picture: Upcoming) -> int:
    """The bytes of parameter sets and SEI that assembly will add, charged to the unit's base view."""
    if picture.position > 0:
        return 0
    unit = picture.unit
    return overhead_bytes(
        job.config, idr=unit.idr, key=unit.key, first=unit.frame == 0, closes_gop=picture.closes_gop
    )


def _report(picture: Upcoming, cost: Cost, trace: Mapping[str, float], seconds: float) -> PictureReport:
    return PictureReport(
        frame=picture.unit.frame,
        view=picture.plan.view,
        type=picture.plan.type,
        key=picture.unit.key,
        layer=picture.unit.layer,
        bits=cost.bits,
        header_bits=cost.header_bits,
        texture_bits=cost.texture_bits,
        qp=cost.qp,
        mad=cost.mad,
        mse=cost.mse,
        seconds=seconds,
        trace=dict(trace),
    )
