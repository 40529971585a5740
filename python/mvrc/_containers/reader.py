"""The NAL units of a file, whatever holds them."""

import io
from collections.abc import Iterable, Iterator
from itertools import zip_longest
from pathlib import Path

from mvrc._containers.suffixes import BASE_SUFFIXES, DEPENDENT_SUFFIX
from mvrc._errors import InputError
from mvrc._h264.syntax import nal

_HEAD_BYTES = 1 << 12


def _opening_types(path: Path) -> list[int] | None:
    """The first NAL unit types of a byte stream; None for any other file."""
    with path.open("rb") as file:
        head = file.read(_HEAD_BYTES)
    rest = head.lstrip(b"\0")
    # An MP4 whose first box has a 64-bit size, or one of 256 to 511 bytes, starts like a start code.
    if len(head) - len(rest) < 2 or not rest.startswith(b"\1") or head[4:8] == b"ftyp":
        return None
    return [nal.nal_type(unit) for unit in nal.split_annex_b(io.BytesIO(head))]


def _is_dependent(types: list[int] | None) -> bool:
    return types is not None and types[:1] == [nal.VIEW_DELIMITER]


def _is_base(types: list[int] | None) -> bool:
    return types is not None and types[:1] == [nal.DELIMITER] and nal.SUBSET_SPS not in types


def stream_files(path: Path) -> tuple[Path, ...]:
    """The file itself; or, for either file of a Blu-ray pair, the base and the dependent one."""

    def siblings(*suffixes: str) -> Iterator[Path]:
        names = (path.with_suffix(each) for suffix in suffixes for each in (suffix, suffix.upper()))
        return filter(Path.is_file, names)

    types = _opening_types(path)
    if _is_dependent(types):
        for base in siblings(*BASE_SUFFIXES):
            if _is_base(_opening_types(base)):
                return base, path
        raise InputError(
            f"{path} is half of a Blu-ray MVC pair; put {path.with_suffix('.264').name} beside it"
        )
    if _is_base(types):
        for dependent in siblings(DEPENDENT_SUFFIX):
            if _is_dependent(_opening_types(dependent)):
                return path, dependent
    return (path,)


def _byte_stream(path: Path) -> Iterator[bytes]:
    with path.open("rb") as file:
        yield from nal.split_annex_b(file)


def _delimited(nal_units: Iterable[bytes], delimiter: int) -> Iterator[list[bytes]]:
    unit: list[bytes] = []
    size = 0
    for each in nal_units:
        if unit and (nal.nal_type(each) == delimiter or size > nal.MAX_NAL_BYTES):
            yield unit
            unit, size = [], 0
        unit.append(each)
        size += len(each) + 64  # with its share of memory, so that tiny units cannot pile up
    if unit:
        yield unit


def _interleave(base: Iterable[bytes], dependent: Iterable[bytes]) -> Iterator[bytes]:
    units: Iterable[tuple[list[bytes], list[bytes]]] = zip_longest(
        _delimited(base, nal.DELIMITER), _delimited(dependent, nal.VIEW_DELIMITER), fillvalue=[]
    )
    for first, second in units:
        yield from first + second


def read_nal_units(path: Path) -> Iterator[bytes]:
    """Without start codes. A header's parameter sets come first, and a pair's files alternate by unit."""
    try:
        if not path.is_file():
            what = "is not a regular file" if path.exists() else "does not exist"
            raise InputError(f"{path} {what}; name a .264, .mkv or .mp4 file")
        if not path.stat().st_size:
            raise InputError(f"{path} is empty; name a file that mvrc encode wrote")
        files = stream_files(path)
        if len(files) == 2:
            yield from _interleave(*map(_byte_stream, files))
        elif _opening_types(path) is not None:
            yield from _byte_stream(path)
        else:
            from mvrc._containers.demuxing import read_tracks

            base, dependent = read_tracks(path)
            yield from _interleave(base, dependent) if dependent else base
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}; check the path") from error
