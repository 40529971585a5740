"""What a worker does. Any task may be killed, repeated, or run twice at once, with the same result."""

import threading
import time
from collections import OrderedDict
from collections.abc import Callable, Iterator, Sequence
from dataclasses import asdict, dataclass, field, replace
from pathlib import Path
from typing import Any

from mvrc import __version__
from mvrc._batch import state
from mvrc._batch.chunks import Allowance, cut
from mvrc._batch.request import Request
from mvrc._batch.resuming import is_reusable, resumed
from mvrc._batch.state import Document, Workplace
from mvrc._encoding.api import run_job
from mvrc._encoding.job import Job, prepare
from mvrc._encoding.report import PictureReport, Report
from mvrc._encoding.stages import Span, encode_span, finish, survey_span
from mvrc._errors import InputError, MvrcError
from mvrc._files import scratch_file
from mvrc.rate._auto.passes import Survey

_BEAT_SECONDS = 0.25
_KEPT_OPEN = 2, 100_000  # jobs in any case; and more within this many macroblocks and indexed frames
_FIGURES = ("frames", "bitrate", "target_bitrate", "rate_error", "psnr", "notes", "warnings")

_opened: OrderedDict[object, tuple[Job, int]] = OrderedDict()
_opening = threading.Lock()


@dataclass(frozen=True)
class Failure:
    """Returned rather than raised, since not every exception survives the way back."""

    message: str
    bad_input: bool = False

    @classmethod
    def of(cls, error: BaseException) -> "Failure":
        message = " ".join(str(error).splitlines())
        if isinstance(error, MemoryError):
            message = "out of memory; use fewer --workers"
        elif not isinstance(error, MvrcError | OSError):
            message = f"{type(error).__name__}: {message}"
        return cls(message, isinstance(error, InputError))


@dataclass(frozen=True, kw_only=True)
class Order:
    """All that a worker knows of its task."""

    request: Request
    fingerprint: str
    workplace: Workplace
    threads: int
    beat: Path  # where it writes the share that it has done
    version: str = field(default_factory=lambda: __version__)


@dataclass(frozen=True, kw_only=True)
class Checked:
    views: int
    macroblocks: int  # of one frame's views
    chunks: tuple[tuple[int, int], ...]
    allowance: Allowance | None
    notes: tuple[str, ...]


@dataclass(frozen=True)
class Piece:
    """A chunk's survey or its coded pictures, on disk."""

    name: str
    reused: bool
    bits: int = 0
    survey: Survey | None = None


@dataclass(frozen=True)
class Staged:
    """Whole output files, still in the scratch folder."""

    files: Document
    figures: Document


def perform(function: Callable[..., object], order: Order, *arguments: object) -> object:
    if order.version != __version__:
        return Failure(f"a worker has mvrc {__version__}, not {order.version}; install the same everywhere")
    if function is not check and not order.workplace.scratch.is_dir():
        folder = order.request.output.parent
        return Failure(f"a worker cannot see {folder}; put the output on a file system that all share")
    try:
        return function(order, *arguments)
    except (Exception, SystemExit) as error:
        return Failure.of(error)


def check(order: Order) -> Checked:
    job = _open(order)
    wanted = order.request.options.chunk_frames
    chunks, notes = cut(job, wanted), job.notes
    allowance = Allowance.of(job, chunks)
    if len(chunks) > 1:
        survey = ", after a first pass that shares the bits among them" if allowance else ""
        notes += (f"It is encoded in {len(chunks)} chunks{survey}; --chunk-frames 0 keeps it whole.",)
    if wanted and len(chunks) > 1 and wanted % job.shape.keyint:
        notes += (f"Chunks of {wanted} frames add key frames; a multiple of {job.shape.keyint} would not.",)
    return Checked(
        views=job.source.views,
        macroblocks=_macroblocks(job),
        chunks=chunks,
        allowance=allowance,
        notes=notes,
    )


def encode_whole(order: Order) -> Staged:
    beat = _Beat(order.beat)
    job = _staging(order)
    return _staged(order, run_job(job, progress=lambda done, total: beat.tell(done / (total or done))))


