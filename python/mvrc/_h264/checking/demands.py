"""What a coded stream asks of a decoder, to hold against the limits of a level (A.3, C.2, H.10.2.1)."""

from array import array
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from fractions import Fraction
from itertools import pairwise

from mvrc._h264.levels import NAL_FACTOR, VCL_FACTOR, Level, max_slice_mbs, mvc_scale
from mvrc._h264.parsing.parameters import SequenceParameters
from mvrc._h264.parsing.slices import FRAME, starts_picture
from mvrc._h264.reading.components import AccessUnit
from mvrc._h264.reading.seals import looks_own
from mvrc._h264.syntax import nal
from mvrc._pictures.frames import VideoFormat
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

    def __init__(self, video: VideoFormat, views: int, *, timed: bool = True) -> None:
        """Unless the stream is `timed`, its frame rate is unknown, and no limit on a rate is applied."""
        self._format, self._views, self._is_timed = video, views, timed
        self._macroblocks = video.mb_width * video.mb_height
        self.reorder_frames = 0
        self.stored_frames = 0  # of one view, for reference or for output
        self._dpb_frames = 0  # the same, with a picture that is kept only for other views
        self._slice_mbs = 0
        self._slices, self._unit_slices = _Peak(), _Peak()
        self._due: dict[int, int] = {}  # frames in coding order: each, and the one at which it is shown
        self._waiting: dict[int, int] = {}  # by display order, the frames that follow one still to come
        self._shown: int | None = None
        self.forget_bytes()

    def forget_bytes(self) -> None:
        self._picture_bytes, self._unit_bytes = _Peak(), _Peak()
        self._vcl_bytes, self._framed_bytes = array("q"), array("q")

    @property
    def total_bytes(self) -> int:
        return sum(self._framed_bytes)

    @property
    def bitrate(self) -> float:
        return float(8 * self.total_bytes * self._format.fps / len(self._framed_bytes))

    @property
    def stored_pictures(self) -> int:
        """Of all views. No view predicts from the last, so it has none that is kept only for that."""
        return (self._views - 1) * self._dpb_frames + self.stored_frames

    @property
    def is_complete(self) -> bool:
        """Whether no frame waits for one that has not come."""
        return not self._waiting

    def add_pictures(self, unit: AccessUnit, frame: int, output_wait: int | None) -> None:
        """`frame` is its place in display order, or negative if it is never shown.

        With picture timing, it is shown when `output_wait` more frames have been decoded.
        """
        if frame >= 0 and not unit.second_field:
            self._shown = frame if self._shown is None else self._shown
            self._waiting[frame] = unit.index
            while self._waiting.pop(self._shown, None) is not None:
                self._shown += 1
            self._due[unit.index] = unit.index + (output_wait or 0)
            self._due = {index: due for index, due in self._due.items() if due > unit.index}
        for picture in unit.pictures:
            stored = {*picture.held, *self._waiting.values(), *self._due}
            self.stored_frames = max(self.stored_frames, len(stored))
            self._dpb_frames = max(
                self._dpb_frames, len(stored | {unit.index} if self._views > 1 else stored)
            )
        self.reorder_frames = max(self.reorder_frames, len(self._waiting))

        counts = [len(picture.slices) for picture in unit.pictures]
        self._slices.add(max(counts))
        self._unit_slices.add(sum(counts))
        for picture in unit.pictures:
            macroblocks = picture.sps.macroblocks // (1 if unit.header.structure == FRAME else 2)
            edges = [*(piece.first_address for piece in picture.slices), macroblocks]
            self._slice_mbs = max(self._slice_mbs, *(end - start for start, end in pairwise(edges)))

    def add_bytes(self, nal_units: Sequence[bytes], *, second_field: bool = False) -> None:
        pictures: list[int] = []
        for unit in nal_units:
            if nal.nal_type(unit) in nal.SLICES:
                pictures.append(len(unit) + (0 if starts_picture(unit) else pictures.pop()))
        self._picture_bytes.add(max(pictures))
        self._unit_bytes.add(sum(map(len, nal_units)))
        type_one = nal.SLICES | {nal.PREFIX, nal.FILLER}
        vcl_bytes = sum(len(unit) for unit in nal_units if nal.nal_type(unit) in type_one)
        for sizes, size in ((self._framed_bytes, nal.annex_b_size(nal_units)), (self._vcl_bytes, vcl_bytes)):
            sizes.append(size + (sizes.pop() if second_field and sizes else 0))

    def faults(self, level: Level, sequences: Sequence[SequenceParameters]) -> Iterator[str]:
        """Each limit of `level` that the stream breaks, when it has these parameter sets."""
        video = self._format if self._is_timed else replace(self._format, fps=Fraction(0))
        yield from level.format_faults(video, self._views)
        base = sequences[0]
        limits = base.vui.restrictions
        needed = max(self._dpb_frames, limits.dpb_frames if limits else 0, base.max_references)
        room = level.dpb_pictures(self._macroblocks, self._views) // self._views
        if needed > room:
            yield f"{needed} stored pictures a view exceed the picture buffer's {room}"
        vertical_mv = (1 << limits.log2_vertical_mv) // 4 if limits and looks_own(base) else 0
        if vertical_mv > level.vertical_mv:  # other encoders state a range wider than they use
            yield f"vertical vectors of {vertical_mv} pixels exceed {level.vertical_mv}"
        if self._slice_mbs > (most := max_slice_mbs(level, self._macroblocks, self._views)):
            yield f"a slice of {self._slice_mbs} macroblocks exceeds {most}"
        if not self._is_timed:
            return
        for first in (True, False):
            yield from self._unit_faults(level, first=first)
        for hrd in dict.fromkeys(hrd for sps in sequences for hrd in sps.timing.nal_hrd):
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
