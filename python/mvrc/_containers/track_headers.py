"""What the headers of Matroska and MP4 say of a track, and PyAV does not pass on."""

import struct
from collections.abc import Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path
from typing import BinaryIO

from av.container import InputContainer

from mvrc._containers import ebml
from mvrc._containers.integrity import MATROSKA, MP4
from mvrc._pictures.pixels import Margins

# Matroska's element identifiers (RFC 9559, 5.1.4)
_TRACKS, TRACK_ENTRY, _TRACK_TYPE, _CODEC_ID, VIDEO = 0x1654AE6B, 0xAE, 0x83, 0x86, 0xE0
_LANGUAGE, _LANGUAGE_BCP47 = 0x22B59C, 0x22B59D
_PIXEL_CROPS = 0x54CC, 0x54BB, 0x54DD, 0x54AA  # left, top, right, bottom
_PIXEL_SIZE = 0xB0, 0xBA
_FFMPEG_TRACK_TYPES = (1, 2, 0x11, 0x21)  # video, sound, subtitles and metadata become streams
_VISUAL_ENTRY_BYTES = 78  # of an MP4 sample entry, before the boxes inside it
_LONGEST_TAG = 64


@dataclass(frozen=True)
class TrackHeader:
    codec_id: str = ""  # Matroska's
    language: str = ""  # of BCP 47, such as pt-BR
    crop: Margins | None = None
    size: tuple[int, int] | None = None  # of the pictures, before that crop


def _text(data: bytes) -> str:
    return data[:_LONGEST_TAG].partition(b"\0")[0].decode("ascii", "ignore")


def tracks_element(file: BinaryIO) -> ebml.Element:
    """The walk ends at the file's end, as `Broken`, if there is none."""
    segment = next(each for each in ebml.children(file) if each.identifier == ebml.SEGMENT)
    for element in ebml.children(file, segment):
        if element.identifier == _TRACKS:
            return element
    raise ebml.Broken


def _fields(file: BinaryIO, parent: ebml.Element) -> dict[int, ebml.Element]:
    return {each.identifier: each for each in ebml.children(file, parent)}


def _entries(file: BinaryIO, tracks: ebml.Element) -> list[dict[int, ebml.Element]]:
    return [_fields(file, each) for each in ebml.children(file, tracks) if each.identifier == TRACK_ENTRY]


def matroska_headers(file: BinaryIO) -> dict[int, TrackHeader]:
    """By FFmpeg's stream index."""
    headers: list[TrackHeader] = []
    with suppress(ebml.Broken, StopIteration):  # damage is for the integrity check to report
        for fields in _entries(file, tracks_element(file)):
            fields |= _fields(file, fields[VIDEO]) if VIDEO in fields else {}
            kind, codec, language, *numbers = (
                ebml.content(file, fields[key], _LONGEST_TAG) if key in fields else b""
                for key in (_TRACK_TYPE, _CODEC_ID, _LANGUAGE_BCP47, *_PIXEL_SIZE, *_PIXEL_CROPS)
            )
            if codec and int.from_bytes(kind) in _FFMPEG_TRACK_TYPES:
                width, height, *crop = map(int.from_bytes, numbers)
                size = (width, height) if width and height else None
                headers.append(TrackHeader(_text(codec), _text(language), Margins(*crop), size))
    return dict(enumerate(headers))


def _boxes(file: BinaryIO, span: tuple[int, int], name: bytes | None) -> Iterator[tuple[int, int]]:
    """Where the content of each box of that name lies (ISO/IEC 14496-12, 4.2)."""
    position, end = span
    while position + 8 <= end:
        file.seek(position)
        size, kind = struct.unpack(">I4s", file.read(8))
        size = int.from_bytes(file.read(8)) if size == 1 else size or end - position
        if size < 8:
            return
        if name in (None, kind):
            yield file.tell(), min(position + size, end)
        position += size


def _box(file: BinaryIO, span: tuple[int, int], *names: bytes | None) -> tuple[int, int]:
    """The first box at the end of a path of names; an empty span if there is none."""
    for name in names:
        span = next(_boxes(file, span, name), (0, 0))
    return span


def _read(file: BinaryIO, span: tuple[int, int]) -> bytes:
    file.seek(span[0])
    return file.read(max(0, min(span[1] - span[0], _VISUAL_ENTRY_BYTES)))


def _clean_aperture(file: BinaryIO, track: tuple[int, int]) -> TrackHeader:
    """The `clap` box gives a size, and its centre's offset, as fractions."""
    start, end = _box(file, track, b"mdia", b"minf", b"stbl", b"stsd")
    start, end = entry = _box(file, (start + 8, end), None)
    clap = _read(file, _box(file, (start + _VISUAL_ENTRY_BYTES, end), b"clap"))
    if len(clap) < 32:
        return TrackHeader()
    numbers = struct.unpack_from(">8i", clap)
    width, height, right, down = (
        top / (bottom or 1) for top, bottom in zip(numbers[::2], numbers[1::2], strict=True)
    )
    stored_width, stored_height = struct.unpack_from(">2H", _read(file, entry), 24)
    columns, rows = stored_width - round(width), stored_height - round(height)
    left, top = int(columns / 2 + right), int(rows / 2 + down)
    margins = Margins(left, top, columns - left, rows - top)
    return (
        TrackHeader(crop=margins, size=(stored_width, stored_height)) if min(margins) >= 0 else TrackHeader()
    )


def _mp4_headers(file: BinaryIO, size: int) -> dict[int, TrackHeader]:
    """By track_ID."""
    headers = {}
    with suppress(struct.error, IndexError):
        for track in _boxes(file, _box(file, (0, size), b"moov"), b"trak"):
            header = _read(file, _box(file, track, b"tkhd"))
            (number,) = struct.unpack_from(">I", header, 20 if header[0] else 12)
            language = _text(_read(file, _box(file, track, b"mdia", b"elng"))[4:])
            headers[number] = replace(_clean_aperture(file, track), language=language)
    return headers


def track_headers(path: Path, container: InputContainer) -> list[TrackHeader]:
    """One for each of the container's streams."""
    with path.open("rb") as file:
        if container.format.name == MP4:
            headers = _mp4_headers(file, path.stat().st_size)
            return [headers.get(stream.id, TrackHeader()) for stream in container.streams]
        headers = matroska_headers(file) if container.format.name == MATROSKA else {}
        return [headers.get(stream.index, TrackHeader()) for stream in container.streams]


def language_with_room(language: str, tag: str) -> str:
    """FFmpeg cannot write LanguageBCP47. Given this as a track's language, it leaves the room for one."""
    return language + "_" * len(ebml.element(_LANGUAGE_BCP47, tag.encode()))


def write_languages(path: Path, tags: Mapping[int, str]) -> None:
    """Put BCP 47 tags, by track index, into the room that `language_with_room` left. No other byte moves."""
    with path.open("r+b") as file:
        tracks = tracks_element(file)
        entries = _entries(file, tracks)
        for index, tag in tags.items():
            element = entries[index][_LANGUAGE]
            added = ebml.element(_LANGUAGE_BCP47, tag.encode())
            language = ebml.content(file, element)[: -len(added)]
            file.seek(element.header)
            file.write(ebml.element(_LANGUAGE, language) + added)
        ebml.update_checksum(file, tracks)
