"""The stages of an encode, which `mvrc.encode` runs in turn and a batch spreads over workers."""

import math
import time
from collections.abc import Callable, Generator, Iterator, Sequence
from contextlib import closing
from dataclasses import dataclass, field, replace
from pathlib import Path

from mvrc import _core
from mvrc._encoding.job import Job
from mvrc._encoding.misses import missed_target
from mvrc._encoding.picture_queue import Finished, fixed_bits
from mvrc._encoding.pipeline import code_units, open_session
from mvrc._encoding.presets import PRESETS
from mvrc._encoding.report import PictureReport, Report, ViewReport, psnr
from mvrc._errors import InputError
from mvrc._h264.syntax.config import Hrd
from mvrc._h264.writing.assemble import assemble
from mvrc._h264.writing.spool import SpoolWriter
from mvrc._lookahead.upcoming import Upcoming
from mvrc._pictures.frames import Frame
from mvrc.rate._auto.budget import Budget, Goal
from mvrc.rate._auto.buffer import Buffer
from mvrc.rate._auto.controller import Auto, Plan
from mvrc.rate._auto.survey import Survey
from mvrc.rate._pilot import Pilot

_PICTURE_SHARE = 0.6  # of a buffer: about the most that one picture gets


@dataclass(frozen=True)
class Span:
    """Frames that are coded on their own, starting with an IDR unit."""

    start: int = 0
    stop: int | None = None  # None for the input's end
    bits: float | None = None  # None for its share of the job's rate
    survey: Survey | None = None
    continued: bool = False  # another span follows, and finds the buffer as full as this one did


@dataclass
class Coded:
    pictures: list[PictureReport] = field(default_factory=list)
    survey: Survey | None = None  # with --rc auto and a target

    @property
    def bits(self) -> int:
        return sum(picture.bits for picture in self.pictures)


def survey_span(job: Job, span: Span, on_unit: Callable[[Finished], None] | None = None) -> Survey:
    """A first pass: quick, with the same structure, and no buffer to bend its QPs."""
    quick = replace(job, effort=PRESETS["fast"].effort, tuning=replace(job.tuning, filter_layers=0))
    survey = _run(quick, span, on_unit or (lambda _: None), surveying=True).survey
    assert survey
    return survey


def encode_span(
    job: Job, span: Span, spool: Path, on_unit: Callable[[Finished], None] | None = None
) -> Coded:
    with SpoolWriter(spool) as writer:

        def write(finished: Finished) -> None:
            writer.write(finished.unit)
            if on_unit:
                on_unit(finished)

        return _run(job, span, write)


def _run(job: Job, span: Span, on_unit: Callable[[Finished], None], *, surveying: bool = False) -> Coded:
    coded = Coded()
    with open_session(job) as session, closing(_instants(job, span)) as instants:
        pilot, frames = start_pilot(job, session, span, instants, surveying=surveying)
        for finished in code_units(job, session, pilot, frames, span.start):
            coded.pictures += finished.reports
            on_unit(finished)
    if not coded.pictures:
        raise InputError("the input has no frames; check it")
    if isinstance(pilot, Auto) and job.bitrate:
        coded.survey = pilot.survey
    return coded


def _instants(job: Job, span: Span) -> Generator[tuple[Frame, ...], None, None]:
    yield from job.source.read(span.start, span.stop)


