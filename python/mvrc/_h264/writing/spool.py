"""Coded units on disk, between encoding and assembly. docs/streams.md gives the format."""

import json
import struct
import zlib
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from types import TracebackType
from typing import IO, Any, NamedTuple, Self

from mvrc._errors import MvrcError
from mvrc._h264.syntax.config import Coding, StreamConfig

_MAGIC = b"mvrc-spool"
_VERSION = 2  # version 1 has no record of the coding
_RECORD = struct.Struct("<II")  # the body's length and CRC-32; an empty record ends the file
_UNIT = struct.Struct("<Q??B")  # frame, IDR, key, views
_COUNT = struct.Struct("<I")


class CodedUnit(NamedTuple):
    frame: int  # display order, counted from the start of the whole title
    idr: bool
    key: bool
    nal_units: tuple[tuple[bytes, ...], ...]  # for each view in coding order


class SpoolWriter:
    """A spool counts as whole only if the `with` block ends without an error."""

    def __init__(self, path: Path, config: StreamConfig) -> None:
        self._file = path.open("wb")
        self._file.write(_MAGIC + bytes([_VERSION]))
        self._write_record(json.dumps(config.coding).encode())

    def __enter__(self) -> Self:
        return self

    def __exit__(
        self, kind: type[BaseException] | None, error: BaseException | None, trace: TracebackType | None
    ) -> None:
        with self._file:
            if kind is None:
                self._file.write(_RECORD.pack(0, 0))

    def write(self, unit: CodedUnit) -> None:
        parts = [_UNIT.pack(unit.frame, unit.idr, unit.key, len(unit.nal_units))]
        for view in unit.nal_units:
            parts.append(_COUNT.pack(len(view)))
            for nal in view:
                parts += (_COUNT.pack(len(nal)), nal)
        self._write_record(b"".join(parts))

    def _write_record(self, body: bytes) -> None:
        self._file.write(_RECORD.pack(len(body), zlib.crc32(body)))
        self._file.write(body)


def read_spools(paths: Iterable[Path]) -> Iterator[CodedUnit]:
    for path in paths:
        with _opened(path) as (_, records):
            yield from map(_parse, records)


def read_coding(path: Path) -> Coding | None:
    """What its slices were coded under; None for a spool of version 1."""
    with _opened(path) as (coding, _):
        return coding


@contextmanager
def _opened(path: Path) -> Iterator[tuple[Coding | None, Iterator[bytes]]]:
    with path.open("rb") as file:
        try:
            opening = file.read(len(_MAGIC) + 1)
            if opening[:-1] != _MAGIC or not 1 <= opening[-1] <= _VERSION:
                raise ValueError("unknown format")
            records, coding = _records(file, path.stat().st_size), None
            if opening[-1] > 1:
                coding = {name: _tupled(value) for name, value in json.loads(next(records, b"")).items()}
            yield coding, records
        except (ValueError, struct.error) as error:
            raise MvrcError(
                f"{path} is not a whole spool of this mvrc; delete it and encode again"
            ) from error


def _tupled(value: Any) -> Any:
    return tuple(map(_tupled, value)) if isinstance(value, list) else value


def _records(file: IO[bytes], file_bytes: int) -> Iterator[bytes]:
    while (record := _RECORD.unpack(file.read(_RECORD.size))) != (0, 0):
        length, checksum = record
        body = file.read(min(length, file_bytes))
        if len(body) != length or zlib.crc32(body) != checksum:
            raise ValueError("wrong checksum")
        yield body


def _parse(body: bytes) -> CodedUnit:
    position = _UNIT.size

    def take(length: int) -> bytes:
        nonlocal position
        position += length
        return body[position - length : position]

    def count() -> int:
        return int(_COUNT.unpack(take(_COUNT.size))[0])

    frame, idr, key, views = _UNIT.unpack_from(body)
    return CodedUnit(
        frame, idr, key, tuple(tuple(take(count()) for _ in range(count())) for _ in range(views))
    )
