"""Telling from their names which files are views of one title."""

import re
from collections import defaultdict
from collections.abc import Iterator, Sequence
from pathlib import Path, PurePosixPath
from typing import NamedTuple

_BOUNDARY = r"(?:(?<![^\W\d_])|(?-i:(?<=[a-z])(?=[A-Z])))"
MARKER = re.compile(
    rf"{_BOUNDARY}(?:(?P<side>left|right)(?:[ _-]?eye)?|(?P<letter>[lr])(?!\d)"
    r"|(?P<word>view|camera|cam|image(?=_0\d(?:/|$)))[ _-]?(?P<number>\d+))(?![^\W_])",
    re.IGNORECASE,
)
_SEPARATORS = " ._-"


class Title(NamedTuple):
    name: str  # the views' name without its marker; empty if nothing else is left
    members: list[int]  # left to right


def _meaning(marker: re.Match[str]) -> tuple[str, int]:
    """The kind of marker, and the view's place."""
    if marker["word"]:
        return marker["word"].lower(), int(marker["number"])
    return "side", int((marker["side"] or marker["letter"])[0] in "rR")


def _readings(name: str) -> Iterator[tuple[str, str, int]]:
    """Each way to take the name as a view's: the rest, with NUL for the marker; the kind; the place."""
    markers = list(MARKER.finditer(name))
    for marker in markers:
        alike = [other for other in markers if _meaning(other) == _meaning(marker)]  # as in left/a_L
        for blanked in ([marker], alike):
            rest = name
            for each in reversed(blanked):
                rest = f"{rest[: each.start()]}\0{rest[each.end() :]}"
            yield rest, *_meaning(marker)


def _without_marker(rest: str) -> str:
    parts = []
    for part in rest.split("/"):
        bare = re.sub(r"[ ._-]*[(\[]?\0[)\]]?", "", part).strip(_SEPARATORS)
        parts.append(bare if "\0" in part else part)
    return "/".join(filter(None, parts))


def group_views(names: Sequence[str], *, cameras: bool = True) -> list[Title]:
    """`names` are relative paths without extensions. Those that are in no title stand alone."""
    groups: dict[tuple[str, str], dict[int, int]] = defaultdict(dict)
    for index, name in enumerate(names):
        for rest, kind, place in _readings(name):
            if cameras or not kind.startswith("cam"):
                groups[rest, kind][index] = place
    titles, taken = [], set[int]()
    # Eyes go before cameras, so that cam1_L pairs with cam1_R; then the marker that stands last.
    for rest, kind in sorted(groups, key=lambda key: (key[1] != "side", -key[0].rindex("\0"))):
        places = groups[rest, kind]
        if len(set(places.values())) == len(places) > 1 and taken.isdisjoint(places):
            titles.append(Title(_without_marker(rest), sorted(places, key=places.__getitem__)))
            taken.update(places)
    return titles


def title_of(inputs: Sequence[Path]) -> str:
    """A name for the output of these inputs."""
    names = [(path.parent / path.stem if path.name else path).as_posix() for path in inputs]
    titles = group_views(names)
    name = PurePosixPath(titles[0].name if titles else names[0])
    if re.search(r"[*?]|%\d*d", name.name) and not inputs[0].exists():
        name = name.parent
    return name.name or "output"
