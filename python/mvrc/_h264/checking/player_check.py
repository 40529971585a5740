"""Whether a stream keeps to all that a kind of player asks beyond H.264."""

from array import array
from collections.abc import Iterator, Sequence
from fractions import Fraction

from mvrc._h264.checking.buffer_check import Part, declared_buffers, messages_for, part_of
from mvrc._h264.checking.demands import fits_buffer
from mvrc._h264.checking.prediction_check import PredictionCheck
from mvrc._h264.levels import LEVEL_BY_IDC
from mvrc._h264.parsing.messages import read_buffering_periods, read_messages, read_nesting
from mvrc._h264.parsing.parameters import SequenceParameters
from mvrc._h264.players import PlayerProfile
from mvrc._h264.reading.components import AccessUnit
from mvrc._h264.syntax import nal, sei
from mvrc._h264.syntax.hrd import CLOCK_HZ
from mvrc._h264.syntax.parameter_sets import HIGH, STEREO_HIGH
from mvrc._pictures.frames import BT709, UNSPECIFIED
from mvrc._units import format_rate

_NAMES: dict[Part, str] = {"base": "the base view", "dependent": "the dependent view", "all": "the stream"}


class PlayerCheck:
    """Give it each unit in coding order. Only the first fault of a kind is kept."""

    def __init__(self, player: PlayerProfile, fps: Fraction, *, sets_in_header: bool) -> None:
        """With `sets_in_header`, a container gives the parameter sets to a player that seeks."""
        self._player, self._fps, self._sets_in_header = player, fps, sets_in_header
        self._prediction = PredictionCheck(player, fps)
        self._bytes = {part: array("q") for part in _NAMES}  # of each frame
        self._faults: dict[str, str] = {}  # and where each was first met

    def add(self, unit: AccessUnit, frame: int) -> None:
        sequences = [picture.sps for picture in unit.pictures]
        if unit.key:
            self._faults |= dict.fromkeys(self._sequence_faults(sequences), "")
        nestings = [read_nesting(each) for each in unit.messages if each.kind == sei.NESTING]
        nested = [message for nesting in nestings for message in nesting.messages]
        for fault in (
            *self._prediction.faults(unit, {message.kind for message in (*unit.messages, *nested)}),
            *self._picture_faults(unit),
            *self._timing_faults(unit, sequences),
            *(self._framing_faults(unit) if self._player.disc_syntax else ()),
        ):
            self._faults.setdefault(fault, f" (first at frame {max(frame, 0)})")
        for part, sizes in self._bytes.items():
            size = nal.annex_b_size(part_of(unit, part))
            sizes.append(size + (sizes.pop() if unit.second_field and sizes else 0))

    def faults(self) -> list[str]:
        return [*(fault + place for fault, place in self._faults.items()), *self._rate_faults()]

    def _limits(self, part: Part) -> tuple[int, int]:
        player = self._player
        rate, size = (player.rate, player.buffer) if part == "all" else (player.view_rate, player.view_buffer)
        return int(rate), int(size)

    def _sequence_faults(self, sequences: Sequence[SequenceParameters]) -> Iterator[str]:
        player, base = self._player, sequences[0]
        if [sps.profile for sps in sequences] != [HIGH, STEREO_HIGH]:
            yield "it is not one High and one Stereo High view"
        if player.level_idc and any(sps.level_idc != player.level_idc for sps in sequences):
            yield f"its level is not {LEVEL_BY_IDC[player.level_idc].name}"
        (width, height), fps = base.size, base.timing.fps
        if fps is None:
            yield "it states no frame rate"
        elif (width, height, str(fps)) not in player.formats:
            yield f"{width}x{height} at {float(fps):.5g} frames a second is no format of the disc"
        for sps in sequences:
            vui = sps.vui
            if not sps.frames_only:
                yield "it is interlaced"
            if vui.sample_aspect not in (1, None):
                yield "its pixels are not square"
            if vui.full_range or {vui.matrix, vui.primaries, vui.transfer} - {BT709, UNSPECIFIED}:
                yield "its colours are not limited-range BT.709"
            if not sps.timing.nal_hrd:
                yield "a view declares no NAL buffer"
        for sps, part in declared_buffers(sequences):
            rate, size = self._limits(part)
            if any(hrd.bits_per_second > rate or hrd.size_bits > size for hrd in sps.timing.nal_hrd):
                yield f"{_NAMES[part]} declares more than {rate / 1e6:g} Mb/s or {size / 1e6:g} Mbit"

    def _picture_faults(self, unit: AccessUnit) -> Iterator[str]:
        player = self._player
        level = LEVEL_BY_IDC[player.level_idc or 62]
        for picture in unit.pictures:
            if len(picture.slices) < player.slices:
                yield f"a picture has fewer than {player.slices} slices"
            budget = level.mb_budget(picture.sps.macroblocks, self._fps, first=unit.index == 0)
            most = 384 * budget // (player.min_cr or 1)
            if player.min_cr and sum(len(each.nal_unit) for each in picture.slices) > most:
                yield f"a picture exceeds the {most} bytes that MinCR {player.min_cr} allows"

    def _timing_faults(self, unit: AccessUnit, sequences: Sequence[SequenceParameters]) -> Iterator[str]:
        for sps, part in declared_buffers(sequences):
            if not sps.timing.nal_hrd:
                continue
            by_kind = {message.kind: message for message in messages_for(unit, sps, part)}
            if sei.PICTURE_TIMING not in by_kind:
                yield "a picture lacks its timing SEI"
            if period := by_kind.get(sei.BUFFERING_PERIOD):
                longest = max(map(sum, read_buffering_periods(period, sps.timing)))
                if longest > CLOCK_HZ * self._player.delay_seconds:
                    yield f"a buffer's delay exceeds {self._player.delay_seconds:g} s"
            elif unit.key:
                yield "a key frame lacks its buffering period SEI"

    def _framing_faults(self, unit: AccessUnit) -> Iterator[str]:
        kinds = [nal.nal_type(coded) for coded in unit.nal_units]
        if kinds[0] != nal.DELIMITER:
            yield "an access unit lacks its delimiter"
        if nal.PREFIX in kinds:
            yield "it has prefix NAL units"
        if unit.key and not self._sets_in_header and not nal.PARAMETER_SETS.issubset(kinds):
            yield "a key frame lacks its parameter sets"
        for coded in unit.nal_units:
            messages = read_messages(coded) if nal.nal_type(coded) == nal.SEI else []
            if len({message.kind == sei.NESTING for message in messages}) > 1:
                yield "the SEI of both views share a NAL unit"

    def _rate_faults(self) -> Iterator[str]:
        for part, sizes in self._bytes.items():
            (rate, size), seconds = self._limits(part), len(sizes) / self._fps
            # A short clip can pass on the strength of a full buffer, so a view's mean counts too.
            if part != "all" and seconds >= 1 and (mean := float(8 * sum(sizes) / seconds)) > rate:
                yield f"{_NAMES[part]} takes {format_rate(mean)}, more than {rate / 1e6:g} Mb/s"
            elif not fits_buffer(sizes, rate, size, self._fps):
                yield f"{_NAMES[part]} overruns a buffer of {size / 1e6:g} Mbit at {rate / 1e6:g} Mb/s"
