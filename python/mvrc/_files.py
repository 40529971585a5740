"""Output files that appear whole or not at all, and never replace an input."""

import errno
import os
import secrets
from collections.abc import Iterable, Iterator, Sequence
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import BinaryIO

from mvrc._errors import InputError, MvrcError


def check_output(path: Path, *, inputs: Iterable[Path] = (), overwrite: bool = False) -> None:
    """Refuse an output file that cannot or must not be written, before any work starts."""
    if path.is_dir():
        raise InputError(f"{path} is a folder; name a file to write")
    if path.exists():
        if any(source.exists() and path.samefile(source) for source in inputs):
            raise InputError(f"{path} is also an input; choose another output name")
        if not path.is_file():
            raise InputError(f"{path} is not a regular file; choose another output name")
        if not overwrite:
            raise InputError(f"{path} already exists; choose another name or pass --overwrite")
    folder = next(parent for parent in path.absolute().parents if parent.exists())
    if not folder.is_dir() or not os.access(folder, os.W_OK):
        raise InputError(f"cannot write {path}: {folder} is not a writable folder; choose another place")


@contextmanager
def scratch_file(beside: Path) -> Iterator[Path]:
    """A hidden name on the file system of `beside`. What is left under it is removed afterwards."""
    scratch = beside.with_name(f".{beside.name[:48]}.{secrets.token_hex(4)}.part")
    try:
        beside.parent.mkdir(parents=True, exist_ok=True)
        yield scratch
    except OSError as error:
        full = error.errno in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)
        remedy = "free some space or write elsewhere" if full else "check the folder and its permissions"
        raise MvrcError(f"cannot write {beside}: {error.strerror or error}; {remedy}") from error
    finally:
        with suppress(OSError):
            scratch.unlink()


@contextmanager
def atomic_output(path: Path) -> Iterator[Path]:
    """A temporary name to write to, renamed to `path` once the block ends without an error."""
    with scratch_file(path) as scratch:
        yield scratch
        scratch.replace(path)


def _abandon(file: BinaryIO) -> None:
    with suppress(OSError):  # the first error is the one to report
        file.close()


@contextmanager
def atomic_files(paths: Sequence[Path]) -> Iterator[list[BinaryIO]]:
    """Files that belong together, and so appear together."""
    with ExitStack() as stack:
        files: list[BinaryIO] = []
        for path in paths:
            files.append(stack.enter_context(atomic_output(path)).open("wb"))
            stack.callback(_abandon, files[-1])
        yield files
        for file in files:  # a full disk may show only now, so none is renamed yet
            file.close()
