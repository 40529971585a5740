"""The tasks of a job that converts."""

import time
from collections.abc import Sequence
from dataclasses import replace

from mvrc._batch import state, tasks
from mvrc._batch.chunks import chunk_notes, cut_frames
from mvrc._batch.tasks import Beat, Checked, Order, Piece, Staged
from mvrc._converting.chunks import can_be_cut, code_chunk, headers_digest, join_spools
from mvrc._converting.passes import run
from mvrc._converting.plan import Conversion, prepare
from mvrc._converting.settings import ConversionSettings
from mvrc._encoding.stages import Span
from mvrc._errors import MvrcError
from mvrc._files import scratch_file

_EYES = 2


def check(order: Order) -> Checked:
    conversion, wanted = _open(order), order.request.options.chunk_frames
    source, keyint = conversion.source, conversion.coding.keyint
    chunks = cut_frames(source.frames, keyint, wanted)
    notes = tuple(chunk_notes(chunks, keyint, wanted, surveyed=False))
    if len(chunks) > 1 and not can_be_cut(conversion):
        chunks = cut_frames(source.frames, keyint, 0)
        notes = (
            "Only conversions at a --quality are cut into chunks: if this one is stopped, it starts again.",
        )
    return Checked(
        views=_EYES,
        macroblocks=tasks.macroblocks(source),
        chunks=chunks,
        allowance=None,
        notes=(*conversion.notes, *notes),
    )


def encode_whole(order: Order) -> Staged:
    return tasks.staged(order, run(_open(order), progress=Beat(order.beat).progress), views=_EYES)


def encode_chunk(order: Order, span: Span) -> Piece:
    assert span.stop
    conversion, spool = _open(order), order.workplace.pieces / f"{span.start}-{span.stop}.spool"
    headers = headers_digest(conversion)
    if (saved := tasks.saved_chunk(spool)) and saved["headers"] == headers:
        return Piece(spool.stem, True)
    with scratch_file(order.workplace.scratch / spool.name) as scratch:
        code_chunk(conversion, span.start, span.stop, scratch, Beat(order.beat).counter(span))
        state.save(spool.with_suffix(".json"), {"spool": state.stamp(scratch), "headers": headers})
        scratch.replace(spool)
    return Piece(spool.stem, False)


def join_chunks(order: Order, names: Sequence[str], seconds: float) -> Staged:
    """`seconds` is the time that the job has taken so far."""
    started, conversion = time.perf_counter() - seconds, _open(order)
    if {tasks.chunk_document(order, name)["headers"] for name in names} != {headers_digest(conversion)}:
        raise MvrcError("the workers' encoders differ; install the same PyAV everywhere, and run again")
    spools = [order.workplace.pieces / f"{name}.spool" for name in names]
    return tasks.staged(order, join_spools(conversion, spools, started), views=_EYES)


def _open(order: Order) -> Conversion:
    """With its output in the scratch folder."""
    inputs, output, settings = list(order.request.inputs), order.request.output, order.request.settings
    assert isinstance(settings, ConversionSettings)
    conversion = tasks.kept_open(order, lambda: prepare(inputs, output, settings, overwrite=True))
    coding = replace(conversion.coding, threads=order.threads)
    return replace(conversion, coding=coding, output=order.workplace.scratch / output.name)
