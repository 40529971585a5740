"""Starts a picture in the core at the QPs decided on, and turns its result into NAL units and a cost."""

import time
from collections.abc import Iterable
from copy import copy, deepcopy
from typing import NamedTuple

import numpy as np

from mvrc import _core
from mvrc._encoding import fast_modes
from mvrc._encoding.presets import Effort
from mvrc._h264.syntax.config import CodedPicture, CodedSlice, StreamConfig, Weight
from mvrc._h264.writing.assemble import framed_bytes, overhead_bytes
from mvrc._h264.writing.slices import SliceWriter, UnitHeaders
from mvrc._lookahead.upcoming import Upcoming
from mvrc._pictures.frames import Frame
from mvrc._structure.plan import UnitPlan
from mvrc.rate._interface import Cost, MacroblockCosts, MacroblockLayer, QpPlan

_GOLDEN = 0.6180339887
_SLICE_HEADER_BITS = (140, 104)  # base and dependent, with start codes and NAL unit headers
_REFERENCE_BITS = 16


class Started(NamedTuple):
    upcoming: Upcoming
    task: _core.PictureTask
    keeps_details: bool
    matching_seconds: float

    @property
    def seconds(self) -> float:
        return self.task.seconds + self.matching_seconds


class PictureCoder:
    """Results are asked for in coding order. `bjnd_threshold` turns the BJND fast mode decision on."""

    def __init__(
        self, session: _core.Session, config: StreamConfig, effort: Effort, bjnd_threshold: float | None
    ) -> None:
        self._session, self._config, self._bjnd_threshold = session, config, bjnd_threshold
        self._effort = _core.Effort(effort)
        self._slices = SliceWriter(config)
        self._headers: tuple[int, UnitHeaders] | None = None
        # A fractional QP is a mix of rows, each rounded after adding one of these.
        dither = [(row * _GOLDEN + 0.5) % 1 - 0.5 for row in range(config.format.mb_height)]
        self._dither = np.repeat(np.array(dither, np.float32), config.format.mb_width)

    def branch(self, unfinished: Iterable[UnitPlan] = ()) -> "PictureCoder":
        """A coder for what follows these units, which leaves this one as it is."""
        other = copy(self)
        other._slices = deepcopy(self._slices)
        for unit in unfinished:
            other._headers_of(unit)
        return other

    def overhead_bits(self, upcoming: Upcoming) -> int:
        """About what a picture takes beside its slice data."""
        header = _SLICE_HEADER_BITS[upcoming.position > 0] + _REFERENCE_BITS * upcoming.unit.is_reference
        return 8 * self._unit_overhead(upcoming) + header * self._config.slices

    def start(
        self, upcoming: Upcoming, decision: QpPlan | MacroblockLayer, *, keeps_details: bool, alone: bool
    ) -> Started:
        """`alone` says that no other picture will be coded meanwhile, so threads must share this one."""
        control = self._qp_control(upcoming, decision)
        restricted, started = None, time.perf_counter()
        if self._bjnd_threshold is not None and upcoming.position > 0 and upcoming.unit.layer > 0:
            luma, other = self._session.luma(upcoming.source), self._session.luma(upcoming.base)
            restricted = fast_modes.restricted_macroblocks(luma, other, self._bjnd_threshold)
        matching_seconds = time.perf_counter() - started
        lists = [[(slot.task, *rest) for slot, *rest in links] for links in upcoming.lists]
        upcoming.slot.task = self._session.encode(
            upcoming.source,
            upcoming.input,
            upcoming.masking,
            lists,  # type: ignore[arg-type]  # every reference was started before
            control,
            self._effort,
            large_modes_only=restricted,
            referenced=upcoming.referenced,
            keeps_details=keeps_details,
            wavefront=alone,
        )
        return Started(upcoming, upcoming.slot.task, keeps_details, matching_seconds)

    def cancel(self, started: Started) -> None:
        self._session.cancel(started.task)

    def result(self, started: Started) -> tuple[list[bytes], Cost]:
        upcoming, video = started.upcoming, self._config.format
        slices, weights, texture_bits, qp_sum, sad, error = self._session.result(started.task)
        first, second = (tuple(map(Weight._make, each)) for each in weights)
        coded = CodedPicture(tuple(map(CodedSlice._make, slices)), (first, second))
        nal_units = self._headers_of(upcoming.unit).nal_units(upcoming.position, coded)
        size = framed_bytes(self._config, upcoming.position, nal_units) + self._unit_overhead(upcoming)
        macroblocks = video.mb_width * video.mb_height
        return nal_units, Cost(
            header_bits=8 * size - texture_bits,
            texture_bits=texture_bits,
            qp=qp_sum / macroblocks,
            mad=sad / (256 * macroblocks),
            mse=error / (video.width * video.height),
            macroblocks=self._details(started.task) if started.keeps_details else None,
        )

    def reconstruction(self, task: _core.PictureTask) -> Frame:
        return Frame(*self._session.reconstruction(task))

    def _qp_control(self, upcoming: Upcoming, decision: QpPlan | MacroblockLayer) -> _core.QpControl:
        if isinstance(decision, MacroblockLayer):
            return self._session.quadratic_qp(**vars(decision))
        qps, overhead = decision.qps, self.overhead_bits(upcoming)
        if not isinstance(qps, np.ndarray):
            qps = np.float32(qps) + self._dither * np.float32(qps % 1 != 0)
        return self._session.planned_qp(
            qps,
            highest=decision.highest_qp,
            flexible=not decision.exact and isinstance(decision.qps, np.ndarray),
            expected_bits=decision.expected_bits,
            bits=(decision.bits[0] - overhead, decision.bits[1] - overhead),
            shifts=decision.shifts,
        )

    def _headers_of(self, unit: UnitPlan) -> UnitHeaders:
        if self._headers is None or self._headers[0] != unit.frame:
            self._headers = unit.frame, self._slices.begin(unit)
        return self._headers[1]

    def _unit_overhead(self, upcoming: Upcoming) -> int:
        """The bytes of parameter sets and SEI that assembly will add, charged to the unit's base view."""
        if upcoming.position > 0:
            return 0
        unit = upcoming.unit
        return overhead_bytes(
            self._config, idr=unit.idr, key=unit.key, first=unit.frame == 0, closes_gop=upcoming.closes_gop
        )

    def _details(self, task: _core.PictureTask) -> MacroblockCosts:
        costs, luma = self._session.details(task)
        header, texture, qp, sad, error = np.moveaxis(costs, 2, 0)
        return MacroblockCosts(
            header_bits=header, texture_bits=texture, qp=qp, mad=sad / 256, mse=error / 256, prediction=luma
        )
