"""From spooled slices to a whole stream, whose level and buffer are checked against its real sizes."""

import math
from array import array
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import lru_cache
from itertools import chain, pairwise
from pathlib import Path

from mvrc._errors import InputError, MvrcError
from mvrc._h264.checking.demands import Demands, fits_buffer
from mvrc._h264.levels import LEVELS, VCL_FACTOR, Level
from mvrc._h264.parsing.parameters import read_sps
from mvrc._h264.reading.units import UnitParser
from mvrc._h264.syntax import nal
from mvrc._h264.syntax.bits import BitstreamError, require
from mvrc._h264.syntax.config import Hrd, StreamConfig
from mvrc._h264.syntax.hrd import (
    CLOCK_HZ,
    TICKS_PER_FRAME,
    BufferingPeriod,
    CodedPictureBuffer,
    PictureTiming,
)
from mvrc._h264.syntax.parameter_sets import POC_STEP, Sequences
from mvrc._h264.syntax.seal import Seal, Sealer
from mvrc._h264.writing.framing import FramedUnit, Framer, UnitTiming, plan_sequences
from mvrc._h264.writing.spool import CodedUnit, read_coding, read_spools
from mvrc._units import format_rate

_ANY_SEAL = Seal(0, 0, last=False)  # all have one size


def framed_bytes(config: StreamConfig, view_index: int, nal_units: Sequence[bytes]) -> int:
    """The size of one picture's NAL units in the byte stream. The unit's zero_byte counts on the first."""
    return sum(map(len, nal_units)) + len(nal.START_CODE) * len(nal_units) + (view_index == 0)


@lru_cache(maxsize=256)
def overhead_bytes(config: StreamConfig, *, idr: bool, key: bool, first: bool, closes_gop: bool) -> int:
    """What assembly adds to a unit's `framed_bytes`, filler for a constant rate apart.

    It is exact except in key units, which may be three bytes smaller with a buffer, and six if the level
    turns out too tight for a stereo stream's restrictions.
    """
    sequences = _declare(plan_sequences(config), level_idc=config.player.level_idc or LEVELS[-1].idc)
    timing, escapes = None, 0
    if config.hrd:
        # Pictures that wait for their output time enlarge the declared picture buffer.
        sequences = _declare(sequences, dpb_frames=config.max_references + config.reorder_frames)
        periods = [
            BufferingPeriod(1 << h.initial_delay_bits - 1 | 1, (1 << h.initial_delay_bits) - 1)
            for sps in sequences.sps
            if (h := sps.hrd) and key
        ]
        escapes = len(periods)  # these values need none, and the real ones may need one each
        timing = UnitTiming(
            PictureTiming(0 if first else TICKS_PER_FRAME, TICKS_PER_FRAME * config.reorder_frames), periods
        )
    slices = ((bytes([nal.SLICE]),),) * len(config.views)
    seal = _ANY_SEAL if closes_gop else None
    unit = Framer(config, sequences).frame(CodedUnit(0, idr, key, slices), timing, seal)
    framed = sum(framed_bytes(config, index, view) for index, view in enumerate(slices))
    return nal.annex_b_size(unit.nal_units) + escapes - framed


