"""A set of files that appears whole or not at all, and the extra that pages need."""

from collections.abc import Iterable, Mapping
from contextlib import ExitStack
from importlib.util import find_spec
from pathlib import Path

from mvrc._errors import InputError
from mvrc._files import atomic_output, check_output


def require_extra(command: str, *modules: str) -> None:
    if missing := [name for name in modules if find_spec(name) is None]:
        raise InputError(
            f'{command} needs {" and ".join(missing)}; install mvrc\'s study extra: pip install ".[study]"'
        )


def check_folder(folder: Path, names: Iterable[str], inputs: Iterable[Path], overwrite: bool) -> None:
    if folder.exists() and not folder.is_dir():
        raise InputError(f"{folder} is a file; name a folder to write to")
    for name in names:
        check_output(folder / name, inputs=inputs, overwrite=overwrite)


def write_files(folder: Path, contents: Mapping[str, bytes | str]) -> None:
    with ExitStack() as stack:
        for name, content in contents.items():
            # File names that are not Unicode reach Python as lone surrogates.
            data = content.encode("utf-8", "backslashreplace") if isinstance(content, str) else content
            stack.enter_context(atomic_output(folder / name)).write_bytes(data)
