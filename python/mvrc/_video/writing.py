"""Files that belong together, and so appear together."""

from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import BinaryIO

from mvrc._files import atomic_output


def _abandon(file: BinaryIO) -> None:
    with suppress(OSError):  # the first error is the one to report
        file.close()


@contextmanager
def atomic_files(paths: Sequence[Path]) -> Iterator[list[BinaryIO]]:
    with ExitStack() as stack:
        files: list[BinaryIO] = []
        for path in paths:
            files.append(stack.enter_context(atomic_output(path)).open("wb"))
            stack.callback(_abandon, files[-1])
        yield files
        for file in files:  # a full disk may show only now, so none is renamed yet
            file.close()
