"""The tasks of a job that writes MVC."""

import time
from collections.abc import Sequence
from dataclasses import asdict, replace

from mvrc._batch import state, tasks
from mvrc._batch.chunks import Allowance, chunk_notes, cut
from mvrc._batch.resuming import is_reusable, resumed
from mvrc._batch.tasks import Beat, Checked, Order, Piece, Staged
from mvrc._encoding.api import run_job
from mvrc._encoding.job import Job, prepare
from mvrc._encoding.report import PictureReport, Report
from mvrc._encoding.settings import Settings
from mvrc._encoding.stages import Span, encode_span, finish, survey_span
from mvrc._files import scratch_file
from mvrc.rate._auto.passes import Survey


def check(order: Order) -> Checked:
    job, wanted = _open(order), order.request.options.chunk_frames
    chunks = cut(job, wanted)
    allowance = Allowance.of(job, chunks)
    return Checked(
        views=job.source.views,
        macroblocks=tasks.macroblocks(job.source),
        chunks=chunks,
        allowance=allowance,
        notes=(*job.notes, *chunk_notes(chunks, job.shape.keyint, wanted, surveyed=allowance is not None)),
    )


def encode_whole(order: Order) -> Staged:
    return _staged(order, run_job(_staging(order), progress=Beat(order.beat).progress))


def survey_chunk(order: Order, span: Span) -> Piece:
    path = order.workplace.pieces / f"{span.start}-{span.stop}-survey.json"
    saved = document = state.load(path)
    if document is None:
        survey = survey_span(_open(order), span, Beat(order.beat).counter(span))
        state.save(path, document := {"survey": survey.as_json()})
    # Always by way of JSON, so that a resumed run starts from the very same numbers.
    return Piece(path.stem, saved is not None, survey=Survey.from_json(document["survey"]))


def encode_chunk(order: Order, span: Span) -> Piece:
    path = order.workplace.pieces / f"{span.start}-{span.stop}-{int(span.bits or 0)}.json"
    spool = path.with_suffix(".spool")
    if (saved := tasks.saved_chunk(spool)) and is_reusable(spool, _settings(order)):
        return Piece(path.stem, True, saved["bits"])
    with scratch_file(order.workplace.scratch / spool.name) as scratch:
        coded = encode_span(_open(order), span, scratch, Beat(order.beat).counter(span))
        pictures = [asdict(picture) for picture in coded.pictures]
        state.save(path, {"spool": state.stamp(scratch), "bits": coded.bits, "pictures": pictures})
        scratch.replace(spool)
    return Piece(path.stem, False, coded.bits)


def join_chunks(order: Order, names: Sequence[str], seconds: float) -> Staged:
    """`seconds` is the time that the job has taken so far."""
    started = time.perf_counter() - seconds
    pictures = [
        PictureReport(**each) for name in names for each in tasks.chunk_document(order, name)["pictures"]
    ]
    spools = [order.workplace.pieces / f"{name}.spool" for name in names]
    return _staged(order, finish(_staging(order), spools, pictures, started=started))


def _settings(order: Order) -> Settings:
    assert isinstance(order.request.settings, Settings)
    return order.request.settings


def _open(order: Order) -> Job:
    inputs, output = list(order.request.inputs), order.request.output
    job = tasks.kept_open(order, lambda: prepare(inputs, output, _settings(order), overwrite=True))
    spools = filter(tasks.saved_chunk, sorted(order.workplace.pieces.glob("*.spool")))
    return resumed(replace(job, threads=order.threads), spools)


def _staging(order: Order) -> Job:
    job, scratch = _open(order), order.workplace.scratch
    paths = tuple(scratch / path.name for path in job.output.paths)
    return replace(job, output=replace(job.output, paths=paths))


def _staged(order: Order, report: Report) -> Staged:
    request, scratch = order.request, order.workplace.scratch
    if request.report:
        replace(report, output=str(request.output)).save(scratch / request.report.name)
    return tasks.staged(order, report, views=len(report.views), psnr=report.psnr)
