"""Pipes, which can be looked into before they are read."""

from io import BufferedIOBase

HEAD_BYTES = 128  # enough to know y4m, and the size that Matroska states
_KEPT_BYTES = 1 << 18  # enough for the headers of its tracks


class Pipe:
    """A binary stream that cannot seek. `head` is its start, which reading still gives."""

    def __init__(self, name: str, file: BufferedIOBase) -> None:
        self.name = name
        self.opening = b""  # the first bytes that `read` gave
        self._file = file
        self._head: bytes | None = None
        self._unread = b""
        self._given = 0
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
            data = b"" if self._interrupted else self._take(size) or self._file.read(size)
        except KeyboardInterrupt:
            self._interrupted, data = True, b""
        if self._given < _KEPT_BYTES:
            self.opening += data
        self._given += len(data)
        return data

    def check(self) -> None:
        if self._interrupted:
            raise KeyboardInterrupt

    def drain(self) -> int:
        """The length of all that `read` has given and has left."""
        while self.read(1 << 16):
            pass
        self.check()
        return self._given

    def readline(self, limit: int, /) -> bytes:
        taken = self._take(min(limit, self._unread.find(b"\n") + 1 or limit))
        return taken if taken.endswith(b"\n") else taken + self._file.readline(limit - len(taken))

    def readinto(self, buffer: memoryview, /) -> int:
        taken = self._take(len(buffer))
        buffer[: len(taken)] = taken
        return len(taken) + self._file.readinto(buffer[len(taken) :])
