"""Damage to containers, which FFmpeg steps over without reporting an error."""

import io
import zlib
from contextlib import suppress
from pathlib import Path
from typing import BinaryIO

from av.container import InputContainer

from mvrc._containers import ebml
from mvrc._containers.ffmpeg import damaged
from mvrc._containers.pipe import Pipe

MATROSKA, MP4 = "matroska,webm", "mov,mp4,m4a,3gp,3g2,mj2"  # the demuxers' names
# Timestamp, Position, PrevSize, SimpleBlock, BlockGroup, SilentTracks, EncryptedBlock, Void
_IN_CLUSTER = {0xE7, 0xA7, 0xAB, 0xA3, 0xA0, 0x5854, 0xAF, 0xEC}
_TRANSPORT_PACKETS = (188, 192, 204)
_CHUNK = 1 << 20


def _check_cluster(file: BinaryIO, end: int) -> None:
    while file.tell() < end:
        identifier, stop = ebml.read_header(file, end)
        if identifier == ebml.CRC32:
            expected, crc = int.from_bytes(file.read(4), "little"), 0
            while chunk := file.read(max(0, min(_CHUNK, end - file.tell()))):
                crc = zlib.crc32(chunk, crc)
            if crc != expected:
                raise ebml.Broken
        elif stop is None or identifier not in _IN_CLUSTER:
            raise ebml.Broken
        else:
            file.seek(stop)


def _check_matroska(path: Path, until: int | None) -> None:
    """Follow the elements, and test each cluster's checksum if it has one, up to the byte `until`."""
    size = path.stat().st_size
    end, position = size, 0
    with path.open("rb") as file:
        try:
            while (position := file.tell()) < (end if until is None else min(end, until)):
                identifier, stop = ebml.read_header(file, ebml.ANY_SIZE)
                if identifier == ebml.SEGMENT:
                    end = stop or size
                elif stop is not None:
                    if stop > size:
                        raise ebml.Broken
                    if identifier == ebml.CLUSTER:
                        _check_cluster(file, stop)
                    file.seek(stop)
        except ebml.Broken:
            what = (
                f"it has {size} of {end} bytes" if end > size else f"a broken part starts at byte {position}"
            )
            raise damaged(str(path), what) from None


def check_piped_matroska(pipe: Pipe) -> None:
    """Once the pipe has ended. Only a file that was whole before it was piped states its size."""
    head = io.BytesIO(pipe.head)
    with suppress(ebml.Broken):
        head.seek(ebml.read_header(head, ebml.ANY_SIZE)[1] or 0)
        identifier, end = ebml.read_header(head, ebml.ANY_SIZE)
        if identifier == ebml.SEGMENT and end and pipe.drain() < end:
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
