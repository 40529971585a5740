"""Holding the GOPs of mvrc's own streams to their seals. Whole GOPs may be cut off, cut out or joined."""

from collections.abc import Iterable

from mvrc._h264.parsing.parameters import SequenceParameters, set_id
from mvrc._h264.reading.components import AccessUnit
from mvrc._h264.syntax.bits import require
from mvrc._h264.syntax.parameter_sets import LOG2_MAX_HORIZONTAL_MV
from mvrc._h264.syntax.seal import Seal, Sealer, is_seal, read_seal
from mvrc._h264.syntax.sei import Message

_COUNT_TURN = 1 << 24


def seal_among(messages: Iterable[Message]) -> Seal | None:
    return next((read_seal(message) for message in messages if is_seal(message)), None)


def looks_own(sps: SequenceParameters) -> bool:
    """Whether it has the choices that mvrc always makes. Other encoders could make them too."""
    vui = sps.vui
    limits = vui.restrictions and vui.restrictions[:4] == (True, 0, 0, LOG2_MAX_HORIZONTAL_MV)
    return bool(limits and vui.sample_aspect and vui.timing.fixed_rate and sps.frames_only)


def sealed_sets(unit: AccessUnit) -> list[bytes]:
    """The parameter sets of a key unit, in the order in which its seal sums them."""
    sequences = dict.fromkeys(picture.sps.nal_unit for picture in unit.pictures)
    used = {piece.pps.nal_unit for picture in unit.pictures for piece in picture.slices}
    return [*sequences, *sorted(used, key=set_id)]


class SealCheck:
    """Give it every unit in turn. An unsealed GOP is another encoder's, unless a sealed one has its SPS."""

    def __init__(self) -> None:
        self.changed_frame: int | None = None  # the last of the first GOP that fails its checksum
        self.cuts: set[int] = set()  # the key frames before which GOPs are missing, or another stream ends
        self.ends_early = False
        self._sealer: Sealer | None = None
        self._sets: list[bytes] = []
        self._key = self._gops = 0
        self._own_looking = False
        self._latest: Seal | None = None
        self._sealed: set[bytes] = set()  # the SPS of each GOP that has a seal,
        self._unsealed: set[bytes] = set()  # and of each that has none

    @property
    def found_any(self) -> bool:
        return bool(self._sealed)

    def add(self, unit: AccessUnit) -> None:
        seal = seal_among(unit.messages)
        if unit.key:
            self._close_unsealed()
            self._sets, self._key, self._own_looking = (
                sealed_sets(unit),
                unit.index,
                looks_own(unit.header.sps),
            )
            self._sealer = Sealer(self._sets)
            self._gops += 1
        require(self._sealer, "a GOP lacks its key frame")
        assert self._sealer
        if not (self._own_looking or self._sealed or seal):
            return  # summing another encoder's film would only cost time
        self._sealer.add_unit(unit.nal_units)
        if seal:
            found = self._sealer.close_gop(last=seal.last)
            if (
                seal.checksum != found.checksum or sealed_sets(unit) != self._sets
            ) and self.changed_frame is None:
                self.changed_frame = unit.index
            before = (seal.units - found.units) % _COUNT_TURN
            if self._latest and (self._latest.last or self._latest.units != before):
                self.cuts.add(self._key)
            self._sealed.add(self._sets[0])
            self._sealer, self._latest, self.ends_early = None, seal, not seal.last

    def finish(self, *, stereo: bool) -> None:
        if self._sealer:
            # A stream that is cut off inside its first GOP has lost its only seal.
            own = self._sets[0] in self._sealed or (self._own_looking and self._gops == 1 and stereo)
            require(not own, "it stops before its last seal")
        self._close_unsealed()

    def _close_unsealed(self) -> None:
        if self._sealer:
            self._unsealed.add(self._sets[0])
            self._latest = None
        require(not self._sealed & self._unsealed, "a GOP has lost its end, where its seal is")
