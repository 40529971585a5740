"""Reading a stream's access units, and telling mvrc's whole streams from all others."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from itertools import chain, islice
from pathlib import Path
from typing import Literal, NamedTuple

from mvrc._errors import InputError
from mvrc._h264.reading.pictures import Unit, UnitParser
from mvrc._h264.syntax import nal, parameter_parsing, sei
from mvrc._h264.syntax.bits import BitstreamError, require
from mvrc._h264.syntax.parameter_sets import ParameterSets, Sequences
from mvrc._h264.syntax.seal import Seal, Sealer, is_seal, read_seal

_MAX_UNIT_NALS = 1 << 14
_MAX_UNIT_BYTES = 8 * nal.MAX_NAL_BYTES
_SEARCHED_UNITS = 1000  # how far to look for a seal in a stream that seems foreign


class ScannedUnit(NamedTuple):
    nal_units: list[bytes]
    parsed: Unit
    key: bool


def access_units(nal_units: Iterable[bytes]) -> Iterator[list[bytes]]:
    """Group NAL units. A Blu-ray pair's dependent part, with its own SEI, may follow the base slices."""
    unit: list[bytes] = []
    end = size = 0  # `end` follows the latest slice and its filler
    for coded in filter(None, nal_units):
        kind = nal.nal_type(coded)
        starts_picture = kind in (nal.SLICE, nal.IDR_SLICE) and coded[1:2] >= b"\x80"  # first_mb_in_slice 0
        if starts_picture and end:
            yield unit[:end]
            unit, size = unit[end:], 0
        if kind in nal.PARAMETER_SETS and coded in unit[end:][-8:]:
            continue  # a container's own copy
        unit.append(coded)
        size += len(coded)
        require(len(unit) <= _MAX_UNIT_NALS and size <= _MAX_UNIT_BYTES, "a unit is impossibly large")
        if kind in nal.SLICES or (kind == nal.FILLER and 0 < end == len(unit) - 1):
            end = len(unit)
    if unit:
        yield unit


def sei_messages(nal_units: Iterable[bytes]) -> list[sei.Message]:
    return [
        message for unit in nal_units if nal.nal_type(unit) == nal.SEI for message in sei.read_messages(unit)
    ]


def _seal_of(nal_units: Iterable[bytes]) -> Seal | None:
    return next((read_seal(message) for message in sei_messages(nal_units) if is_seal(message)), None)


def _has(nal_units: Iterable[bytes], *kinds: int) -> bool:
    return any(nal.nal_type(unit) in kinds for unit in nal_units)


def _opening(first: list[bytes]) -> tuple[ParameterSets, Sequences] | None:
    """The parameter sets of a stream's first unit, if they are of the kind that mvrc writes."""
    try:
        sets = parameter_parsing.collect(first)
        return sets, parameter_parsing.read_sequences(sets)
    except BitstreamError:
        return None


def identify_units(nal_units: Iterable[bytes]) -> Literal["mvrc", "foreign-mvc", "other"]:
    """By the stream's opening alone: "mvrc" does not say that it is whole."""
    with suppress(InputError, BitstreamError):
        units = access_units(nal_units)
        first = next(units, [])
        if _has(first, nal.SUBSET_SPS, nal.VIEW_SLICE):
            return "mvrc" if _opening(first) else "foreign-mvc"
        # Other encoders' plain streams can open as ours do.
        if _opening(first) and any(map(_seal_of, islice(chain([first], units), _SEARCHED_UNITS))):
            return "mvrc"
    return "other"


@contextmanager
def refusing_damage(path: Path) -> Iterator[None]:
    try:
        yield
    except BitstreamError as error:
        raise InputError(
            f"{path} is damaged or truncated: {error}; use a whole copy or encode it again"
        ) from error


class Scan:
    """One pass over a stream. It raises BitstreamError where the stream proves not to be whole."""

    def __init__(self, path: Path, nal_units: Iterable[bytes]) -> None:
        self._units = access_units(nal_units)
        self._first = next(self._units, [])
        opening = _opening(self._first)
        if opening is None:
            for unit in islice(chain([self._first], self._units), _SEARCHED_UNITS):
                require(not _seal_of(unit), "it does not open with its parameter sets")
            if not _has(self._first, *nal.SLICES):
                raise InputError(f"{path} holds no H.264 pictures; name a stream that mvrc encoded")
            kind = "MVC" if _has(self._first, nal.SUBSET_SPS, nal.VIEW_SLICE) else "H.264"
            raise InputError(
                f"{path} is another encoder's {kind} stream, and mvrc reads only its own; use another decoder"
            )
        self._sets, self.sequences = opening
        self.changed_frame: int | None = None

    def units(self) -> Iterator[ScannedUnit]:
        """In coding order. A wrong checksum only sets `changed_frame`: see `require_unchanged`."""
        parser = UnitParser(self.sequences)
        sealer = Sealer(self._sets.nal_units)
        seal = None
        for index, nal_units in enumerate(chain([self._first], self._units)):
            require(not (seal and seal.last), "more follows its end")
            key = index == 0 or seal is not None
            seal = _seal_of(nal_units)  # first, so that a newer format is named as such
            for unit in nal_units:
                is_set = nal.nal_type(unit) in nal.PARAMETER_SETS
                require(not is_set or unit in self._sets.nal_units, "its parameter sets change")
            parsed = parser.parse(nal_units)
            sealer.add_unit(nal_units)
            if seal:
                expected = sealer.close_gop(last=seal.last)
                require(seal.units == expected.units, "frames are missing")
                if seal != expected and self.changed_frame is None:
                    self.changed_frame = parsed.frame
            yield ScannedUnit(nal_units, parsed, key)
        require(seal and seal.last, "it stops before its last seal")
        parser.finish()

    def require_unchanged(self) -> None:
        require(self.changed_frame is None, f"the GOP of frame {self.changed_frame} fails its checksum")
