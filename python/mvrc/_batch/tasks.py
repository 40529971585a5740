"""What all of a worker's tasks share. Any may be killed, repeated, or run twice at once, with one result.

`encoding_tasks` and `converting_tasks` each have `check`, `encode_whole`, `encode_chunk` and `join_chunks`.
"""

import threading
import time
from collections import OrderedDict
from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Protocol, TypeVar

from mvrc import __version__
from mvrc._batch import state
from mvrc._batch.chunks import Allowance, Chunks
from mvrc._batch.request import Request
from mvrc._batch.state import Document, Workplace
from mvrc._encoding.stages import Span
from mvrc._errors import InputError, MvrcError
from mvrc._pictures.source import Source
from mvrc.rate._auto.passes import Survey

_BEAT_SECONDS = 0.25
_KEPT_OPEN = 2, 100_000  # jobs in any case; and more within this many macroblocks and indexed frames
_FIGURES = ("frames", "bitrate", "target_bitrate", "rate_error", "notes", "warnings")

_opened: OrderedDict[object, tuple[Any, int]] = OrderedDict()
_opening = threading.Lock()


class _HasSource(Protocol):
    @property
    def source(self) -> Source: ...


Plan = TypeVar("Plan", bound=_HasSource)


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
    writes: bool
    version: str = field(default_factory=lambda: __version__)


@dataclass(frozen=True, kw_only=True)
class Checked:
    views: int
    macroblocks: int  # of one frame's views
    chunks: Chunks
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
    if order.writes and not order.workplace.scratch.is_dir():
        folder = order.request.output.parent
        return Failure(f"a worker cannot see {folder}; put the output on a file system that all share")
    try:
        return function(order, *arguments)
    except (Exception, SystemExit) as error:
        return Failure.of(error)


def kept_open(order: Order, prepare: Callable[[], Plan]) -> Plan:
    """Opening a film reads its whole index, so a worker keeps it for the job's next task."""
    key = order.fingerprint, order.request.output, order.request.inputs
    with _opening:
        kept, _ = _opened.pop(key, (None, 0))
    plan: Plan = kept or prepare()
    least, room = _KEPT_OPEN
    with _opening:
        _opened[key] = plan, macroblocks(plan.source) + (plan.source.frames or 0)
        while len(_opened) > least and sum(size for _, size in _opened.values()) > room:
            _opened.popitem(last=False)
    return plan


def macroblocks(source: Source) -> int:
    return source.views * source.format.mb_width * source.format.mb_height


def saved_chunk(spool: Path) -> Document | None:
    """What was noted beside a chunk, if that is still whole."""
    saved = state.load(spool.with_suffix(".json"))
    return saved if saved and state.is_intact(spool, saved["spool"]) else None


def chunk_document(order: Order, name: str) -> Document:
    pieces = order.workplace.pieces
    if not (document := state.load(pieces / f"{name}.json")):
        raise MvrcError(f"a chunk is missing from {pieces}; check that all workers share that folder")
    return document


def staged(order: Order, result: object, **figures: object) -> Staged:
    """`result` is that of `mvrc.encode` or `mvrc.convert`."""
    request, scratch = order.request, order.workplace.scratch
    files = {path.name: state.stamp(scratch / path.name) for path in request.files}
    size = sum(files[path.name]["bytes"] for path in request.files if path != request.report)
    return Staged(files, {name: getattr(result, name) for name in _FIGURES} | figures | {"bytes": size})


class Beat:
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

    def progress(self, done: int, total: int | None) -> None:
        self.tell(done / (total or done))

    def counter(self, span: Span) -> Callable[[object], None]:
        assert span.stop
        length = span.stop - span.start
        shares = (done / length for done in range(1, length + 1))
        return lambda _: self.tell(next(shares))
