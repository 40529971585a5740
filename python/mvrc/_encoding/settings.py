"""The options of an encode, checked and in their units. `mvrc._options` explains the declarations."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, Annotated, Self

from mvrc._cores import ThreadOptions
from mvrc._encoding.presets import PRESETS
from mvrc._encoding.tunes import TUNES
from mvrc._errors import InputError
from mvrc._options import Option, Options, choice, flag, number, switch, whole
from mvrc._pictures.source import InputOptions
from mvrc._structure.hierarchy import MAX_MINI_GOP
from mvrc._units import parse_bits, parse_bytes

if TYPE_CHECKING:
    from mvrc.rate import Controller

DEFAULT_QUALITY = 23.0
DEFAULT_BJND_THRESHOLD = 5.0
RATE_MODES = ("bitrate", "target_size", "quality", "qp")  # each sets the rate, so they exclude each other


def _parse_controller(value: object, flag: str) -> object:
    from mvrc.rate import Controller

    if isinstance(value, str):
        return value if ":" in value else value.lower()
    if not (isinstance(value, type) and issubclass(value, Controller)):
        raise InputError(
            f"{flag} is {value!r}; give a method's name, module:Class, or a subclass of Controller"
        )
    return value


def _parse_controller_options(value: object, flag: str) -> dict[str, str]:
    if not isinstance(value, Mapping):
        raise InputError(f"the controller's options are {value!r}; give names with their values")
    return {str(key): str(each) for key, each in value.items()}


@dataclass(frozen=True, kw_only=True)
class RateOptions(Options):
    heading = "Rate (give one of the first four)"

    bitrate: Annotated[
        int | None, Option("RATE", parse_bits, "The mean rate of all views together, such as 2M.")
    ] = None
    target_size: Annotated[
        int | None, Option("SIZE", parse_bytes, "The size of the whole file, such as 700MB.")
    ] = None
    quality: Annotated[
        float | None, number(0, 51, "Q", "Constant quality, 0 (best) to 51.", f"{DEFAULT_QUALITY:g}")
    ] = None
    qp: Annotated[float | None, number(0, 51, "QP", "A fixed QP for P pictures, 0 to 51.")] = None
    maxrate: Annotated[
        int | None, Option("RATE", parse_bits, "The rate that fills the decoder's buffer.")
    ] = None
    bufsize: Annotated[int | None, Option("BITS", parse_bits, "That buffer's size.", "one second")] = None
    cbr: Annotated[bool, switch("Hold --bitrate constant, with filler where needed.")] = False
    passes: Annotated[int, whole(1, 2, "2 shares the bits better over a long title.")] = 1
    rc: Annotated[
        "str | type[Controller]",
        Option(
            "NAME",
            _parse_controller,
            "The rate controller: auto, g012, jnd, sbrc, ubrc, iubrc, rrq, symmetric or module:Class.",
        ),
    ] = "auto"
    rc_options: Annotated[
        Mapping[str, str],
        Option(
            "KEY=VALUE",
            _parse_controller_options,
            "An option for that controller; may be repeated.",
            pair_flag="--rc-option",
        ),
    ] = field(default_factory=dict)

    @property
    def has_target(self) -> bool:
        return self.bitrate is not None or self.target_size is not None


@dataclass(frozen=True, kw_only=True)
class CodingOptions(Options):
    heading = "Speed and quality"

    preset: Annotated[str, choice(PRESETS, "A slower one needs fewer bits for one quality.")] = "medium"
    tune: Annotated[str, choice(TUNES, "What the bits are spent on: the eye, PSNR, or all the grain.")] = (
        "perceptual"
    )
    asymmetry: Annotated[
        float, number(0, 17, "QP", "Raise the right eye's QP by this, at most to the binocular threshold.")
    ] = 0.0
    fast_modes: Annotated[
        str, choice(("bjnd", "off"), "Try fewer modes where the other eye hides the error.")
    ] = "off"
    bjnd_threshold: Annotated[
        float | None, number(0, 255, "T", "For --fast-modes bjnd.", f"{DEFAULT_BJND_THRESHOLD:g}")
    ] = None


@dataclass(frozen=True, kw_only=True)
class StructureOptions(Options):
    heading = "Stream structure"

    keyint: Annotated[
        int | None, whole(1, 100_000, "The most frames from one key frame to the next.", "128")
    ] = None
    bframes: Annotated[
        int | None, whole(0, MAX_MINI_GOP - 1, f"The most B frames in a row, 0 to {MAX_MINI_GOP - 1}.")
    ] = None
    slices: Annotated[int | None, whole(1, 256, "Slices a picture.", "the fewest the level allows")] = None
    inter_view: Annotated[bool, switch("Predict no view from another.")] = True
    bluray: Annotated[bool, switch("Follow the known Blu-ray 3D limits.")] = False


@dataclass(frozen=True, kw_only=True)
class Settings(RateOptions, CodingOptions, StructureOptions, InputOptions, ThreadOptions):
    @property
    def input_options(self) -> InputOptions:
        return InputOptions(**InputOptions.among(vars(self)))

    def resolved(self) -> Self:
        modes = [flag(name) for name in RATE_MODES if getattr(self, name) is not None]
        if len(modes) > 1:
            raise InputError(f"{modes[0]} and {modes[1]} both set the rate; give one of them")
        if not modes:
            return replace(self, quality=DEFAULT_QUALITY).resolved()
        self._check_combination()
        return super().resolved()

    def _check_combination(self) -> None:
        if self.passes == 2 and not self.has_target:
            raise InputError(
                "--passes 2 shares a budget out; give --bitrate or --target-size, or use one pass"
            )
        if self.cbr and self.bitrate is None:
            raise InputError("--cbr needs the rate to hold; give --bitrate")
        if self.cbr and self.maxrate not in (None, self.bitrate):
            raise InputError("with --cbr the peak rate is --bitrate itself; leave --maxrate out")
        if self.bufsize and not (self.maxrate or self.cbr or self.bluray):
            raise InputError("--bufsize needs the rate that fills the buffer; give --maxrate or --cbr")
        if self.bitrate and self.maxrate and self.maxrate < self.bitrate:
            raise InputError("--maxrate is below --bitrate; raise the one or lower the other")
        if self.bjnd_threshold is not None and self.fast_modes != "bjnd":
            raise InputError("--bjnd-threshold belongs to --fast-modes bjnd; give that too")
        if self.rc == "auto":
            if self.rc_options:
                raise InputError("--rc auto has no --rc-option; name a controller with --rc, or leave it out")
            return
        used = [name for name in ("maxrate", "cbr", "bluray", "asymmetry") if getattr(self, name)]
        for name in used + ["passes"] * (self.passes == 2):
            from mvrc.rate import Auto
            from mvrc.rate._loader import load_controller

            if not issubclass(load_controller(self.rc), Auto):
                raise InputError(f"{flag(name)} works only with --rc auto or a subclass of it; leave one out")
