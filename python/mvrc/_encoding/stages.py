"""The stages of an encode, which `mvrc.encode` runs in turn and a batch spreads over workers.

They take the job apart: what they call is handed only what it needs.
"""

import math
import time
from collections.abc import Callable, Generator, Sequence
from contextlib import closing
from dataclasses import dataclass, replace
from pathlib import Path
from typing import NamedTuple

from mvrc._encoding.decisions import blamed_on
from mvrc._encoding.job import Job
from mvrc._encoding.picture_coder import PictureCoder
from mvrc._encoding.picture_queue import LAG_FRAMES, Finished
from mvrc._encoding.pipeline import Pipeline, open_session
from mvrc._encoding.presets import PRESETS
from mvrc._encoding.rate_warning import rate_warnings
from mvrc._encoding.report import PictureReport, Report, ViewReport, psnr
from mvrc._errors import InputError
from mvrc._h264.writing.assemble import assemble, view_buffers
from mvrc._h264.writing.spool import SpoolWriter
from mvrc._pictures.frames import Frame
from mvrc._pictures.source import Source
from mvrc.rate import Auto, Stream
from mvrc.rate._auto.passes import Survey
from mvrc.rate._auto.samples import Samples
from mvrc.rate._auto.stream import AutoStream


@dataclass(frozen=True)
class Span:
    """Frames that are coded on their own, starting with an IDR unit."""

    start: int = 0
    stop: int | None = None  # None for the input's end
    bits: float | None = None  # None for its share of the job's rate
    survey: Survey | None = None
    samples: Samples | None = None  # in place of a survey
    continued: bool = False  # another span follows, and finds the buffer as full as this one did
    first_pass: bool = False


class Coded(NamedTuple):
    pictures: list[PictureReport]
    survey: Survey | None  # with --rc auto and a target

    @property
    def bits(self) -> int:
        return sum(picture.bits for picture in self.pictures)


def survey_span(job: Job, span: Span, on_unit: Callable[[Finished], None]) -> Survey:
    """A first pass: quick, with the same structure."""
    quick = replace(job, effort=PRESETS["fast"].effort, tuning=replace(job.tuning, filter_layers=0))
    survey = _code(quick, replace(span, first_pass=True), on_unit).survey
    assert survey
    return survey


def encode_span(job: Job, span: Span, spool: Path, on_unit: Callable[[Finished], None]) -> Coded:
    with SpoolWriter(spool, job.config) as writer:
        return _code(job, span, lambda finished: writer.write(finished.unit), on_unit)


def _code(job: Job, span: Span, *observers: Callable[[Finished], None]) -> Coded:
    stream, pictures = _stream(job, span), []
    with blamed_on(job.controller, "__init__"):
        controller = job.controller(stream)
    session = open_session(job.config, job.tuning, job.limits.max_vertical_mv, job.threads)
    with closing(session), closing(_read(job.source, span)) as frames:
        coder = PictureCoder(session, job.config, job.effort, job.bjnd_threshold)
        pipeline = Pipeline(session, coder, job.shape, job.analysis, job.tuning, span.start, _lag(job))
        for finished in pipeline.run(controller, frames):
            pictures += finished.reports
            for observer in observers:
                observer(finished)
    if not pictures:
        raise InputError("the input has no frames; check it")
    return Coded(pictures, stream.findings if isinstance(stream, AutoStream) and job.bitrate else None)


def _lag(job: Job) -> int:
    """Frames in flight take memory. Where no choice follows their costs, the threads' need decides."""
    follows_costs = job.controller is not Auto or job.bitrate or job.config.hrd
    return LAG_FRAMES if follows_costs else min(2 * job.threads - 1, 2 * LAG_FRAMES)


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
        samples=span.samples,
    )


def finish(job: Job, spools: Sequence[Path], pictures: list[PictureReport], *, started: float) -> Report:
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
        notes=list(job.notes),
        warnings=[],
        views=views,
        pictures=pictures,
    )
    size, buffered = sum(path.stat().st_size for path in job.output.paths), job.config.hrd is not None
    warnings = rate_warnings(report, size, auto=job.auto, buffered=buffered, rereadable=job.source.rereadable)
    return replace(report, warnings=[*job.source.warnings, *warnings])
