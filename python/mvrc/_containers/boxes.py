"""Changing the boxes of a video track, in an MP4 or QuickTime file that FFmpeg has written.

The index comes first in the file. The track's handler gets a long name before muxing, and gives that room up
afterwards, so the index keeps its size and no sample moves.
"""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path
from typing import BinaryIO

import av

from mvrc._errors import MvrcError

_HANDLER = b"VideoHandler"
_ROOM_BYTES = 2048
_HANDLER_FIELDS = 24
# The bytes that a box has before its children.
_PARENTS = dict.fromkeys((b"moov", b"trak", b"mdia", b"minf", b"stbl"), 0) | {b"stsd": 8}
_PARENTS |= dict.fromkeys((b"avc1", b"hvc1", b"av01"), 78)


@dataclass
class Box:
    kind: bytes
    fields: bytes = b""
    children: list["Box"] = field(default_factory=list)

    def __bytes__(self) -> bytes:
        body = self.fields + b"".join(map(bytes, self.children))
        return (8 + len(body)).to_bytes(4) + self.kind + body

    def find(self, *path: bytes) -> "Box":
        """The first box of each kind in turn."""
        for child in self.children:
            if child.kind == path[0]:
                return child.find(*path[1:]) if path[1:] else child
        raise MvrcError(f"this version of FFmpeg wrote no {path[0].decode()} box; write .mkv instead")


def full_box(kind: bytes, fields: bytes) -> Box:
    """Of version 0, with no flags."""
    return Box(kind, bytes(4) + fields)


def _parse(data: bytes) -> Iterator[Box]:
    position = 0
    while (size := int.from_bytes(data[position : position + 4])) >= 8:
        kind, body = data[position + 4 : position + 8], data[position + 8 : position + size]
        fields = _PARENTS.get(kind, len(body))
        yield Box(kind, body[:fields], list(_parse(body[fields:])))
        position += size


def _read_index(file: BinaryIO) -> bytes:
    while len(header := file.read(8)) == 8 and (size := int.from_bytes(header[:4])) >= 8:
        if header[4:] == b"moov":
            return header + file.read(size - 8)
        file.seek(size - 8, 1)
    raise MvrcError("this version of FFmpeg put the index of the file last; write .mkv instead")


def make_room(stream: av.VideoStream, added_bytes: int = _ROOM_BYTES) -> None:
    stream.metadata["handler_name"] = _HANDLER.decode() + " " * (added_bytes + len(bytes(Box(b"free"))))


def sample_entry(track: Box) -> Box:
    return track.find(b"mdia", b"minf", b"stbl", b"stsd").children[0]


@contextmanager
def edited_track(path: Path) -> Iterator[Box]:
    """The first track, for which `make_room` was called. What is done to it is written back."""
    with path.open("r+b") as file:
        index = _read_index(file)
        (movie,) = _parse(index)
        track = movie.find(b"trak")
        handler = track.find(b"mdia", b"hdlr")
        counted = handler.fields[4:8] == b"mhlr"  # QuickTime's strings start with their length
        name = bytes([len(_HANDLER)]) + _HANDLER if counted else _HANDLER + b"\0"
        handler.fields = handler.fields[:_HANDLER_FIELDS] + name
        yield track
        edited = bytes(movie)
        if (spare := len(index) - len(edited) - 8) < 0:
            raise MvrcError("this version of FFmpeg left no room in the index; write .mkv instead")
        file.seek(-len(index), 1)
        file.write(edited + bytes(Box(b"free", bytes(spare))))
