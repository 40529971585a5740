"""Quantities as people type them."""

import math
import re
from fractions import Fraction

from mvrc._errors import InputError

AUTO = "auto"

_SECONDS: dict[str, int | Fraction] = {"h": 3600, "min": 60, "m": 60, "s": 1, "ms": Fraction(1, 1000)}
_QUANTITY = r"(\d+(?:\.\d*)?(?:e\+?\d{1,2})?|\.\d+)\s*([kmgt]i?)?\s*"
_POWERS = {"k": 1, "m": 2, "g": 3, "t": 4}


def _quantity(value: str | float, unit: str, option: str, examples: str) -> int:
    number = 0.0
    if isinstance(value, str):
        if match := re.fullmatch(f"{_QUANTITY}(?:{unit})?", value.strip().replace("_", ""), re.IGNORECASE):
            prefix = (match[2] or "").lower()
            number = float(match[1]) * (1024 if prefix.endswith("i") else 1000) ** _POWERS.get(prefix[:1], 0)
    elif isinstance(value, int | float) and not isinstance(value, bool):
        number = value
    if not (math.isfinite(number) and number >= 1):
        raise InputError(f"{option} is {value!r}; give a positive amount such as {examples}")
    return round(number)


def parse_bits(value: str | float, option: str) -> int:
    """Bits, or bits a second: 2M, 2 Mbps, 2000k, 2.5 Mbit/s."""
    if isinstance(value, str) and re.search(r"B(ps|/s)?\s*$", value):
        raise InputError(f"{option} is {value!r}, which counts bytes; give bits, such as 2M or 2 Mbps")
    return _quantity(value, r"(?:b|bits?)(?:ps|/s|/sec)?", option, "2M, 2 Mbps or 2000k")


def parse_bytes(value: str | float, option: str) -> int:
    """700MB, 4.7 GB, 650MiB."""
    return _quantity(value, r"b|bytes?", option, "700MB, 4.7GB or 650MiB")


def parse_size(value: str | tuple[int, int], option: str) -> tuple[int, int]:
    text = "x".join(map(str, value)) if isinstance(value, tuple | list) else str(value)
    match = re.fullmatch(r"\s*([1-9]\d{0,8})\s*[xX×]\s*([1-9]\d{0,8})\s*", text)
    if not match:
        raise InputError(f"{option} is {value!r}; give width and height, such as 1024x768")
    return int(match[1]), int(match[2])


def _joined(value: object, separator: str) -> str:
    text = separator.join(map(str, value)) if isinstance(value, tuple | list) else str(value)
    return "".join(text.lower().split())


def parse_scale(value: object, option: str) -> tuple[int, int]:
    """1280x720; or 1280x-1, where the side that follows from the other is given back as -1."""
    match = re.fullmatch(r"([1-9]\d{0,4}|-[12]|)[x×:]([1-9]\d{0,4}|-[12]|)", _joined(value, "x"))
    width, height = (max(int(side or -1), -1) for side in match.groups()) if match else (-1, -1)
    if width == height == -1:
        raise InputError(f"{option} is {value!r}; give width and height, such as 1280x720 or 1280x-1")
    if any(side > 0 and side % 2 for side in (width, height)):
        raise InputError(f"{option} is {value!r}; give even sides, which 4:2:0 needs")
    return width, height


def parse_crop(value: object, option: str) -> tuple[int, ...] | str:
    """W:H:X:Y as in FFmpeg, W:H for the middle, or auto."""
    text = _joined(value, ":").removeprefix("crop=")
    if text == AUTO:
        return AUTO
    if not re.fullmatch(r"[1-9]\d{0,8}[:x×][1-9]\d{0,8}([:+]\d{1,9}[:+]\d{1,9})?", text):
        raise InputError(
            f"{option} is {value!r}; give width:height:left:top, such as 1920:800:0:140, or auto"
        )
    return tuple(map(int, re.findall(r"\d+", text)))


def parse_offset(value: object, option: str) -> tuple[int, ...] | str:
    """Frames, for each view after the first; or auto."""
    text = _joined(value, ",").replace("−", "-")
    if text == AUTO:
        return AUTO
    if not all(re.fullmatch(r"[+-]?\d{1,9}(\.0*)?", part) for part in text.split(",")):
        raise InputError(f"{option} is {value!r}; give a whole number of frames, such as 5 or -5, or auto")
    return tuple(int(float(part)) for part in text.split(","))


def parse_time(value: object, option: str) -> Fraction:
    """Seconds: 90, 1:30.5, 01:02:03, 1m30s or 500ms."""
    text, number = _joined(value, ":"), r"\d{1,9}(?:\.\d*)?|\.\d+"
    if re.fullmatch(rf"{number}|(\d{{1,4}}:[0-5]?\d|\d{{1,6}}):[0-5]?\d(\.\d*)?", text):
        return sum(
            (Fraction(part) * 60**power for power, part in enumerate(text.split(":")[::-1])), Fraction(0)
        )
    part = rf"({number})(ms|h|min|m|s)"
    if re.fullmatch(f"(?:{part})+", text):
        return sum(
            (Fraction(amount) * _SECONDS[unit] for amount, unit in re.findall(part, text)), Fraction(0)
        )
    raise InputError(f"{option} is {value!r}; give seconds or a time, such as 90, 1:30.5 or 1:02:03")


def format_time(seconds: Fraction | float) -> str:
    minutes, milliseconds = divmod(round(1000 * seconds), 60_000)
    return f"{minutes // 60}:{minutes % 60:02}:{milliseconds / 1000:06.3f}"


def parse_fps(value: str | float | Fraction, option: str) -> Fraction:
    """25, 30000/1001; and 23.976, 29.97 or 59.94 for the NTSC rates that they abbreviate."""
    try:
        rate = Fraction(str(value).strip())
    except (ValueError, ZeroDivisionError):
        rate = Fraction(0)
    if not Fraction(1, 1000) <= rate <= 1000:
        raise InputError(f"{option} is {value!r}; give a rate from 0.001 to 1000, such as 25 or 30000/1001")
    for whole in (24, 30, 48, 60, 120):
        if abs(rate - Fraction(whole * 1000, 1001)) < Fraction(1, 200):
            return Fraction(whole * 1000, 1001)
    return rate.limit_denominator(100_000)


def format_rate(bits_per_second: float) -> str:
    if bits_per_second >= 1e6:
        return f"{bits_per_second / 1e6:.3f} Mb/s"
    return f"{bits_per_second / 1e3:.1f} kb/s"
