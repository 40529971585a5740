"""The stages of an encode, which `mvrc.encode` runs in turn and a batch spreads over workers.

They take the job apart: what they call is handed only what it needs.
"""

import math
import time
from collections.abc import Callable, Generator, Sequence
from contextlib import closing
from dataclasses import dataclass, field, replace
from pathlib import Path

from mvrc import _core
from mvrc._encoding.decisions import blamed_on
from mvrc._encoding.job import Job
from mvrc._encoding.picture_queue import Finished
from mvrc._encoding.pipeline import Pipeline, open_session
from mvrc._encoding.presets import PRESETS
from mvrc._encoding.rate_warning import rate_warnings
from mvrc._encoding.report import PictureReport, Report, ViewReport, psnr
from mvrc._encoding.settings import DEFAULT_BJND_THRESHOLD
from mvrc._errors import InputError
from mvrc._h264.writing.assemble import assemble, view_buffers
from mvrc._h264.writing.spool import SpoolWriter
from mvrc._pictures.frames import Frame
from mvrc._pictures.source import Source
from mvrc.rate import Stream
from mvrc.rate._auto.passes import Survey
from mvrc.rate._auto.stream import AutoStream


@dataclass(frozen=True)
class Span:
    """Frames that are coded on their own, starting with an IDR unit."""

    start: int = 0
    stop: int | None = None  # None for the input's end
    bits: float | None = None  # None for its share of the job's rate
    survey: Survey | None = None
    continued: bool = False  # another span follows, and finds the buffer as full as this one did
    first_pass: bool = False


@dataclass
class Coded:
    pictures: list[PictureReport] = field(default_factory=list)
    survey: Survey | None = None  # with --rc auto and a target

    @property
    def bits(self) -> int:
        return sum(picture.bits for picture in self.pictures)


def survey_span(job: Job, span: Span, on_unit: Callable[[Finished], None] | None = None) -> Survey:
    """A first pass: quick, with the same structure."""
    quick = replace(job, effort=PRESETS["fast"].effort, tuning=replace(job.tuning, filter_layers=0))
    with open_session(job.config, job.tuning, job.limits.max_vertical_mv, job.threads) as session:
        survey = code_span(quick, replace(span, first_pass=True), session, on_unit).survey
    assert survey
    return survey


def encode_span(
    job: Job, span: Span, spool: Path, on_unit: Callable[[Finished], None] | None = None
) -> Coded:
    with (
        SpoolWriter(spool, job.config) as writer,
        open_session(job.config, job.tuning, job.limits.max_vertical_mv, job.threads) as session,
    ):

        def write(finished: Finished) -> None:
            writer.write(finished.unit)
            if on_unit:
                on_unit(finished)

        return code_span(job, span, session, write)


def code_span(
    job: Job, span: Span, session: _core.Session, on_unit: Callable[[Finished], None] | None = None
) -> Coded:
    settings, coded = job.settings, Coded()
    threshold = DEFAULT_BJND_THRESHOLD if settings.bjnd_threshold is None else settings.bjnd_threshold
    pipeline = Pipeline(
        session=session,
        config=job.config,
        shape=job.shape,
        analysis=job.analysis,
        tuning=job.tuning,
        effort=job.effort,
        bjnd_threshold=threshold if settings.fast_modes == "bjnd" else None,
        first=span.start,
    )
    stream = _stream(job, span)
    with blamed_on(job.controller, "__init__"):
        controller = job.controller(stream)
    with closing(_read(job.source, span)) as frames:
        for finished in pipeline.run(controller, frames):
            coded.pictures += finished.reports
            if on_unit:
                on_unit(finished)
    if not coded.pictures:
        raise InputError("the input has no frames; check it")
    if isinstance(stream, AutoStream) and job.bitrate:
        coded.survey = stream.findings
    return coded


def _read(source: Source, span: Span) -> Generator[tuple[Frame, ...], None, None]:
    yield from source.read(span.start, span.stop)


def _stream(job: Job, span: Span) -> Stream:
    """All that the controller is told."""
    settings, video = job.settings, job.config.format
    stop = span.stop or job.source.frames
    frames = stop and stop - span.start
    stream = Stream(
        width=video.width,
        height=video.height,
        fps=float(video.fps),
        views=job.source.views,
        frames=frames,
        keyint=job.shape.keyint,
        bframes=job.shape.mini_gop - 1,
        bitrate=job.bitrate if span.bits is None or not frames else float(span.bits * video.fps / frames),
        qp=settings.quality if settings.qp is None else settings.qp,
        options=settings.rc_options,
    )
    if not job.auto:
        return stream
    return AutoStream(
        **vars(stream),
        constant_qp=settings.qp is not None,
        asymmetry=settings.asymmetry,
        tuning=job.tuning,
        never_above=settings.target_size is not None,
        hrd=job.config.hrd,
        view_hrds=view_buffers(job.config),
        continued=span.continued,
        max_picture_bits=8 * (job.limits.max_picture_bytes or math.inf),
        first_pass=span.first_pass,
        survey=span.survey,
    )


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
    views = []
    for view in range(job.source.views):
        own = [picture for picture in pictures if picture.view == view]
        bits = sum(picture.bits for picture in own)
        qp, mse = (math.fsum(getattr(picture, name) for picture in own) / len(own) for name in ("qp", "mse"))
        views.append(ViewReport(view=view, bits=bits, bitrate=bits * per_second, qp=qp, psnr=psnr(mse)))
    report = Report(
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
        rate_error=bitrate / job.bitrate - 1 if job.bitrate else None,
        psnr=psnr(math.fsum(picture.mse for picture in pictures) / len(pictures)),
        seconds=time.perf_counter() - started,
        notes=[*job.notes, *notes],
        warnings=[],
        views=views,
        pictures=pictures,
    )
    size, buffered = sum(path.stat().st_size for path in job.output.paths), job.config.hrd is not None
    warnings = rate_warnings(report, size, auto=job.auto, buffered=buffered, rereadable=job.source.rereadable)
    return replace(report, warnings=warnings)
