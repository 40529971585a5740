"""Finds the controller that --rc names."""

import sys
from importlib import import_module
from pathlib import Path

from mvrc._errors import InputError
from mvrc.rate._auto.controller import Auto
from mvrc.rate._interface import Controller


def load_controller(name: str | type[Controller]) -> type[Controller]:
    if not isinstance(name, str):
        return name
    if name == "auto":
        return Auto
    module, _, attribute = name.rpartition(":")
    if module:
        return _import_class(module, attribute)
    from mvrc.rate._papers import METHODS

    if name not in METHODS:
        raise InputError(f"--rc is {name!r}; choose from auto, {', '.join(METHODS)}, or give module:Class")
    return METHODS[name]


def _import_class(module: str, attribute: str) -> type[Controller]:
    folder = Path.cwd()
    if module.endswith(".py"):
        folder, module = Path(module).absolute().parent, Path(module).stem
    sys.path.append(str(folder))  # last, so that nothing there replaces an installed module
    try:
        found = getattr(import_module(module), attribute, None)
    except Exception as error:
        raise InputError(
            f"cannot import {module!r} for --rc ({error}); put it in this folder or on PYTHONPATH"
        ) from error
    finally:
        sys.path.remove(str(folder))
    if not (isinstance(found, type) and issubclass(found, Controller)):
        raise InputError(f"{module} has no subclass of mvrc.rate.Controller named {attribute!r}; check --rc")
    return found
