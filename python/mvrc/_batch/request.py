"""One job as the user asked for it, from whichever source, with its options checked."""

import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from mvrc._batch.options import MVC_SUFFIXES, BatchOptions
from mvrc._containers.suffixes import BASE_SUFFIXES, DEPENDENT_SUFFIX
from mvrc._converting.settings import SPATIAL, ConversionSettings, check_suffix
from mvrc._encoding.settings import RATE_MODES, Settings
from mvrc._errors import InputError
from mvrc._options import check_keys, flag
from mvrc.rate._loader import load_controller

KEYS = ConversionSettings.declared() | Settings.declared() | BatchOptions.declared()

JobSettings = Settings | ConversionSettings  # of mvrc encode, or with --to of mvrc convert


def parse_layers(*layers: Mapping[str, Any]) -> tuple[JobSettings, BatchOptions]:
    """Each layer overrides those before it. A way to set the rate replaces any earlier way."""
    merged: dict[str, Any] = {}
    for layer in layers:
        check_keys(layer, KEYS)
        given = {name: value for name, value in layer.items() if value is not None}
        if given.keys() & RATE_MODES:
            merged = {name: value for name, value in merged.items() if name not in RATE_MODES}
        merged |= given
    options = BatchOptions.parse(BatchOptions.among(merged))
    kind: type[JobSettings] = ConversionSettings if "to" in merged else Settings
    for name in merged:
        if name not in kind.declared() | options.declared():
            raise _misplaced(name)
    settings = kind.parse(kind.among(merged))
    if isinstance(settings, Settings):
        load_controller(settings.rc)  # so that it is refused now, and not once for each job
    elif options.reports:
        raise _misplaced("reports")
    return settings, options


def _misplaced(name: str) -> InputError:
    option, default, _ = KEYS[name]
    spelt = option.pair_flag or flag(f"no_{name}" if default is True else name)
    if name in ConversionSettings.declared():
        return InputError(f"{spelt} belongs to a conversion; give --to, or leave it out")
    return InputError(f"{spelt} belongs to MVC output, and --to writes none; leave one of them out")


def with_format(path: Path, settings: JobSettings, options: BatchOptions) -> Path:
    """For an output whose name has no extension yet."""
    spatial = isinstance(settings, ConversionSettings) and settings.to == SPATIAL
    return path.with_name(f"{path.name}.{options.format or ('mov' if spatial else 'mkv')}")


@dataclass(frozen=True, kw_only=True)
class Request:
    """Paths are absolute, since a worker may stand in another folder."""

    inputs: tuple[Path, ...]
    output: Path
    settings: JobSettings
    options: BatchOptions
    notes: tuple[str, ...] = ()
    mirrored: bool = False  # the output's name follows from the input's, and nobody chose it

    def __post_init__(self) -> None:
        if isinstance(self.settings, ConversionSettings):
            check_suffix(Path(self.output.name), self.settings)
        elif self.output.suffix.lower() not in MVC_SUFFIXES:
            raise InputError(f"{self.output.name} has no known extension for MVC; write .mkv, .mp4 or .264")

    @property
    def report(self) -> Path | None:
        return self.output.with_name(self.output.name + ".json") if self.options.reports else None

    @property
    def files(self) -> list[Path]:
        """All that the job writes."""
        bluray = isinstance(self.settings, Settings) and self.settings.bluray
        paired = bluray and self.output.suffix.lower() in BASE_SUFFIXES
        dependent = self.output.with_suffix(DEPENDENT_SUFFIX) if paired else None
        return [path for path in (self.output, dependent, self.report) if path]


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
