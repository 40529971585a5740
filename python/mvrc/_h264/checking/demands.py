"""What a coded stream asks of a decoder, to hold against the limits of a level (A.3, C.2, H.10.2.1)."""

from array import array
from collections.abc import Iterable, Iterator, Sequence
from fractions import Fraction
from itertools import pairwise

from mvrc._h264.levels import NAL_FACTOR, VCL_FACTOR, Level, max_slice_mbs, mvc_scale
from mvrc._h264.reading.pictures import Unit
from mvrc._h264.syntax import nal
from mvrc._h264.syntax.parameter_sets import Sequences
from mvrc._units import format_rate


class _Peak:
    """A quantity that has one limit in the first unit and another in the rest."""

    def __init__(self) -> None:
        self.first: int | None = None
        self.later = 0

    def add(self, value: int) -> None:
        if self.first is None:
            self.first = value
        else:
            self.later = max(self.later, value)

    def at(self, *, first: bool) -> int:
        return (self.first or 0) if first else self.later


class Demands:
    """Give each unit, in coding order, to both `add_pictures` and `add_bytes`."""

    def __init__(self, sequences: Sequences) -> None:
        self._format = sequences.sps[0].format
        self._macroblocks = self._format.mb_width * self._format.mb_height
        self._views = len(sequences.views)
        self.reorder_frames = 0
        self.stored_frames = 0  # of one view, for reference or for output
        self._dpb_frames = 0  # the same, with a picture that is kept only for other views
        self._slice_mbs = 0
        self._slices, self._unit_slices = _Peak(), _Peak()
        self._picture_bytes = _Peak()
        self._timed: set[int] = set()
        self._units = 0
        self.forget_bytes()

    def forget_bytes(self) -> None:
        self._unit_bytes = _Peak()
        self._vcl_bytes, self._framed_bytes = array("q"), array("q")

    @property
    def total_bytes(self) -> int:
        return sum(self._framed_bytes)

    @property
    def bitrate(self) -> float:
        return float(8 * self.total_bytes * self._format.fps / len(self._framed_bytes))

    def add_pictures(self, unit: Unit, output_delay: int | None) -> None:
        """With picture timing, frame f is shown when unit f + `output_delay` is decoded."""
        stored = unit.held | unit.waiting
        if output_delay is not None:
            self._timed = {
                frame for frame in (*self._timed, unit.frame) if frame + output_delay > self._units
            }
            stored |= self._timed
        self._units += 1
        self.reorder_frames = max(self.reorder_frames, len(unit.waiting))
        self.stored_frames = max(self.stored_frames, len(stored))
        self._dpb_frames = max(self._dpb_frames, len(stored | {unit.frame} if self._views > 1 else stored))

        counts = [len(picture.slices) for picture in unit.pictures]
        self._slices.add(max(counts))
        self._unit_slices.add(sum(counts))
        self._picture_bytes.add(max(sum(len(piece.nal) for piece in p.slices) for p in unit.pictures))
        for picture in unit.pictures:
            edges = [*(piece.header.first_mb for piece in picture.slices), self._macroblocks]
            self._slice_mbs = max(self._slice_mbs, *(end - start for start, end in pairwise(edges)))

    def add_bytes(self, nal_units: Sequence[bytes]) -> None:
        self._unit_bytes.add(sum(map(len, nal_units)))
        self._framed_bytes.append(nal.annex_b_size(nal_units))
        type_one = nal.SLICES | {nal.PREFIX, nal.FILLER}
        self._vcl_bytes.append(sum(len(unit) for unit in nal_units if nal.nal_type(unit) in type_one))

    def faults(self, level: Level, sequences: Sequences) -> Iterator[str]:
        """Each limit of `level` that the stream breaks, when it has these parameter sets."""
        yield from level.format_faults(self._format, self._views)
        base = sequences.sps[0]
        needed = max(self._dpb_frames, base.dpb_frames, base.max_references)
        room = level.dpb_pictures(self._macroblocks, self._views) // self._views
        if needed > room:
            yield f"{needed} stored pictures a view exceed the picture buffer's {room}"
        if base.max_vertical_mv > level.vertical_mv:
            yield f"vertical vectors of {base.max_vertical_mv} pixels exceed {level.vertical_mv}"
        if self._slice_mbs > (most := max_slice_mbs(level, self._macroblocks, self._views)):
            yield f"a slice of {self._slice_mbs} macroblocks exceeds {most}"
        for first in (True, False):
            yield from self._unit_faults(level, first=first)
        for hrd in filter(None, (sps.hrd for sps in sequences.sps)):
            if hrd.bits_per_second > NAL_FACTOR * level.rate or hrd.size_bits > NAL_FACTOR * level.buffer:
                rate = format_rate(hrd.bits_per_second)
                yield f"the declared buffer, {hrd.size_bits} bits at {rate}, exceeds the level's"
        for factor, sizes in ((VCL_FACTOR, self._vcl_bytes), (NAL_FACTOR, self._framed_bytes)):
            if not fits_buffer(sizes, factor * level.rate, factor * level.buffer, self._format.fps):
                yield f"the bit rate overruns the level's buffer at {format_rate(factor * level.rate)}"
                break

    def _unit_faults(self, level: Level, *, first: bool) -> Iterator[str]:
        budget = level.mb_budget(self._macroblocks, self._format.fps, first=first)
        for name, scale, size, slices in (
            ("picture", 1, self._picture_bytes, self._slices),
            ("unit", mvc_scale(self._views), self._unit_bytes, self._unit_slices),
        ):
            if size.at(first=first) > (most := 384 * scale * budget // level.min_cr):
                yield f"a {name} of {size.at(first=first)} bytes exceeds the {most} that MinCR allows"
            if slices.at(first=first) * level.slice_rate > scale * budget:
                yield f"a {name} of {slices.at(first=first)} slices exceeds what SliceRate allows"


def fits_buffer(unit_bytes: Iterable[int], bits_per_second: int, size_bits: int, fps: Fraction) -> bool:
    """Whether a buffer that starts full, and is filled at up to this rate, never runs dry."""
    size = fullness = size_bits * fps.numerator
    for count in unit_bytes:
        fullness -= 8 * count * fps.numerator
        if fullness < 0:
            return False
        fullness = min(size, fullness + bits_per_second * fps.denominator)
    return True
