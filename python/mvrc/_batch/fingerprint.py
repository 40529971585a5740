"""One value for all that decides a job's bytes, found without opening its input as video."""

import hashlib
import inspect
import json
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

from mvrc._batch.request import Request
from mvrc._containers.patterns import expand
from mvrc._containers.suffixes import BASE_SUFFIXES, DEPENDENT_SUFFIX, is_image
from mvrc._encoding.settings import Settings
from mvrc._errors import InputError
from mvrc.rate._loader import load_controller

# A few blocks of content are read as well, since copies and archives can keep or flatten times.
_SAMPLES = 16
_SAMPLE_BYTES = 4096
_BLURAY_PAIR = (*BASE_SUFFIXES, DEPENDENT_SUFFIX)


# Release 0.1.0 hashed its version and all of these settings. Doing the same, and adding a later setting only
# where it is used, keeps finished work finished across an upgrade.
_FIRST_VERSION = "0.1.0"
_FIRST_SETTINGS = """
    bitrate target_size quality qp maxrate bufsize cbr passes rc rc_options preset tune asymmetry fast_modes
    bjnd_threshold keyint bframes slices inter_view bluray frames layout swap_views raw_size fps
"""
# It also hashed the source file of a paper's controller, after the settings, so no digest can stand in for
# the text. These are those texts: data, which is never run.
_FIRST_CONTROLLERS = Path(__file__).with_name("first_controllers.json")


def fingerprint(request: Request) -> str:
    options, declared = request.options, request.settings.declared()
    settings = {
        name: value
        for name, value in request.settings.as_json().items()
        if name in _FIRST_SETTINGS.split() or getattr(request.settings, name) != declared[name].default
    }
    described = [_FIRST_VERSION, settings, options.chunk_frames, options.reports]
    digest = hashlib.sha256(json.dumps(described, sort_keys=True).encode() + _controller_source(request))
    try:
        for given in request.inputs:
            for index, path in enumerate(_files(given, request)):
                status = path.stat()
                digest.update(json.dumps([index, path.name, status.st_size, status.st_mtime_ns]).encode())
                if index == 0 or not is_image(path):
                    digest.update(_samples(path, status.st_size))
    except OSError as error:
        raise InputError(f"cannot read {error.filename}: {error.strerror}; check the path") from error
    return digest.hexdigest()[:32]


def _files(given: Path, request: Request) -> Iterator[Path]:
    """Nothing for a missing input, which opening it will explain."""
    if given.is_dir():
        yield from sorted(filter(is_image, given.iterdir()))
    elif given.is_file():
        yield given
        if given.suffix.lower() in _BLURAY_PAIR:
            halves = map(given.with_suffix, _BLURAY_PAIR)
            yield from (half for half in halves if half.is_file() and half not in (given, *request.files))
    elif given.exists():
        raise InputError(f"{given} is a pipe or a device, and a batch reads inputs again; save it to a file")
    else:
        yield from expand(str(given)) or ()


def _samples(path: Path, size: int) -> bytes:
    if size <= _SAMPLES * _SAMPLE_BYTES:
        return path.read_bytes()
    blocks = []
    with path.open("rb", buffering=0) as file:
        for index in range(_SAMPLES):
            file.seek(max(0, size - _SAMPLE_BYTES) * index // (_SAMPLES - 1))
            blocks.append(file.read(_SAMPLE_BYTES))
    return b"".join(blocks)


def _controller_source(request: Request) -> bytes:
    """Editing one's own controller changes the job."""
    if not isinstance(request.settings, Settings):
        return b""
    name = request.settings.rc
    if isinstance(name, str) and ":" not in name:
        first: dict[str, str] = json.loads(_FIRST_CONTROLLERS.read_bytes())
        return first.get(name, "").encode()
    with suppress(OSError, TypeError):  # as for a class typed at the prompt
        return Path(inspect.getfile(load_controller(name))).read_bytes()
    return b""
