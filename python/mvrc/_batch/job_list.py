"""Jobs that are listed one by one, in a TOML file or as Python mappings."""

import os
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path, PureWindowsPath
from typing import Any
from unicodedata import normalize

from mvrc._batch.request import KEYS, Request, anchor_controller, parse_layers, with_format
from mvrc._batch.toml_text import parse_toml
from mvrc._batch.view_names import title_of
from mvrc._errors import InputError
from mvrc._options import check_keys

JOB_FILE_VERSION = 1
_LARGEST_FILE = 1 << 26
_SYNONYMS = {"job": "jobs", "input": "inputs"}


@contextmanager
def _located(place: object) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        raise InputError(f"{place}: {error}") from error


def read_job_file(path: Path, output: Path, given: Mapping[str, Any]) -> list[Request]:
    """`given` overrides the file's defaults, and a job's own keys override both."""
    try:
        with path.open("rb") as file:
            data = file.read(_LARGEST_FILE + 1)
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}; name a folder or a job file") from error
    if len(data) > _LARGEST_FILE or (path.suffix.lower() != ".toml" and b"\0\0\0\0" in data):
        raise InputError(f"{path} is not a job file; name a folder or a .toml file, or use mvrc encode")
    folder = path.absolute().parent
    with _located(path):
        document = _table(parse_toml(data))
        version = document.get("version", JOB_FILE_VERSION)
        if str(version) != str(JOB_FILE_VERSION):
            raise InputError(f"version is {version!r}, and this mvrc reads {JOB_FILE_VERSION}; upgrade mvrc")
        for key in document.keys() & {*KEYS, "inputs", "output"}:
            raise InputError(f"{key} stands outside any table; put it under [defaults] or [[jobs]]")
        check_keys(document, ("version", "defaults", "jobs"))
        with _located("[defaults]"):
            defaults = anchor_controller(_table(document.get("defaults", {})), folder)
            check_keys(defaults, KEYS)
        if not isinstance(jobs := document.get("jobs"), list) or not jobs:
            raise InputError("there are no jobs; start each with a line [[jobs]], in double brackets")
        return listed_jobs(jobs, folder, output, defaults, given)


def listed_jobs(
    jobs: Iterable[object], folder: Path, output: Path, *layers: Mapping[str, Any]
) -> list[Request]:
    """Inputs are relative to `folder`, and outputs to `output`."""
    requests = []
    for number, job in enumerate(jobs, 1):
        with _located(f"job {number}"):
            own = anchor_controller(_table(job), folder)
            check_keys(own, ("inputs", "output", *KEYS))
            names, target = own.pop("inputs", None), own.pop("output", None)
            if not names:
                raise InputError('it has no inputs; add inputs = ["left.mp4", "right.mp4"], or one file')
            names = names if isinstance(names, list | tuple) else [names]
            inputs = tuple(_path(name, "an input", folder) for name in names)
            settings, options = parse_layers(*layers, own)
            path = output / title_of(inputs) if target is None else _path(target, "the output", output)
            if target is None or not path.suffix:
                path = with_format(path, settings, options)
            requests.append(Request(inputs=inputs, output=path, settings=settings, options=options))
    return requests


def _table(value: object) -> dict[str, Any]:
    """Keys may be spelt as on the command line, and in capitals."""
    if not isinstance(value, Mapping):
        raise InputError(f"{value!r} is not a table; give keys with their values")
    table: dict[str, Any] = {}
    for spelt, each in value.items():
        key = str(spelt).strip().lower().lstrip("-").replace("-", "_")
        key = _SYNONYMS.get(key, key)
        if key.startswith("no_") and key[3:] in KEYS and isinstance(each, bool):
            key, each = key[3:], not each
        if key in table:
            raise InputError(f"{key} is given twice; keep one")
        table[key] = each
    return table


def _path(name: object, role: str, folder: Path) -> Path:
    if isinstance(name, os.PathLike):
        return folder / Path(name)
    if not isinstance(name, str) or not name.strip() or "\0" in name:
        shown = repr(name) if isinstance(name, str | int | float) else f"of type {type(name).__name__}"
        raise InputError(f"{role} is {shown}; give a path, as text")
    if os.path.lexists(folder / name):
        return folder / name
    if os.name != "nt" and not name.startswith("/") and PureWindowsPath(name).is_absolute():
        raise InputError(f"{name} is on a Windows drive or share; give it relative to the job file")
    text = os.path.expanduser(name.strip().replace("\\", "/"))  # noqa: PTH111, Path's may raise
    # macOS stores accents as letters of their own, and editors do not.
    spellings = (folder / normalize(form, text) for form in ("NFC", "NFD"))
    return next(filter(os.path.lexists, (folder / text, *spellings)), folder / text)
