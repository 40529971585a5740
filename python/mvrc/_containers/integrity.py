"""Damage to containers, which FFmpeg steps over without reporting an error."""

import io
import zlib
from contextlib import suppress
from pathlib import Path
from typing import BinaryIO

from av.container import InputContainer

from mvrc._containers.ffmpeg import damaged
from mvrc._containers.pipe import Pipe

MATROSKA, MP4 = "matroska,webm", "mov,mp4,m4a,3gp,3g2,mj2"  # the demuxers' names
_SEGMENT, _CLUSTER, _BLOCK_GROUP, _CRC32 = 0x18538067, 0x1F43B675, 0xA0, 0xBF
# Timestamp, Position, PrevSize, SimpleBlock, BlockGroup, SilentTracks, EncryptedBlock, Void
_IN_CLUSTER = {0xE7, 0xA7, 0xAB, 0xA3, _BLOCK_GROUP, 0x5854, 0xAF, 0xEC}
_TRANSPORT_PACKETS = (188, 192, 204)
_ANY_SIZE = 1 << 62
_CHUNK = 1 << 20


class _Broken(Exception):
    """The structure fails at the file's position."""


def _number(file: BinaryIO) -> tuple[int, int]:
    """An EBML variable-size integer with its marker bit, and that bit (RFC 8794, 4)."""
    first = file.read(1)
    length = 9 - first[0].bit_length() if first else 9
    data = first + file.read(length - 1)
    if length > 8 or len(data) < length:
        raise _Broken
    return int.from_bytes(data), 1 << 7 * length


def _element(file: BinaryIO, limit: int) -> tuple[int, int | None]:
    """The next element's identifier and end; None where a live recording left its size open."""
    identifier, _ = _number(file)
    size, marker = _number(file)
    if size == 2 * marker - 1:
        return identifier, None
    end = file.tell() + size - marker
    if end > limit:
        raise _Broken
    return identifier, end


def _check_cluster(file: BinaryIO, end: int) -> None:
    while file.tell() < end:
        identifier, stop = _element(file, end)
        if identifier == _CRC32:
            expected, crc = int.from_bytes(file.read(4), "little"), 0
            while chunk := file.read(max(0, min(_CHUNK, end - file.tell()))):
                crc = zlib.crc32(chunk, crc)
            if crc != expected:
                raise _Broken
        elif stop is None or identifier not in _IN_CLUSTER:
            raise _Broken
        else:
            file.seek(stop)


def _check_matroska(path: Path, until: int | None) -> None:
    """Follow the elements, and test each cluster's checksum if it has one, up to the byte `until`."""
    size = path.stat().st_size
    end, position = size, 0
    with path.open("rb") as file:
        try:
            while (position := file.tell()) < (end if until is None else min(end, until)):
                identifier, stop = _element(file, _ANY_SIZE)
                if identifier == _SEGMENT:
                    end = stop or size
                elif stop is not None:
                    if stop > size:
                        raise _Broken
                    if identifier == _CLUSTER:
                        _check_cluster(file, stop)
                    file.seek(stop)
        except _Broken:
            what = (
                f"it has {size} of {end} bytes" if end > size else f"a broken part starts at byte {position}"
            )
            raise damaged(str(path), what) from None


def check_piped_matroska(pipe: Pipe) -> None:
    """Once the pipe has ended. Only a file that was whole before it was piped states its size."""
    head = io.BytesIO(pipe.head)
    with suppress(_Broken):
        head.seek(_element(head, _ANY_SIZE)[1] or 0)
        identifier, end = _element(head, _ANY_SIZE)
        if identifier == _SEGMENT and end and pipe.drain() < end:
            raise damaged(pipe.name, f"it has {pipe.drain()} of {end} bytes")


def check_container(path: Path, container: InputContainer, until: int | None = None) -> None:
    """`until` is the last byte of interest, where only the start of the file is used."""
    if container.format.name == MATROSKA:
        _check_matroska(path, until)
    if until is not None:
        return
    size = path.stat().st_size
    if container.format.name == "mpegts" and all(size % packet for packet in _TRANSPORT_PACKETS):
        raise damaged(str(path), "it ends inside a packet")
    if container.format.name == "avi":
        with path.open("rb") as file:
            declared = 8 + int.from_bytes(file.read(8)[4:], "little")
        if size < declared < 1 << 32:  # a pipe leaves the field at its maximum
            raise damaged(str(path), f"it has {size} of {declared} bytes")
    if container.format.name == MP4:
        ends = [entry.pos + entry.size for stream in container.streams for entry in stream.index_entries[-1:]]
        if max(ends, default=0) > size:
            raise damaged(str(path), f"it has {size} of {max(ends)} bytes")
