"""Pipes, which can be looked into before they are read."""

from typing import BinaryIO

HEAD_BYTES = 10  # enough to know y4m


class Inlet:
    """A binary stream that cannot seek. `head` is its start, which `read` still gives."""

    def __init__(self, name: str, file: BinaryIO) -> None:
        self.name = name
        self._file = file
        self._head: bytes | None = None
        self._unread = b""
        self._interrupted = False

    @property
    def head(self) -> bytes:
        if self._head is None:
            self._head = self._unread = self._file.read(HEAD_BYTES)
        return self._head

    def _take(self, size: int) -> bytes:
        taken, self._unread = self._unread[:size], self._unread[size:]
        return taken

    def read(self, size: int, /) -> bytes:
        """For FFmpeg, whose callback cannot pass Ctrl-C on: it sees the end, and `check` raises it."""
        try:
            return b"" if self._interrupted else self._take(size) or self._file.read(size)
        except KeyboardInterrupt:
            self._interrupted = True
            return b""

    def check(self) -> None:
        if self._interrupted:
            raise KeyboardInterrupt

    def readline(self, limit: int, /) -> bytes:
        taken = self._take(limit)
        return taken + self._file.readline(limit - len(taken))

    def readinto(self, buffer: memoryview, /) -> int:
        taken = self._take(len(buffer))
        buffer[: len(taken)] = taken
        return len(taken) + int(self._file.readinto(buffer[len(taken) :]))  # type: ignore[attr-defined]
