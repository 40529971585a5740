"""Annex B byte streams, alone or as the base and dependent files of a pair."""

import io
from collections.abc import Iterator, Sequence
from functools import partial
from pathlib import Path

from mvrc._containers.suffixes import BASE_SUFFIXES, DEPENDENT_SUFFIX
from mvrc._containers.tracks.coded import CodedFile, Place
from mvrc._errors import InputError
from mvrc._h264.syntax import nal

_HEAD_BYTES = 1 << 16
_FIRST_UNIT_BYTES = 1 << 22  # a dependent view would have begun within these
_MATROSKA = b"\x1a\x45\xdf\xa3"
_BASE_SLICES = {nal.SLICE, nal.IDR_SLICE}


def opening_types(path: Path, size: int = _HEAD_BYTES) -> list[int] | None:
    """The first NAL unit types of a byte stream; None for any other file."""
    with path.open("rb") as file:
        head = file.read(size)
    rest = head.lstrip(b"\0")
    starts_well = len(head) - len(rest) >= 2 and rest.startswith(b"\1")
    # An MP4 whose first box has a 64-bit size, or one of 256 to 511 bytes, starts like a start code.
    # Only the name tells a byte stream that was cut inside a NAL unit.
    if head[4:8] == b"ftyp" or not (starts_well or _is_cut(path, head)):
        return None
    return [nal.nal_type(unit) for unit in nal.split_annex_b(io.BytesIO(head))]


def _is_cut(path: Path, head: bytes) -> bool:
    named = path.suffix.lower() in (*BASE_SUFFIXES, DEPENDENT_SUFFIX)
    return named and not head.startswith(_MATROSKA) and head[4:8] not in (b"moov", b"mdat", b"free", b"wide")


def _is_dependent(types: Sequence[int] | None) -> bool:
    kinds = {*(types or ())}
    return nal.VIEW_SLICE in kinds and not kinds & {nal.SPS, *_BASE_SLICES} and kinds != {nal.VIEW_SLICE}


def _is_base(types: Sequence[int] | None) -> bool:
    return bool(types and _BASE_SLICES & {*types} and not {nal.SUBSET_SPS, nal.VIEW_SLICE} & {*types})


def are_pair(base: Path, dependent: Path) -> bool:
    return _is_dependent(opening_types(dependent)) and _is_base(opening_types(base, _FIRST_UNIT_BYTES))


def _nal_units(path: Path, start: Place | None) -> Iterator[tuple[Place, bytes]]:
    def blocks() -> Iterator[tuple[int, bytes]]:
        with path.open("rb") as file:
            position = file.seek(start.packet if start else 0)
            while block := file.read(nal.BLOCK_BYTES):
                yield position, block
                position += len(block)

    return ((Place(block + offset, 0), unit) for block, offset, unit in nal.locate_annex_b(blocks()))


def open_byte_streams(base: Path, dependent: Path | None = None) -> CodedFile:
    return CodedFile(
        paths=(base, dependent) if dependent else (base,),
        base=partial(_nal_units, base),
        dependent=partial(_nal_units, dependent) if dependent else None,
        says_stereo=dependent is not None,
    )


def open_byte_stream(path: Path) -> CodedFile:
    """Either file of a pair brings the other, which has its name and another suffix."""

    def siblings(*suffixes: str) -> Iterator[Path]:
        names = (path.with_suffix(each) for suffix in suffixes for each in (suffix, suffix.upper()))
        return filter(Path.is_file, names)

    types = opening_types(path)
    if _is_dependent(types):
        for base in siblings(*BASE_SUFFIXES):
            if are_pair(base, path):
                return open_byte_streams(base, path)
        raise InputError(
            f"{path} is half of a Blu-ray MVC pair; put {path.with_suffix('.264').name} beside it, "
            "or name both files"
        )
    if _is_base(types):
        for dependent in siblings(DEPENDENT_SUFFIX):
            if are_pair(path, dependent):
                return open_byte_streams(path, dependent)
    return open_byte_streams(path)
