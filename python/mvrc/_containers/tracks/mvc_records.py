"""The mvcC record, in the places where FFmpeg does not look: MP4's sample entries and Matroska's mappings."""

import re
from collections.abc import Iterator
from pathlib import Path
from typing import BinaryIO

_PATH_TO_ENTRIES = (b"moov", b"trak", b"mdia", b"minf", b"stbl", b"stsd")
_HEADER_BYTES = {b"stsd": 8}  # before a box's children
_VISUAL_ENTRY_BYTES = 78
_MAX_BOXES = 1 << 12  # side by side
_MAX_RECORD_BYTES = 1 << 16
_MATROSKA_HEAD_BYTES = 1 << 20
# BlockAddIDType mvcC, then BlockAddIDExtraData with a size of one or two bytes.
_MAPPING = re.compile(b"\x41\xe7\x84mvcC.{0,64}?\x41\xed(?:[\x80-\xff]|[\x40-\x7f].)", re.DOTALL)


def _boxes(file: BinaryIO, start: int, end: int) -> Iterator[tuple[bytes, int, int]]:
    """Each box's type, and where its content starts and ends (ISO/IEC 14496-12, 4.2)."""
    for _ in range(_MAX_BOXES):
        file.seek(start)
        header = file.read(16)
        size, skipped = int.from_bytes(header[:4]) or end - start, 8
        if size == 1:
            size, skipped = int.from_bytes(header[8:]), 16
        if not skipped <= size <= end - start:
            return
        yield header[4:8], start + skipped, start + size
        start += size


def mp4_records(path: Path) -> list[bytes]:
    with path.open("rb") as file:
        spans = [(0, path.stat().st_size)]
        for name in _PATH_TO_ENTRIES:
            found = [box for span in spans[:64] for box in _boxes(file, *span) if box[0] == name]
            spans = [(start + _HEADER_BYTES.get(name, 0), end) for _, start, end in found]
        entries = [
            box for span in spans[:64] for box in _boxes(file, *span) if box[0][:3] in (b"avc", b"mvc")
        ]
        records = []
        for _, entry_start, entry_end in entries[:64]:
            for name, start, end in list(_boxes(file, entry_start + _VISUAL_ENTRY_BYTES, entry_end))[:64]:
                if name == b"mvcC":
                    file.seek(start)
                    records.append(file.read(min(end - start, _MAX_RECORD_BYTES)))
        return records


def matroska_records(path: Path) -> list[bytes]:
    with path.open("rb") as file:
        head = file.read(_MATROSKA_HEAD_BYTES)
    if not (mapping := _MAPPING.search(head)):
        return []
    data = head[mapping.end() : mapping.end() + _MAX_RECORD_BYTES]
    return [data[8:] if data[4:8] == b"mvcC" else data]  # mkvmerge keeps the box's header