def survey_chunk(order: Order, span: Span) -> Piece:
    path = order.workplace.pieces / f"{span.start}-{span.stop}-survey.json"
    saved = document = state.load(path)
    if document is None:
        survey = survey_span(_open(order), span, _Beat(order.beat).counter(span))
        state.save(path, document := {"survey": survey.as_json()})
    # Always by way of JSON, so that a resumed run starts from the very same numbers.
    return Piece(path.stem, saved is not None, survey=Survey.from_json(document["survey"]))


def encode_chunk(order: Order, span: Span) -> Piece:
    path = order.workplace.pieces / f"{span.start}-{span.stop}-{int(span.bits or 0)}.json"
    spool = path.with_suffix(".spool")
    saved = state.load(path)
    if saved and state.is_intact(spool, saved["spool"]) and is_reusable(spool, order.request.settings):
        return Piece(path.stem, True, saved["bits"])
    with scratch_file(order.workplace.scratch / spool.name) as scratch:
        coded = encode_span(_open(order), span, scratch, _Beat(order.beat).counter(span))
        pictures = [asdict(picture) for picture in coded.pictures]
        state.save(path, {"spool": state.stamp(scratch), "bits": coded.bits, "pictures": pictures})
        scratch.replace(spool)
    return Piece(path.stem, False, coded.bits)


def join_chunks(order: Order, names: Sequence[str], seconds: float) -> Staged:
    """`seconds` is the time that the job has taken so far."""
    started, pieces = time.perf_counter() - seconds, order.workplace.pieces
    pictures: list[PictureReport] = []
    for name in names:
        if not (document := state.load(pieces / f"{name}.json")):
            raise MvrcError(f"a chunk is missing from {pieces}; check that all workers share that folder")
        pictures += (PictureReport(**picture) for picture in document["pictures"])
    spools = [pieces / f"{name}.spool" for name in names]
    return _staged(order, finish(_staging(order), spools, pictures, started=started))


def _open(order: Order) -> Job:
    """Opening a film reads its whole index, so a worker keeps it for the job's next task."""
    request = order.request
    key = order.fingerprint, request.output, request.inputs
    with _opening:
        job, _ = _opened.pop(key, (None, 0))
    job = job or prepare(list(request.inputs), request.output, request.settings, overwrite=True)
    least, room = _KEPT_OPEN
    with _opening:
        _opened[key] = job, _macroblocks(job) + (job.source.frames or 0)
        while len(_opened) > least and sum(size for _, size in _opened.values()) > room:
            _opened.popitem(last=False)
    return resumed(replace(job, threads=order.threads), _intact_spools(order))


def _intact_spools(order: Order) -> Iterator[Path]:
    for spool in sorted(order.workplace.pieces.glob("*.spool")):
        if (saved := state.load(spool.with_suffix(".json"))) and state.is_intact(spool, saved["spool"]):
            yield spool


def _macroblocks(job: Job) -> int:
    return job.source.views * job.config.format.mb_width * job.config.format.mb_height


def _staging(order: Order) -> Job:
    job, scratch = _open(order), order.workplace.scratch
    paths = tuple(scratch / path.name for path in job.output.paths)
    return replace(job, output=replace(job.output, paths=paths))


def _staged(order: Order, report: Report) -> Staged:
    request, scratch = order.request, order.workplace.scratch
    if request.report:
        replace(report, output=str(request.output)).save(scratch / request.report.name)
    files = {path.name: state.stamp(scratch / path.name) for path in request.files}
    figures: dict[str, Any] = {name: getattr(report, name) for name in _FIGURES}
    size = sum(files[path.name]["bytes"] for path in request.files if path != request.report)
    return Staged(files, figures | {"views": len(report.views), "bytes": size})


class _Beat:
    """Progress goes through a file, which serves a local worker and a distant one alike."""

    def __init__(self, path: Path) -> None:
        self._path, self._due = path, time.monotonic() + _BEAT_SECONDS

    def tell(self, share: float) -> None:
        if (now := time.monotonic()) < self._due:
            return
        self._due = now + _BEAT_SECONDS
        try:
            self._path.write_text(f"{share:.4f}", "ascii")
        except FileNotFoundError as error:
            raise MvrcError(f"{self._path.parent} was removed during the run; run it again") from error

    def counter(self, span: Span) -> Callable[[object], None]:
        assert span.stop
        length = span.stop - span.start
        shares = (done / length for done in range(1, length + 1))
        return lambda _: self.tell(next(shares))
