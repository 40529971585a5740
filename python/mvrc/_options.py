"""Options, each declared once: as a field of a dataclass, annotated with its help and its parser.

    @dataclass(frozen=True, kw_only=True)
    class SoundOptions(Options):
        heading = "Sound"

        gain: Annotated[float, number(-20, 20, "DB", "How much louder.")] = 0

Each such class is one section of `--help`, and a command's settings inherit from those that it takes.
The flags, the keys of a job file, the parsing and the JSON form all follow from the fields. `--help` imports
these classes, so their modules must not import NumPy or PyAV.
"""

import math
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping
from dataclasses import dataclass, fields
from inspect import get_annotations
from typing import Any, ClassVar, NamedTuple, Self

from mvrc._errors import InputError


@dataclass(frozen=True)
class Option:
    metavar: str  # empty for a switch
    parse: Callable[[Any, str], Any]  # takes text or a Python value, and the flag to name in an error
    help: str
    default_text: str = ""  # for the help, where the field's default says too little
    pair_flag: str = ""  # a mapping is given by repeating this flag with KEY=VALUE
    changes_output: bool = True


def flag(name: str) -> str:
    return "--" + name.replace("_", "-")


def switch(help: str) -> Option:
    def parse(value: object, flag: str) -> bool:
        if not isinstance(value, bool):
            raise InputError(f"{flag} is {value!r}; give true or false")
        return value

    return Option("", parse, help)


def choice(names: Collection[str], help: str, default_text: str = "") -> Option:
    """`names` are in lower case, and the user's may be in any."""

    def parse(value: object, flag: str) -> str:
        if (name := str(value).strip().lower()) not in names:
            raise InputError(f"{flag} is {value!r}; choose from {', '.join(names)}")
        return name

    return Option("|".join(names), parse, help, default_text)


def _bounded(least: float, most: float, *, whole: bool) -> Callable[[Any, str], float]:
    def parse(value: Any, flag: str) -> float:
        try:
            number = math.nan if isinstance(value, bool) else float(value)
        except (TypeError, ValueError, OverflowError):
            number = math.nan
        if not least <= number <= most or (whole and not number.is_integer()):
            raise InputError(f"{flag} is {value!r}; give a {'whole ' * whole}number from {least} to {most}")
        return int(number) if whole else number

    return parse


def number(least: float, most: float, metavar: str, help: str, default_text: str = "") -> Option:
    return Option(metavar, _bounded(least, most, whole=False), help, default_text)


def whole(least: int, most: int, help: str, default_text: str = "") -> Option:
    return Option("N", _bounded(least, most, whole=True), help, default_text)


def check_keys(given: Iterable[object], known: Collection[str]) -> None:
    for key in given:
        if key not in known:
            from difflib import get_close_matches

            close = get_close_matches(str(key).replace("-", "_"), known, 1)
            hint = f"did you mean {close[0]!r}?" if close else f"the keys here are {', '.join(known)}"
            raise InputError(f"there is no key {key!r}; {hint}")


class Declared(NamedTuple):
    option: Option
    default: Any
    heading: str


@dataclass(frozen=True, kw_only=True)
class Options:
    heading: ClassVar[str]

    @classmethod
    def declared(cls) -> dict[str, Declared]:
        """By name: the class's own options, then those of each base in turn."""
        defaults = {field.name: field.default for field in fields(cls)}
        found: dict[str, Declared] = {}
        for group in cls.__mro__:
            for name, option in _annotated_options(group):
                found.setdefault(name, Declared(option, defaults[name], group.heading))  # type: ignore[attr-defined]
        return found

    @classmethod
    def among(cls, keywords: Mapping[str, Any]) -> dict[str, Any]:
        """Those of a function's arguments that are options of this class."""
        declared = cls.declared()
        return {name: value for name, value in keywords.items() if name in declared}

    @classmethod
    def parse(cls, given: Mapping[str, Any]) -> Self:
        """From text or Python values, where None stands for the default."""
        declared = cls.declared()
        check_keys(given, declared)
        values = {}
        for name, value in given.items():
            if value is not None:
                plain = value.item() if getattr(value, "shape", None) == () else value  # NumPy's scalars
                values[name] = declared[name].option.parse(plain, flag(name))
        return cls(**values).resolved()

    def resolved(self) -> Self:
        """Override this to refuse options that contradict each other, and to fill in what they imply."""
        return self

    def as_json(self) -> dict[str, Any]:
        """All options that bear on the output."""
        names = (name for name, each in self.declared().items() if each.option.changes_output)
        return {name: _as_json(getattr(self, name)) for name in names}


def _annotated_options(group: type) -> Iterator[tuple[str, Option]]:
    for name, annotation in get_annotations(group).items():
        yield from ((name, each) for each in getattr(annotation, "__metadata__", ()))


def _as_json(value: object) -> object:
    match value:
        case None | str() | int() | float():
            return value
        case Mapping():
            return dict(value)
        case tuple() | list():
            return list(map(_as_json, value))
        case type():
            return f"{value.__module__}:{value.__qualname__}"
    return str(value)
