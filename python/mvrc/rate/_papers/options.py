"""The `--rc-option KEY=VALUE` settings of the papers' controllers."""

import math
from collections.abc import Collection

from mvrc._errors import InputError
from mvrc.rate._interface import Stream


def check_names(stream: Stream, known: Collection[str]) -> None:
    for name in stream.options:
        if name not in known:
            raise InputError(f"this controller has no option {name!r}; it takes {', '.join(sorted(known))}")


def _parse(text: str) -> float:
    try:
        return float(text)
    except ValueError:
        return math.nan


def number(stream: Stream, name: str, low: float, high: float) -> float | None:
    if (text := stream.options.get(name)) is None:
        return None
    if not low <= (value := _parse(text)) <= high:
        raise InputError(f"the controller option {name} is {text!r}; give a number from {low:g} to {high:g}")
    return value


def choice(stream: Stream, name: str, allowed: tuple[str, ...]) -> str:
    """The first that is allowed is the default."""
    text = str(stream.options.get(name, allowed[0])).lower()
    if text not in allowed:
        raise InputError(f"the controller option {name} is {text!r}; give {' or '.join(allowed)}")
    return text


def shares(stream: Stream) -> list[float] | None:
    """`shares=2:1` as fractions of the rate, by view id."""
    if (text := stream.options.get("shares")) is None:
        return None
    parts = [_parse(part) for part in str(text).split(":")]
    if len(parts) != stream.views or not all(1e-6 <= part <= 1e6 for part in parts):
        example = ":".join(["2"] + ["1"] * (stream.views - 1))
        raise InputError(
            f"the controller option shares is {text!r}; give a positive number a view, such as {example}"
        )
    return [part / sum(parts) for part in parts]
