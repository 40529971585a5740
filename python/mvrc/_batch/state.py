"""What a batch remembers of each output, in a hidden folder beside it. docs/batch.md gives the layout.

Workers write only inside the job's work folder. The run that holds the job's lock is the only one to touch
the output, so a task that outlives its run can spoil nothing.
"""

import hashlib
import json
import os
import secrets
import shutil
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from mvrc._batch.request import Request
from mvrc._errors import InputError
from mvrc._files import atomic_output, check_output

STATE_FOLDER = ".mvrc"
_FORMAT = "mvrc-batch-state"
_VERSION = 1

Document = dict[str, Any]


def save(path: Path, document: Mapping[str, Any]) -> None:
    with atomic_output(path) as scratch:
        scratch.write_text(json.dumps({"format": _FORMAT, "format_version": _VERSION, **document}), "ascii")


def load(path: Path) -> Document | None:
    """None if the file is missing or damaged, since the work can always be done again."""
    try:
        document: Document = json.loads(path.read_bytes())
        newer = document["format_version"] > _VERSION
    except (OSError, ValueError, KeyError, TypeError):
        return None
    if newer:
        raise InputError(f"{path} was written by a newer mvrc; upgrade, or write to another folder")
    return document


def stamp(path: Path) -> Document:
    with path.open("rb") as file:
        digest = hashlib.file_digest(file, "sha256").hexdigest()
    status = path.stat()
    return {"bytes": status.st_size, "modified": status.st_mtime_ns, "sha256": digest}


def is_intact(path: Path, stamped: Document) -> bool:
    try:
        status = path.stat()
        if status.st_size != stamped["bytes"]:
            return False
        return bool(status.st_mtime_ns == stamped["modified"] or stamp(path)["sha256"] == stamped["sha256"])
    except OSError:
        return False


@dataclass(frozen=True)
class Workplace:
    pieces: Path  # finished surveys and chunks, which later runs reuse
    scratch: Path  # this run's own; tasks give up once it is gone


class JobState:
    def __init__(self, request: Request, fingerprint: str) -> None:
        self._request, self._fingerprint = request, fingerprint
        key = hashlib.sha256(request.output.name.encode(errors="surrogatepass")).hexdigest()[:16]
        self._work = request.output.parent / STATE_FOLDER / key
        self._record = self._work.with_suffix(".json")
        self._input = Path(os.path.realpath(request.inputs[0]))
        self._lock: Any = None
        self.workplace = Workplace(self._work / fingerprint, self._work / f"run-{secrets.token_hex(4)}")

    def finished(self) -> Document | None:
        """The result of an earlier run, if it is this job's and its files are as it left them."""
        record = load(self._record)
        if not record or record.get("fingerprint") != self._fingerprint:
            return None
        files = record["files"]
        whole = all(path.name in files and is_intact(path, files[path.name]) for path in self._request.files)
        return record["result"] if whole else None

    def check_outputs(self, *, overwrite: bool) -> None:
        """A batch replaces its own outputs freely, and other files only if told to."""
        for path in self._request.files:
            # In this order, because another run writes the record before the file.
            ours = not path.exists() or self._wrote(path)
            check_output(path, overwrite=overwrite or ours)

    def _wrote(self, path: Path) -> bool:
        record = load(self._record)
        if not record:
            return self._record.exists()
        # Two folders that are mirrored into one may each hold a title of this name.
        earlier = Path(record["input"])
        namesake = self._request.mirrored and earlier.exists() and earlier.resolve() != self._input
        return path.name in record["files"] and not namesake

    @property
    def has_leftovers(self) -> bool:
        return self._work.exists()

    def try_lock(self) -> bool:
        """The system frees the lock when its process ends, however that happens."""
        from filelock import FileLock, Timeout

        self._work.parent.mkdir(parents=True, exist_ok=True)
        lock = FileLock(self._work.with_suffix(".lock"), timeout=0)
        with suppress(Timeout):
            lock.acquire()
            self._lock = lock
        return self._lock is not None

    def begin(self) -> None:
        """Clears what killed runs and other settings left behind."""
        self._work.mkdir(exist_ok=True)
        for path in self._work.iterdir():
            if path != self.workplace.pieces:
                shutil.rmtree(path, ignore_errors=True)
        self.workplace.scratch.mkdir()

    def publish(self, files: Document, result: Document) -> None:
        """The record goes first: it claims the names, and counts only once the files match it."""
        job = {"fingerprint": self._fingerprint, "input": str(self._input)}
        save(self._record, job | {"files": files, "result": result})
        for path in reversed(self._request.files):
            (self.workplace.scratch / path.name).replace(path)

    def unlock(self, *, keep_pieces: bool) -> None:
        if self._lock:
            shutil.rmtree(self.workplace.scratch if keep_pieces else self._work, ignore_errors=True)
            with suppress(OSError):
                self._work.rmdir()
            self._lock.release()
            self._lock = None
