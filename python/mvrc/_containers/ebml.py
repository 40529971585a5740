"""The elements that Matroska is made of (RFC 8794)."""

import zlib
from collections.abc import Iterator
from typing import BinaryIO, NamedTuple

MAGIC = b"\x1a\x45\xdf\xa3"
SEGMENT, CLUSTER, CRC32 = 0x18538067, 0x1F43B675, 0xBF
ANY_SIZE = 1 << 62


class Broken(Exception):
    """The structure fails at the file's position."""


class Element(NamedTuple):
    identifier: int
    header: int  # where it begins
    start: int  # and where its content does
    end: int


def _number(file: BinaryIO) -> tuple[int, int]:
    """A variable-size integer with its marker bit, and that bit (RFC 8794, 4)."""
    first = file.read(1)
    length = 9 - first[0].bit_length() if first else 9
    data = first + file.read(length - 1)
    if length > 8 or len(data) < length:
        raise Broken
    return int.from_bytes(data), 1 << 7 * length


def read_header(file: BinaryIO, limit: int) -> tuple[int, int | None]:
    """The next element's identifier and end; None where a live recording left its size open."""
    identifier, _ = _number(file)
    size, marker = _number(file)
    if size == 2 * marker - 1:
        return identifier, None
    end = file.tell() + size - marker
    if end > limit:
        raise Broken
    return identifier, end


def children(file: BinaryIO, parent: Element | None = None) -> Iterator[Element]:
    """The elements inside `parent`, or at the top of the file. The file may be read in between."""
    position, limit = (parent.start, parent.end) if parent else (0, ANY_SIZE)
    while position < limit:
        file.seek(position)
        identifier, end = read_header(file, limit)
        child = Element(identifier, position, file.tell(), end or limit)
        yield child
        position = child.end


def content(file: BinaryIO, element: Element, most: int = 1 << 24) -> bytes:
    file.seek(element.start)
    return file.read(min(most, element.end - element.start))


def element(identifier: int, data: bytes, *, size_bytes: int = 0) -> bytes:
    """The size takes as few bytes as it can, unless told."""
    length = size_bytes or ((len(data) + 1).bit_length() + 6) // 7
    size = (1 << 7 * length | len(data)).to_bytes(length)
    return identifier.to_bytes((identifier.bit_length() + 7) // 8) + size + data


def update_checksum(file: BinaryIO, parent: Element) -> None:
    """After a change inside `parent`."""
    if (checksum := next(children(file, parent))).identifier == CRC32:
        covered = content(file, parent._replace(start=checksum.end))
        file.seek(checksum.start)
        file.write(zlib.crc32(covered).to_bytes(4, "little"))
