"""The parameter sets that a stream has sent so far, and which of them a slice activates (H.7.4.1.2.1)."""

from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from typing import Self

from mvrc._h264.parsing.parameters import PictureParameters, SequenceParameters, read_pps, read_sps, set_id
from mvrc._h264.syntax import nal
from mvrc._h264.syntax.bits import BitReader, BitstreamError

Active = tuple[SequenceParameters, PictureParameters]


@dataclass(slots=True)
class ParameterStore:
    """Sets are parsed when a slice names them, so that one of an unknown kind does no harm unused.

    A disc's dependent view is a stream of its own, whose picture parameter sets may have the base view's
    ids without replacing them. Those are kept `apart`.
    """

    shared: dict[tuple[int, int], bytes] = field(default_factory=dict)  # by NAL unit type and id
    apart: dict[int, bytes] = field(default_factory=dict)
    delimited: bool = False  # whether the stream marks the dependent view's part of each unit

    def copy(self) -> Self:
        return replace(self, shared=dict(self.shared), apart=dict(self.apart))

    def add_header(self, base: Iterable[bytes], dependent: Iterable[bytes]) -> None:
        """The sets that a container holds outside the stream."""
        for units, is_dependent in ((base, False), (dependent, True)):
            for unit in units:
                if nal.nal_type(unit) in nal.PARAMETER_SETS:
                    self.add(unit, dependent=is_dependent)

    def add(self, unit: bytes, *, dependent: bool) -> None:
        unit = unit[: BitReader.MAX_BYTES]
        key = kind, identifier = nal.nal_type(unit), set_id(unit)
        serves = self._served(unit) if kind == nal.PPS else set()
        if kind == nal.PPS and (dependent or serves == {nal.SUBSET_SPS}):
            self.apart[identifier] = unit
        elif self.shared.get(key) != unit:
            self.shared[key] = unit
            if nal.SUBSET_SPS in serves and not self.delimited:
                self.apart.pop(identifier, None)

    def base(self, pps_id: int) -> Active:
        return self._activate(nal.SPS, self.shared.get((nal.PPS, pps_id)) or self.apart.get(pps_id))

    def dependent(self, pps_id: int) -> Active:
        return self._activate(nal.SUBSET_SPS, self.apart.get(pps_id) or self.shared.get((nal.PPS, pps_id)))

    def _served(self, pps: bytes) -> set[int]:
        """The kinds of sequence parameter set that have the id which it names."""
        bits = BitReader(pps[1:8])
        _, sps_id = bits.ue("pic_parameter_set_id"), bits.ue("seq_parameter_set_id", 31)
        return {kind for kind in (nal.SPS, nal.SUBSET_SPS) if (kind, sps_id) in self.shared}

    def _activate(self, kind: int, unit: bytes | None) -> Active:
        if unit is None:
            raise BitstreamError("a picture parameter set is missing")
        pps = read_pps(unit)
        if (kind, pps.sps_id) not in self.shared:
            raise BitstreamError(f"a {'' if kind == nal.SPS else 'subset '}sequence parameter set is missing")
        return read_sps(self.shared[kind, pps.sps_id]), pps
