"""The options of a conversion. `mvrc._options` explains the declarations."""

from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Self

from mvrc._containers import suffixes
from mvrc._converting.codecs import CODECS, PRESETS
from mvrc._cores import ThreadOptions
from mvrc._errors import InputError
from mvrc._options import Option, Options, choice, flag, number, switch, whole
from mvrc._pictures.source import InputOptions, Kept
from mvrc._units import parse_bits

SPATIAL, ANAGLYPH = "spatial", "anaglyph"
TARGETS = ("sbs", "half-sbs", "tb", "half-tb", ANAGLYPH, SPATIAL)
MUXERS = {**suffixes.MUXERS, ".mov": "mov", ".y4m": None}
# What spatial video says of an input that says nothing: human eyes, and a screen that fills the view.
ASSUMED = {"baseline": 65.0, "fov": 65.0, "disparity": 0.0}

_MOST_BITS = 2**31 - 1  # the encoders count a rate in 32 bits
_QUALITIES = ", ".join(f"{codec.quality} for {name}" for name, codec in CODECS.items())


@dataclass(frozen=True, kw_only=True)
class TargetOptions(Options):
    heading = "Converting"

    to: Annotated[str | None, choice(TARGETS, "How the output holds the two eyes.")] = None
    codec: Annotated[
        str | None, choice(CODECS, "The video codec.", "h264; hevc for spatial and 10-bit video")
    ] = None
    sdr: Annotated[bool, switch("Write 8 bits, and tone-map HDR.")] = False


@dataclass(frozen=True, kw_only=True)
class EncoderOptions(Options):
    heading = "Rate and speed"

    quality: Annotated[
        float | None, number(0, 63, "Q", "The encoder's constant rate factor; lower is better.", _QUALITIES)
    ] = None
    bitrate: Annotated[
        int | None, Option("RATE", parse_bits, "Instead, the mean rate of both eyes together, such as 20M.")
    ] = None
    passes: Annotated[int, whole(1, 2, "2 shares --bitrate out better over a long title.")] = 1
    preset: Annotated[str, choice(PRESETS, "A slower one needs fewer bits for one quality.")] = "medium"
    keyint: Annotated[
        int | None,
        whole(2, 100_000, "The most frames from one key frame to the next.", "2 s for spatial, else 10 s"),
    ] = None


def _from_the_input(name: str) -> str:
    return f"the input's, or {ASSUMED[name]:g}"


@dataclass(frozen=True, kw_only=True)
class SpatialOptions(Options):
    heading = "Spatial video"

    baseline: Annotated[
        float | None,
        number(0.001, 1_000_000, "MM", "The distance between the lenses.", _from_the_input("baseline")),
    ] = None
    fov: Annotated[
        float | None, number(1, 179, "DEGREES", "The horizontal field of view.", _from_the_input("fov"))
    ] = None
    disparity: Annotated[
        float | None,
        number(
            -100,
            100,
            "PERCENT",
            "Push the scene back by this share of the width.",
            _from_the_input("disparity"),
        ),
    ] = None


@dataclass(frozen=True, kw_only=True)
class ConversionSettings(TargetOptions, EncoderOptions, SpatialOptions, InputOptions, ThreadOptions):
    @property
    def kept(self) -> Kept:
        return Kept(depth=not self.sdr, hdr=not self.sdr and self.to != ANAGLYPH)

    def resolved(self) -> Self:
        if self.to is None:
            raise InputError(f"--to is missing; choose from {', '.join(TARGETS)}")
        if self.to == SPATIAL and self.codec not in (None, "hevc"):
            raise InputError(f"spatial video is always HEVC; leave --codec {self.codec} out")
        for name in SpatialOptions.declared() if self.to != SPATIAL else ():
            if getattr(self, name) is not None:
                raise InputError(f"{flag(name)} belongs to --to spatial; leave it out")
        self._check_rate()
        return super().resolved()

    def _check_rate(self) -> None:
        if self.quality is not None and self.bitrate is not None:
            raise InputError("--quality and --bitrate both set the rate; give one of them")
        codec = CODECS[self.codec or "hevc"]  # either default has this range
        if self.quality is not None and not codec.best <= self.quality <= codec.worst:
            raise InputError(
                f"--quality is {self.quality:g}; give a number from {codec.best} to {codec.worst} here"
            )
        if self.bitrate is not None and not 2000 <= self.bitrate <= _MOST_BITS:
            raise InputError(f"--bitrate is {self.bitrate} bits a second; give from 2k to 2G, such as 20M")
        if self.passes == 2 and self.bitrate is None:
            raise InputError("--passes 2 shares a budget out; give --bitrate, or use one pass")
        if self.passes == 2 and not codec.statistics_option:
            raise InputError(f"--codec {self.codec} has no second pass; leave --passes out")


def check_suffix(output: Path, settings: ConversionSettings) -> None:
    muxer = MUXERS.get(output.suffix.lower(), "")
    if settings.to == SPATIAL and muxer not in ("mov", "mp4"):
        raise InputError(f"{output} cannot hold spatial video; end the name in .mov or .mp4")
    if muxer == "":
        raise InputError(f"{output} has no known output extension; end it in .mkv, .mp4, .mov or .y4m")
    if muxer == "mov" and settings.codec == "av1":
        raise InputError(f"{output} cannot hold AV1; end the name in .mkv or .mp4")
    for name in ("codec", "quality", "bitrate", "keyint") if muxer is None else ():
        if getattr(settings, name) is not None:
            raise InputError(f"{output} would be uncompressed; leave {flag(name)} out, or write .mkv or .mp4")