def start_pilot(
    job: Job,
    session: _core.Session,
    span: Span,
    instants: Iterator[tuple[Frame, ...]],
    *,
    surveying: bool = False,
) -> tuple[Pilot, Iterator[tuple[Frame, ...]]]:
    settings, video = job.settings, job.config.format
    stop = span.stop or job.source.frames
    frames = stop and stop - span.start
    bitrate = job.bitrate if span.bits is None or not frames else float(span.bits * video.fps / frames)
    if job.controller:
        from mvrc._encoding.adapter import start_controller

        return start_controller(job, session, instants, span.start, stop, bitrate)
    budget, buffers = None, [] if surveying else _buffers(job, span)
    if bitrate:
        goal = Goal(
            float(bitrate / video.fps),
            frames,
            span.survey,
            never_above=settings.target_size is not None,
            lands=not surveying,
        )
        budget = Budget(goal, job.shape.keyint, _PICTURE_SHARE * buffers[0].size if buffers else math.inf)
    most_bytes = None if surveying else job.limits.max_picture_bytes
    plan = Plan(
        first=span.start,
        views=job.source.views,
        macroblocks=video.mb_width * video.mb_height,
        qp=settings.qp if settings.quality is None else settings.quality + job.tuning.quality_offset,
        qp_offset=lambda picture, qp: _qp_offset(job, picture, qp),
        fixed_bits=lambda picture: fixed_bits(job, picture),
        most_picture_bits=8 * most_bytes if most_bytes else math.inf,
    )
    return Auto(plan, budget, buffers), instants


def _qp_offset(job: Job, picture: Upcoming, qp: float) -> float:
    tuning, unit = job.tuning, picture.unit
    if job.settings.qp is not None:
        b_offset = tuning.fixed_b_offset + tuning.fixed_layer_step * (unit.layer - 1)
        offset = b_offset if unit.layer else tuning.fixed_key_offset * (unit.key and job.shape.keyint > 1)
    else:
        offset = tuning.b_offset * (unit.layer > 0)
    if job.settings.asymmetry and picture.plan.view % 2:
        offset += min(job.settings.asymmetry, binocular_qp_threshold(qp + offset))
    return offset


def binocular_qp_threshold(left_qp: float) -> float:
    """How much higher one eye's QP may be unnoticed: (9) of Jiang et al."""
    from mvrc.rate._rrq import visibility_threshold

    return max(0.0, visibility_threshold(left_qp))


def _buffers(job: Job, span: Span) -> list[Buffer]:
    hrd, fps = job.config.hrd, float(job.config.format.fps)
    if hrd is None:
        return []
    buffers = [Buffer(hrd, fps, refills=span.continued)]
    rate, size = job.config.player.view_share(hrd.bits_per_second, hrd.size_bits)
    if (rate, size) != (hrd.bits_per_second, hrd.size_bits):
        initial = min(size, hrd.initial_bits * rate // hrd.bits_per_second)
        buffers.append(Buffer(Hrd(rate, size, initial), fps, refills=span.continued, base_only=True))
    return buffers


def finish(
    job: Job,
    spools: Sequence[Path],
    pictures: list[PictureReport],
    *,
    started: float,
    notes: Sequence[str] = (),
) -> Report:
    """Join the spools into the output file. `started` is a reading of `time.perf_counter`."""
    stream = assemble(job.config, spools)
    job.output.write(stream)
    video = job.config.format
    per_second = float(video.fps / stream.frames)
    bitrate = 8 * stream.total_bytes * per_second
    error = bitrate / job.bitrate - 1 if job.bitrate else None
    views = []
    for view in range(job.source.views):
        own = [picture for picture in pictures if picture.view == view]
        bits = sum(picture.bits for picture in own)
        qp, mse = (math.fsum(getattr(picture, name) for picture in own) / len(own) for name in ("qp", "mse"))
        views.append(ViewReport(view=view, bits=bits, bitrate=bits * per_second, qp=qp, psnr=psnr(mse)))
    return Report(
        inputs=list(job.inputs),
        output=str(job.output.paths[0]),
        width=video.width,
        height=video.height,
        fps=float(video.fps),
        frames=stream.frames,
        level=stream.level,
        settings=job.settings.as_json() | {"keyint": job.shape.keyint, "bframes": job.shape.mini_gop - 1},
        bits=8 * stream.total_bytes,
        bitrate=bitrate,
        target_bitrate=job.bitrate,
        rate_error=error,
        psnr=psnr(math.fsum(picture.mse for picture in pictures) / len(pictures)),
        seconds=time.perf_counter() - started,
        notes=[*job.notes, *notes],
        warnings=missed_target(job, pictures, bitrate, error) if error else [],
        views=views,
        pictures=pictures,
    )
