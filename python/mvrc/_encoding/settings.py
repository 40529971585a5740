"""The options of an encode, checked and in their units."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field, fields
from difflib import get_close_matches
from fractions import Fraction
from typing import Any

import numpy as np

from mvrc._encoding.presets import PRESETS
from mvrc._errors import InputError
from mvrc._pictures.source import InputOptions
from mvrc._structure.hierarchy import MAX_MINI_GOP
from mvrc._units import parse_bits, parse_bytes, parse_fps, parse_size
from mvrc.rate._interface import MAX_QP, Controller

DEFAULT_QUALITY = 23.0
DEFAULT_BJND_THRESHOLD = 5.0

_MODES = ("bitrate", "target_size", "quality", "qp")
_CHOICES = {"preset": tuple(PRESETS), "tune": ("perceptual", "psnr"), "fast_modes": ("bjnd", "off")}
_WHOLE_NUMBERS = {
    "passes": (1, 2),
    "keyint": (1, 100_000),
    "bframes": (0, MAX_MINI_GOP - 1),
    "frames": (1, 2**31),
    "threads": (1, 256),
    "slices": (1, 256),
}
_NUMBERS = {"quality": (0, MAX_QP), "qp": (0, MAX_QP), "bjnd_threshold": (0, 255), "asymmetry": (0, 17)}
_SWITCHES = ("cbr", "inter_view", "bluray", "swap_views")


def flag(name: str) -> str:
    return "--" + name.replace("_", "-")


@dataclass(frozen=True, kw_only=True)
class Settings:
    bitrate: int | None = None
    target_size: int | None = None
    quality: float | None = None
    qp: float | None = None
    maxrate: int | None = None
    bufsize: int | None = None
    cbr: bool = False
    passes: int = 1
    rc: str | type[Controller] = "auto"
    rc_options: Mapping[str, str] = field(default_factory=dict)
    preset: str = "medium"
    tune: str = "perceptual"
    asymmetry: float = 0.0
    fast_modes: str = "off"
    bjnd_threshold: float | None = None
    keyint: int | None = None
    bframes: int | None = None
    slices: int | None = None
    inter_view: bool = True
    bluray: bool = False
    threads: int | None = None
    frames: int | None = None
    layout: str | None = None
    swap_views: bool = False
    raw_size: tuple[int, int] | None = None
    fps: Fraction | None = None

    @classmethod
    def parse(cls, options: Mapping[str, object]) -> "Settings":
        """From the keywords of `mvrc.encode`, where None stands for the default."""
        names = [each.name for each in fields(cls)]
        for name in options.keys() - set(names):
            close = get_close_matches(name.replace("-", "_"), names, 1)
            raise InputError(
                f"there is no setting {name!r}; " + (f"did you mean {close[0]!r}?" if close else "see --help")
            )
        values = {name: _parse(name, value) for name, value in options.items() if value is not None}
        if not values.keys() & _MODES:
            values["quality"] = DEFAULT_QUALITY
        settings = cls(**values)
        settings._check_combination()
        return settings

    @property
    def has_target(self) -> bool:
        return self.bitrate is not None or self.target_size is not None

    @property
    def input_options(self) -> InputOptions:
        return InputOptions(self.layout, self.swap_views, self.raw_size, self.fps, self.frames)

    def as_json(self) -> dict[str, Any]:
        """All but the threads, which change nothing in the result."""
        values = {each.name: getattr(self, each.name) for each in fields(self) if each.name != "threads"}
        return values | {
            "rc": self.rc if isinstance(self.rc, str) else f"{self.rc.__module__}:{self.rc.__qualname__}",
            "rc_options": dict(self.rc_options),
            "raw_size": self.raw_size and list(self.raw_size),
            "fps": self.fps and str(self.fps),
        }

    def _check_combination(self) -> None:
        modes = [flag(name) for name in _MODES if getattr(self, name) is not None]
        if len(modes) > 1:
            raise InputError(f"{modes[0]} and {modes[1]} both set the rate; give one of them")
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
            raise InputError(f"{flag(name)} works only with --rc auto; leave one of them out")


def _parse(name: str, value: Any) -> Any:
    option = flag(name)
    if isinstance(value, np.generic):
        value = value.item()
    if name in ("bitrate", "maxrate", "bufsize"):
        return parse_bits(value, option)
    if name in _WHOLE_NUMBERS or name in _NUMBERS:
        return _number(name, value)
    if name in _CHOICES and value not in _CHOICES[name]:
        raise InputError(f"{option} is {value!r}; choose from {', '.join(_CHOICES[name])}")
    if name in _SWITCHES and not isinstance(value, bool):
        raise InputError(f"{option} is {value!r}; give true or false")
    if name == "rc" and not (
        isinstance(value, str) or (isinstance(value, type) and issubclass(value, Controller))
    ):
        raise InputError(
            f"--rc is {value!r}; give a method's name, module:Class, or a subclass of Controller"
        )
    if name == "rc_options":
        if not isinstance(value, Mapping):
            raise InputError(f"the controller's options are {value!r}; give names with their values")
        return {str(key): str(each) for key, each in value.items()}
    parser = {"target_size": parse_bytes, "raw_size": parse_size, "fps": parse_fps}.get(name)
    return parser(value, option) if parser else value


def _number(name: str, value: Any) -> float:
    whole = name in _WHOLE_NUMBERS
    least, most = (_WHOLE_NUMBERS if whole else _NUMBERS)[name]
    try:
        number = math.nan if isinstance(value, bool) else float(value)
    except (TypeError, ValueError):
        number = math.nan
    if not least <= number <= most or (whole and not number.is_integer()):
        raise InputError(f"{flag(name)} is {value!r}; give a {'whole ' * whole}number from {least} to {most}")
    return int(number) if whole else number
