"""Quantities as people type them."""

import math
import re
from fractions import Fraction

from mvrc._errors import InputError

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