def view_buffers(config: StreamConfig) -> tuple[Hrd, ...]:
    """Where the player limits each view: the buffers for rate control to keep, the base view's first."""
    if config.hrd is None or config.player.view_rate == math.inf:
        return ()
    whole = config.hrd
    rate, size = config.player.view_share(whole.bits_per_second, whole.size_bits)
    base = Hrd(rate, size, min(size, whole.initial_bits * rate // whole.bits_per_second))
    # Rate control charges all that assembly adds to the base view, though some is the other view's.
    added = 8 * overhead_bytes(config, idr=True, key=True, first=True, closes_gop=True)
    left = min(whole.bits_per_second, int(config.player.view_rate) - math.ceil(added * config.format.fps))
    return base, replace(base, bits_per_second=left)


@dataclass(frozen=True, kw_only=True)
class AssembledStream:
    config: StreamConfig
    spools: tuple[Path, ...]
    sequences: Sequences
    level: str
    frames: int
    total_bytes: int  # as one Annex B stream, or as the two files of a Blu-ray pair together
    filler_bytes: int

    def units(self) -> Iterator[FramedUnit]:
        """In coding order, read from the spools anew on each call."""
        return _Assembly(self.config, self.sequences).units(read_spools(self.spools))


def assemble(config: StreamConfig, spools: Sequence[Path]) -> AssembledStream:
    """Raises InputError if the coded pictures break the buffer of `config`, or fit no level."""
    for spool in spools:
        if (coding := read_coding(spool)) and config.with_coding(coding) != config:
            raise MvrcError(
                f"{spool} was coded with other settings than the rest; delete it and encode again"
            )
    sequences = plan_sequences(config)
    demands = Demands(config.format, len(config.views))
    frames = _survey(config, sequences, read_spools(spools), demands)
    sequences = _declare(sequences, dpb_frames=max(demands.stored_frames, sequences.sps[0].dpb_frames))
    while True:  # again only if the level changes the size of the parameter sets
        assembly = _Assembly(config, sequences)
        demands.forget_bytes()
        dependent_bytes = array("q")
        for unit in assembly.units(read_spools(spools)):
            demands.add_bytes(unit.nal_units)
            dependent_bytes.append(nal.annex_b_size(unit.nal_units) - nal.annex_b_size(unit.base))
        _check_dependent_view(config, dependent_bytes)
        level = _lowest_level(config, sequences, demands)
        measured, sequences = sequences, _declare(sequences, level_idc=level.idc)
        if len(measured.write().subset_sps or b"") == len(sequences.write().subset_sps or b""):
            break
    return AssembledStream(
        config=config,
        spools=tuple(spools),
        sequences=sequences,
        level=level.name,
        frames=frames,
        total_bytes=demands.total_bytes,
        filler_bytes=assembly.filler_bytes,
    )


def _declare(
    sequences: Sequences, *, level_idc: int | None = None, dpb_frames: int | None = None
) -> Sequences:
    """`dpb_frames` is the base view's."""
    base, *subset = (replace(sps, level_idc=level_idc or sps.level_idc) for sps in sequences.sps)
    return replace(sequences, sps=[replace(base, dpb_frames=dpb_frames or base.dpb_frames), *subset])


def _survey(config: StreamConfig, sequences: Sequences, units: Iterable[CodedUnit], demands: Demands) -> int:
    """Read every header as a decoder will, and return the number of frames."""
    parser = UnitParser()
    parser.store.add_header(sequences.write().nal_units, ())
    frames = start = idr_frame = 0
    try:
        for coded in units:
            start = start if frames else coded.frame
            idr_frame = coded.frame if coded.idr else idr_frame
            unit = parser.parse([*chain.from_iterable(coded.nal_units)])
            if unit is None or unit.follows_cut or (unit.poc + 1) // POC_STEP != coded.frame - idr_frame:
                raise BitstreamError("frames are missing or repeated")
            require(not coded.idr or coded.frame - start == frames, "frames are missing or repeated")
            wait = coded.frame - start + config.reorder_frames - frames
            demands.add_pictures(unit, coded.frame - start, wait if config.hrd else None)
            frames += 1
        require(demands.is_complete, "frames are missing")
        require(frames, "there are no frames")
        require(demands.reorder_frames <= config.reorder_frames, "frames are reordered more than declared")
    except BitstreamError as error:
        raise MvrcError(f"the coded pictures make no valid stream ({error}); encode again") from error
    return frames


def _check_dependent_view(config: StreamConfig, unit_bytes: Iterable[int]) -> None:
    """No declared buffer holds it to the player's rate, and only `auto` does so by itself."""
    player = config.player
    if player.view_rate < math.inf and not fits_buffer(
        unit_bytes, int(player.view_rate), int(player.view_buffer), config.format.fps
    ):
        raise InputError(
            f"the dependent view exceeds the {player.view_rate / 1e6:g} Mb/s that {player.name} allows; "
            "use --rc auto or a lower rate"
        )


def _lowest_level(config: StreamConfig, sequences: Sequences, demands: Demands) -> Level:
    floor = sequences.sps[0].level_idc
    sets = sequences.write()
    declared = [read_sps(unit) for unit in (sets.sps, sets.subset_sps) if unit]
    candidates = [level for level in LEVELS if floor <= level.idc <= (config.player.level_idc or level.idc)]
    # A short clip can pass for a lower level on the strength of a full buffer. Players go by the rate.
    rate = max(demands.bitrate, config.hrd.bits_per_second if config.hrd else 0)
    for level in sorted(candidates, key=lambda level: rate > VCL_FACTOR * level.rate):
        if not any(demands.faults(level, declared)):
            return level
    fault = next(demands.faults(candidates[-1], declared))
    raise InputError(
        f"the stream breaks level {candidates[-1].name}: {fault}; lower the rate or raise the QP"
    )


class _Assembly:
    """One run through the units, with the state of the seal and of the buffers."""

    def __init__(self, config: StreamConfig, sequences: Sequences) -> None:
        self.filler_bytes = 0
        self._config = config
        self._framer = Framer(config, sequences)
        self._buffers = [CodedPictureBuffer(sps.hrd) for sps in sequences.sps if sps.hrd]
        self._period_start = 0

    def units(self, coded: Iterable[CodedUnit]) -> Iterator[FramedUnit]:
        sealer = Sealer(self._framer.parameter_sets.nal_units)
        start = 0
        for index, (unit, following) in enumerate(pairwise(chain(coded, [None]))):
            assert unit is not None
            start = start if index else unit.frame
            unit = unit._replace(frame=unit.frame - start)
            closes_gop = following is None or following.key
            timing = self._timing(unit, index) if self._buffers else None
            if self._config.hrd and self._config.hrd.cbr:
                unit = self._padded(unit, index, timing, _ANY_SEAL if closes_gop else None)
            sealer.add_unit(chain.from_iterable(unit.nal_units))
            seal = sealer.close_gop(last=following is None) if closes_gop else None
            framed = self._framer.frame(unit, timing, seal)
            if timing:
                self._deliver(framed, index, timing)
            yield framed

    def _removal(self, buffer: CodedPictureBuffer, index: int) -> Fraction:
        assert self._config.hrd
        delay = -(-CLOCK_HZ * self._config.hrd.initial_bits // self._buffers[-1].parameters.bits_per_second)
        return (
            Fraction(max(1, min(delay, buffer.parameters.longest_delay)), CLOCK_HZ)
            + index / self._config.format.fps
        )

    def _timing(self, unit: CodedUnit, index: int) -> UnitTiming:
        periods = [buffer.period_for(self._removal(buffer, index)) for buffer in self._buffers if unit.key]
        removal, output = index - self._period_start, unit.frame + self._config.reorder_frames - index
        if unit.key:
            self._period_start = index
        return UnitTiming(PictureTiming(TICKS_PER_FRAME * removal, TICKS_PER_FRAME * output), periods)

    def _padded(self, unit: CodedUnit, index: int, timing: UnitTiming | None, seal: Seal | None) -> CodedUnit:
        """Enough that a constant rate does not overflow the buffer."""
        whole, size = self._buffers[-1], nal.annex_b_size(self._framer.frame(unit, timing, seal).nal_units)
        if (excess := whole.excess_bits(8 * size, self._removal(whole, index + 1))) <= 0:
            return unit
        unit = self._framer.padded(unit, math.ceil(excess / 8))
        self.filler_bytes += nal.annex_b_size(self._framer.frame(unit, timing, seal).nal_units) - size
        return unit

    def _deliver(self, unit: FramedUnit, index: int, timing: UnitTiming) -> None:
        for layer, buffer in enumerate(self._buffers):
            whole, removal = buffer is self._buffers[-1], self._removal(buffer, index)
            size = nal.annex_b_size(unit.nal_units if whole else unit.base)
            buffer.deliver(8 * size, removal, timing.periods[layer] if timing.periods else None)
            if buffer.arrived > removal:
                hrd = buffer.parameters
                late = math.ceil((buffer.arrived - removal) * hrd.bits_per_second)
                name = "the buffer" if whole else "the base view's buffer"
                raise InputError(
                    f"frame {unit.frame} is {late} bits too large for {name} of {hrd.size_bits} bits "
                    f"at {format_rate(hrd.bits_per_second)}; raise --maxrate or --bufsize"
                )
