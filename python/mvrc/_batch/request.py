"""One job as the user asked for it, from whichever source, with its options checked."""

import os
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, fields
from difflib import get_close_matches
from pathlib import Path
from typing import Any

from mvrc._containers.suffixes import BASE_SUFFIXES, DEPENDENT_SUFFIX, MUXERS
from mvrc._encoding.settings import Settings
from mvrc._errors import InputError
from mvrc._inputs.layout import LAYOUTS
from mvrc.rate._loader import load_controller

OUTPUT_SUFFIXES = (*MUXERS, *BASE_SUFFIXES)
OPTIONS = (*(each.name for each in fields(Settings)), "format", "chunk_frames", "reports")
_RATE_MODES = frozenset({"bitrate", "target_size", "quality", "qp"})


@dataclass(frozen=True, kw_only=True)
class Options:
    settings: Settings
    suffix: str
    chunk_frames: int | None  # None to choose; 0 for no chunks
    reports: bool

    @classmethod
    def parse(cls, *layers: Mapping[str, Any]) -> "Options":
        """Each layer overrides those before it. A way to set the rate replaces any earlier way."""
        merged: dict[str, Any] = {}
        for layer in layers:
            check_keys(layer, OPTIONS)
            given = {name: value for name, value in layer.items() if value is not None}
            if given.keys() & _RATE_MODES:
                merged = {name: value for name, value in merged.items() if name not in _RATE_MODES}
            merged |= given
        kind, chunk = merged.pop("format", "mkv"), merged.pop("chunk_frames", None)
        reports = merged.pop("reports", False)
        suffix = "." + str(kind).lower().removeprefix(".")
        if suffix not in OUTPUT_SUFFIXES:
            raise InputError(f"--format is {kind!r}; choose from mkv, mp4 or 264")
        if chunk is not None and not str(chunk).isdecimal():
            raise InputError(f"--chunk-frames is {chunk!r}; give a whole number, or 0 for no chunks")
        if not isinstance(reports, bool):
            raise InputError(f"--reports is {reports!r}; give true or false")
        chunk_frames, settings = None if chunk is None else int(chunk), Settings.parse(merged)
        load_controller(settings.rc)  # this and the layout are refused now, not once for each job
        if settings.layout not in (None, *LAYOUTS):
            raise InputError(f"--layout is {settings.layout!r}; choose from {', '.join(LAYOUTS)}")
        return cls(settings=settings, suffix=suffix, chunk_frames=chunk_frames, reports=reports)


@dataclass(frozen=True, kw_only=True)
class Request:
    """Paths are absolute, since a worker may stand in another folder."""

    inputs: tuple[Path, ...]
    output: Path
    options: Options
    notes: tuple[str, ...] = ()
    mirrored: bool = False  # the output's name follows from the input's, and nobody chose it

    @property
    def report(self) -> Path | None:
        return self.output.with_name(self.output.name + ".json") if self.options.reports else None

    @property
    def files(self) -> list[Path]:
        """All that the job writes."""
        paired = self.options.settings.bluray and self.output.suffix.lower() in BASE_SUFFIXES
        dependent = self.output.with_suffix(DEPENDENT_SUFFIX) if paired else None
        return [path for path in (self.output, dependent, self.report) if path]


def check_keys(given: Iterable[str], known: Sequence[str]) -> None:
    for key in given:
        if key not in known:
            close = get_close_matches(str(key), known, 1)
            hint = f"did you mean {close[0]!r}?" if close else f"the keys here are {', '.join(known)}"
            raise InputError(f"there is no key {key!r}; {hint}")


def anchor_controller(layer: Mapping[str, Any], folder: Path) -> dict[str, Any]:
    """Names a user's controller by its file, if that lies in `folder`, so that any worker finds it."""
    module, colon, name = rc.rpartition(":") if isinstance(rc := layer.get("rc"), str) else ("", "", "")
    file = folder / (module.removesuffix(".py") + ".py")
    return {**layer, "rc": f"{file}:{name}"} if colon and file.is_file() else dict(layer)


def check_no_clashes(requests: Sequence[Request], summary: Path) -> None:
    """Case is ignored, as the file systems of Windows and macOS do."""

    def identity(path: Path) -> str:
        return os.path.realpath(path).casefold()

    read = {identity(path) for request in requests for path in request.inputs}
    written = set()
    for path in (*(path for request in requests for path in request.files), summary):
        if (name := identity(path)) in read:
            raise InputError(f"{path} is both an input and an output; write to another folder or name")
        if name in written:
            raise InputError(f"{path} would be written twice; give each job its own output")
        written.add(name)
