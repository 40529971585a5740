"""Running a conversion: once, or twice where the rate needs it."""

import time
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, replace
from pathlib import Path
from tempfile import TemporaryDirectory

from mvrc._converting.codecs import CODECS
from mvrc._converting.encoder import CodedStream, Coding, PackedEncoder
from mvrc._converting.packing import pictures
from mvrc._converting.plan import Conversion
from mvrc._converting.settings import SPATIAL
from mvrc._converting.spatial import SpatialEncoder
from mvrc._converting.tags import ARRANGEMENTS
from mvrc._converting.writing import write_coded, write_uncompressed
from mvrc._files import atomic_output
from mvrc._pictures.frames import FrameSet
from mvrc._units import format_rate

Progress = Callable[[int, int | None], None]

_TOLERANCE = 0.03  # of the rate; these encoders come no nearer on a short clip
_SECOND_PASS_NOTE = "One pass missed the rate, so the video was encoded a second time."


@dataclass(frozen=True, kw_only=True)
class Converted:
    """The result of `mvrc.convert`. Rates are in bits a second, and count the video without its container."""

    output: str
    to: str
    codec: str | None  # None for .y4m
    width: int  # of the stored picture, which in spatial video is one eye
    height: int
    bit_depth: int
    fps: float
    frames: int
    bitrate: float
    target_bitrate: float | None
    rate_error: float | None  # (bitrate − target)/target
    seconds: float
    notes: list[str]  # what was inferred, converted or left out
    warnings: list[str]  # what was asked for and not reached


def encoded(conversion: Conversion, coding: Coding, frame_sets: Iterable[FrameSet]) -> CodedStream:
    """Its frames are coded as they are asked for."""
    format, to = conversion.format, conversion.to
    encoder = (
        SpatialEncoder(coding, format)
        if to == SPATIAL
        else PackedEncoder(coding, format, ARRANGEMENTS.get(to))
    )
    frames = encoder.coded(pictures(frame_sets, conversion.source.format, to))
    return CodedStream(encoder.headers, encoder.records, frames)


class _Passes:
    def __init__(self, conversion: Conversion, path: Path, progress: Progress | None) -> None:
        self._conversion, self._path, self._progress = conversion, path, progress
        self.planned, self._made = conversion.passes, 0
        self.frames = 0

    def _counted(self, frame_sets: Iterable[FrameSet]) -> Iterator[FrameSet]:
        length = self._conversion.source.frames
        before = self._made * self.frames
        for self.frames, frame_set in enumerate(frame_sets, 1):
            yield frame_set
            if self._progress:
                self._progress(before + self.frames, length and length * self.planned)
        self._made += 1

    def make(self, coding: Coding) -> float:
        """Returns the bit rate."""
        conversion = self._conversion
        source, frame_sets = conversion.source, self._counted(conversion.source.read())
        if conversion.muxer is None:
            packed = pictures(frame_sets, source.format, conversion.to)
            size = write_uncompressed(self._path, conversion.format, packed)
        elif coding.rehearsal:
            size = sum(len(frame.data) for frame in encoded(conversion, coding, frame_sets).frames)
        else:
            size = write_coded(self._path, conversion, encoded(conversion, coding, frame_sets))
        return float(8 * size * conversion.format.fps / self.frames)


def _at_a_rate(passes: _Passes, coding: Coding, folder: Path) -> float:
    target = coding.bitrate or 0
    with TemporaryDirectory(prefix=".mvrc-", dir=folder) as scratch:  # gigabytes, for a film
        coding = replace(coding, statistics=Path(scratch).absolute() / "statistics")
        rate = passes.make(replace(coding, rehearsal=passes.planned == 2))
        if passes.planned == 1 and abs(rate / target - 1) <= _TOLERANCE:
            return rate
        passes.planned = 2
        if CODECS[coding.codec].statistics_option:
            return passes.make(replace(coding, second_pass=True))
        return passes.make(replace(coding, bitrate=round(target * min(max(target / rate, 0.5), 2))))


def run(
    conversion: Conversion, *, progress: Progress | None = None, started: float | None = None
) -> Converted:
    started = started or time.perf_counter()
    coding = conversion.coding
    with atomic_output(conversion.output) as scratch:
        passes = _Passes(conversion, scratch, progress)
        if coding.bitrate and conversion.source.rereadable:
            rate = _at_a_rate(passes, coding, scratch.parent)
        else:
            rate = passes.make(coding)
    if passes.planned > conversion.passes:
        conversion = replace(conversion, notes=(*conversion.notes, _SECOND_PASS_NOTE))
    return outcome(conversion, passes.frames, rate, started)


def outcome(conversion: Conversion, frames: int, rate: float, started: float) -> Converted:
    coding, format, warnings = conversion.coding, conversion.format, list(conversion.source.warnings)
    error = rate / coding.bitrate - 1 if coding.bitrate else None
    if error is not None and abs(error) > _TOLERANCE:
        warnings.append(f"The encoder gave {format_rate(rate)}, not {format_rate(coding.bitrate or 0)}.")
    return Converted(
        output=str(conversion.output),
        to=conversion.to,
        codec=conversion.muxer and coding.codec,
        width=format.width,
        height=format.height,
        bit_depth=format.bit_depth,
        fps=float(format.fps),
        frames=frames,
        bitrate=rate,
        target_bitrate=coding.bitrate,
        rate_error=error,
        seconds=time.perf_counter() - started,
        notes=list(conversion.notes),
        warnings=warnings,
    )
