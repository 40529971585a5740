"""Describes the public interface of whichever mvrc is imported, as plain data."""

import dataclasses
import enum
import inspect
import typing

import mvrc


def _parameters(function):
    return {
        name: [each.kind.name, None if each.default is each.empty else repr(each.default)]
        for name, each in inspect.signature(function).parameters.items()
    }


def _attributes(kind):
    names = {name for name in dir(kind) if not name.startswith("_")}
    if dataclasses.is_dataclass(kind):
        names |= {field.name for field in dataclasses.fields(kind)}
    for base in (BaseException, tuple, int):
        names -= set(dir(base)) if issubclass(kind, base) else set()
    return sorted(names)


def describe(thing):
    """A function's parameters; a class's attributes, with the parameters of its constructor and methods."""
    if inspect.isfunction(thing):
        return {"calls": {"": _parameters(thing)}, "attributes": []}
    attributes = _attributes(thing)
    members = {name: getattr(thing, name, None) for name in attributes}
    calls = {name: _parameters(member) for name, member in members.items() if inspect.isroutine(member)}
    if not issubclass(thing, BaseException | enum.Enum):
        calls[""] = _parameters(thing)
    return {"calls": calls, "attributes": attributes}


def public_names():
    return {
        f"{module.__name__}.{name}": getattr(module, name)
        for module in (mvrc, mvrc.rate, mvrc.analysis)
        for name in module.__all__
    }


def is_described(thing):
    """Type aliases are not."""
    return inspect.isfunction(thing) or (inspect.isclass(thing) and not typing.get_origin(thing))


def results(folder):
    """One of each kind of result that the functions give and the package does not export."""
    report = mvrc.Report.load(folder / "report.json")
    summary = mvrc.encode_batch(folder / "jobs.toml", folder / "unwritten", dry_run=True, workers=1)
    return {
        "view of a report": report.views[0],
        "picture of a report": report.pictures[0],
        "job of a summary": summary.jobs[0],
        "verification": mvrc.verify(folder / "stereo.264"),
        "decoding": mvrc.decode(folder / "stereo.264", folder / "decoded"),
        "frame": next(iter(mvrc.read_views(folder / "stereo.264")))[0],
    }


def result_attributes(folder):
    return {name: _attributes(type(each)) for name, each in results(folder).items()}
