"""All that surrounds the slices of an access unit: delimiters, parameter sets, SEI and filler."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

from mvrc._h264.levels import plan_limits, quantise_hrd
from mvrc._h264.syntax import nal, sei
from mvrc._h264.syntax.config import Carriage, StreamConfig
from mvrc._h264.syntax.hrd import BufferingPeriod, HrdParameters, PictureTiming
from mvrc._h264.syntax.parameter_sets import BASE, DEPENDENT, Sequences, base_sps, picture_sets, subset_sps_id
from mvrc._h264.syntax.seal import Seal
from mvrc._h264.syntax.spare_sets import spare_sets_message
from mvrc._h264.writing.spool import CodedUnit

_DELIMITER = nal.nal_unit(nal.DELIMITER, b"\x50")  # primary_pic_type 2: I, P or B slices
_VIEW_DELIMITER = bytes([nal.VIEW_DELIMITER])


@dataclass(frozen=True, slots=True)
class FramedUnit:
    frame: int  # display order, from 0
    key: bool
    idr: bool
    base: list[bytes]  # what passes through the base view's buffer
    files: tuple[list[bytes], ...]  # its NAL units in each

    @property
    def nal_units(self) -> list[bytes]:
        return [coded for file in self.files for coded in file]

    def annex_b(self) -> bytes:
        return nal.annex_b(self.nal_units)


class UnitTiming(NamedTuple):
    picture: PictureTiming
    periods: Sequence[BufferingPeriod]  # one for each sequence parameter set in a key unit, else none


def plan_sequences(config: StreamConfig) -> Sequences:
    """The parameter sets at the lowest level possible, before the stream's own needs are known."""
    limits = plan_limits(config.format, len(config.views), config.player)
    whole = base = None
    if config.hrd:
        rate, size = quantise_hrd(config.hrd.bits_per_second, config.hrd.size_bits)
        whole = base = HrdParameters.declare(rate, size, cbr=config.hrd.cbr)
        if len(config.views) > 1:
            # A part of the stream fits the buffer that the whole fits, though not at a constant rate.
            base = HrdParameters.declare(*config.player.view_share(rate, size), cbr=False)
    sps = replace(
        base_sps(config),
        level_idc=limits.floor.idc,
        reorder_frames=config.reorder_frames,
        dpb_frames=max(config.max_references, config.reorder_frames),
        max_vertical_mv=limits.max_vertical_mv,
        hrd=base,
    )
    count = len(config.views)
    reordered, stored = count * config.reorder_frames, count * config.stored_frames
    subset = replace(
        sps,
        id=subset_sps_id(config),
        views=config.views,
        hrd=whole,
        reorder_frames=reordered,
        dpb_frames=stored,
    )
    return Sequences([sps, subset][:count], picture_sets(config))


class Framer:
    def __init__(self, config: StreamConfig, sequences: Sequences) -> None:
        self._delimited, self._carriage = config.player.disc_syntax, config.carriage
        self.parameter_sets = sequences.write()
        self._sps = sequences.sps
        self._views = [plan.view for plan in sequences.views]

    def padded(self, unit: CodedUnit, least_bytes: int) -> CodedUnit:
        """For a constant rate. The base view takes it all, where tsMuxer would put it anyway."""
        (*earlier, last), *others = unit.nal_units
        if self._carriage is Carriage.AVC1:
            ending = [last + nal.CABAC_ZERO_WORD * -(-least_bytes // len(nal.CABAC_ZERO_WORD))]
        else:
            ending = [last, nal.filler(max(least_bytes, nal.MIN_FILLER_BYTES))]
        return unit._replace(nal_units=((*earlier, *ending), *others))

    def frame(self, unit: CodedUnit, timing: UnitTiming | None, seal: Seal | None) -> FramedUnit:
        # Each NAL unit with its layer, in the order of a single stream (7.4.1.2.3, H.7.4.1.2.3).
        parts = [(BASE, _DELIMITER)] if self._delimited else []
        messages = self._sei(unit, timing, seal)
        if unit.key and self._carriage is not Carriage.AVC1:
            parts += [(BASE, coded) for coded in self.parameter_sets.base]
            if timing:  # JM crashes on a base view's buffering period that follows the subset SPS
                parts.append(messages.pop(0))
            parts += [(DEPENDENT, coded) for coded in self.parameter_sets.dependent]
        parts += messages
        parts += [(BASE, coded) for coded in unit.nal_units[0]]
        parts += [(DEPENDENT, coded) for view in unit.nal_units[1:] for coded in view]

        base, dependent = ([coded for layer, coded in parts if layer == each] for each in (BASE, DEPENDENT))
        paired = self._carriage is Carriage.PAIR
        files = (base, [_VIEW_DELIMITER, *dependent]) if paired else ([coded for _, coded in parts],)
        return FramedUnit(unit.frame, unit.key, unit.idr, base, files)

    def _sei(self, unit: CodedUnit, timing: UnitTiming | None, seal: Seal | None) -> list[tuple[int, bytes]]:
        groups: list[tuple[int, list[sei.Message]]] = []
        plain, nested = [], []
        for layer, sps in enumerate(self._sps):
            if timing and sps.hrd:
                if timing.periods:
                    period = sei.buffering_period(timing.periods[layer], sps.hrd, sps.id)
                    groups.append((layer, [sei.nested(period, self._views) if layer else period]))
                picture = sei.picture_timing(timing.picture, sps.hrd, pic_struct=sps.pic_struct)
                if layer:
                    nested.append(sei.nested(picture, self._views))
                else:
                    plain.append(picture)
        if unit.key and not unit.idr:
            plain.append(sei.recovery_point())
        if unit.key and self._carriage is Carriage.AVC1 and (spare := self.parameter_sets.dependent):
            plain.append(spare_sets_message(spare))
        if seal:
            plain.append(seal.message())
        groups += [(BASE, plain), (DEPENDENT, nested)]
        return [(layer, sei.sei_nal_unit(messages)) for layer, messages in groups if messages]
