"""The jobs that a folder holds, mirrored into the output folder."""

import os
import re
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path

from mvrc._batch.options import BatchOptions
from mvrc._batch.request import JobSettings, Request, with_format
from mvrc._batch.state import STATE_FOLDER
from mvrc._batch.view_names import MARKER, group_views
from mvrc._containers.patterns import natural_key
from mvrc._containers.suffixes import BASE_SUFFIXES, DEPENDENT_SUFFIX, MUXERS, is_image
from mvrc._containers.tracks.discs import repeats_another
from mvrc._errors import InputError
from mvrc._inputs.name_markers import packing_in_name

_VIDEOS = {*MUXERS, *BASE_SUFFIXES, DEPENDENT_SUFFIX, ".mov", ".qt", ".avi", ".webm", ".ts", ".m2ts", ".mts"}
_VIDEOS |= {".m2t", ".mpg", ".mpeg", ".m2v", ".vob", ".wmv", ".asf", ".flv", ".ogv", ".3gp", ".mxf", ".nut"}
_VIDEOS |= {".ivf", ".265", ".h265", ".hevc", ".dv", ".y4m", ".yuv", ".i420", ".ssif"}
_SYSTEM_FOLDERS = {"__MACOSX", "@eaDir", "$RECYCLE.BIN", "System Volume Information", "lost+found"}


@dataclass(frozen=True)
class _Video:
    name: str  # relative to the input folder, without an extension
    inputs: tuple[Path, ...]
    suffix: str = ""


@dataclass
class _Walk:
    root: Path
    output: Path
    found: list[_Video] = field(default_factory=list)
    passed_over: list[Path] = field(default_factory=list)

    def visit(self, folder: Path, above: tuple[Path, ...] = ()) -> None:
        real = folder.resolve()
        if real in above or real == self.output:  # a link back up, or this run's own results
            return
        try:
            entries = sorted(folder.iterdir(), key=natural_key)
        except OSError:
            self._add(folder, folder)  # as a job, which will fail with the reason
            return
        if above and folder / STATE_FOLDER in entries:  # another run's results
            self.passed_over.append(folder)
            return
        entries = [path for path in entries if path.name[0] != "." and path.name not in _SYSTEM_FOLDERS]
        folders = [path for path in entries if path.is_dir()]
        files = sorted(set(entries) - set(folders), key=natural_key)
        videos = [path for path in files if path.suffix.lower() in _VIDEOS]
        for path in videos:
            if not _is_dependent_half(path) and not repeats_another(path):
                self._add(path.with_suffix(""), path, path.suffix)
        used = {*videos} or self._add_images(folder, [path for path in files if is_image(path)])
        self.passed_over += [path for path in files if path not in used]
        for path in folders:
            self.visit(path, (*above, real))

    def _add(self, name: Path, path: Path, suffix: str = "") -> None:
        self.found.append(_Video("/".join(name.relative_to(self.root).parts), (path,), suffix))

    def _add_images(self, folder: Path, images: Sequence[Path]) -> set[Path]:
        """Returns the images that belong to a sequence."""
        series = {path: parts for path in images if (parts := _around_frame_number(path))}
        lengths = Counter(series.values())
        sequences = [parts for parts, length in lengths.items() if length > 1]
        names = [f"{before}_{Path('x' + after).stem[1:]}".strip(" ._-") for before, after in sequences]
        if len(sequences) > 1 and group_views(names):  # both cameras' images in one folder
            for name, parts in zip(names, sequences, strict=True):
                self._add(folder / name, folder / "%d".join(part.replace("%", "%%") for part in parts))
        elif sequences:
            # KITTI and EuRoC keep a camera's images in a subfolder named data.
            self._add(folder.parent if folder.name == "data" and folder != self.root else folder, folder)
        return {path for path, parts in series.items() if lengths[parts] > 1}


def _is_dependent_half(path: Path) -> bool:
    """A Blu-ray pair is read through its base file."""
    bases = map(path.with_suffix, BASE_SUFFIXES)
    return path.suffix.lower() == DEPENDENT_SUFFIX and any(base.is_file() for base in bases)


def _around_frame_number(path: Path) -> tuple[str, str] | None:
    unmarked = MARKER.sub(lambda marker: "x" * len(marker[0]), path.stem)
    numbers = list(re.finditer(r"\d+", unmarked))
    return (path.name[: numbers[-1].start()], path.name[numbers[-1].end() :]) if numbers else None


def _joined(found: Sequence[_Video], layout: str | None) -> Iterator[_Video]:
    """Views of one title become one entry."""
    # With a packed layout, cam1 and cam2 are more likely two stereo cameras.
    cameras = layout in (None, "mono")
    for suffix in dict.fromkeys(each.suffix.lower() for each in found):
        alike = [each for each in found if each.suffix.lower() == suffix]
        names = ["" if packing_in_name(each.inputs[0].name) else each.name for each in alike]
        titles = group_views(names, cameras=cameras)
        for title in titles:
            inputs = tuple(alike[index].inputs[0] for index in title.members)
            yield _Video(title.name, inputs, suffix)
        views = {index for title in titles for index in title.members}
        yield from (each for index, each in enumerate(alike) if index not in views)


def _distinct_names(found: Sequence[_Video]) -> Iterator[str]:
    """a.mp4 and a.mov keep their extensions, and whatever still clashes is numbered."""
    wanted = Counter(each.name.casefold() for each in found)
    taken = {name for name, count in wanted.items() if count == 1}
    for each in found:
        name, number = each.name, 1
        if wanted[name.casefold()] > 1:
            name = stem = each.name + each.suffix
            while name.casefold() in taken:
                name = f"{stem}-{(number := number + 1)}"
            taken.add(name.casefold())
        yield name


def scan_folder(
    folder: Path, output: Path, settings: JobSettings, options: BatchOptions
) -> tuple[list[Request], list[Path]]:
    """The jobs, and what was passed over."""
    root = folder.absolute()
    walk = _Walk(root, output.resolve())
    if root.resolve() == walk.output:
        raise InputError(f"{folder} is both the input and the output folder; write to another one")
    walk.visit(root)
    own_name = root.resolve().name or "output"
    found = [replace(each, name=each.name or own_name) for each in _joined(walk.found, settings.layout)]
    if not found:
        raise InputError(f"{folder} holds no video files or image sequences; check the path")
    found.sort(key=lambda each: natural_key(Path(each.name + each.suffix)))
    requests = []
    for each, name in zip(found, _distinct_names(found), strict=True):
        own, notes = settings, []
        if name != each.name:
            notes.append(f"Several inputs are named {each.name}, so this one is written as {name}.")
        if len(each.inputs) > 1:
            views = ", ".join(os.path.relpath(path, root) for path in each.inputs)
            notes.append(f"By their names, these are its views from left to right: {views}.")
            if settings.layout not in (None, "mono"):
                own = replace(settings, layout=None)
                notes.append("--layout is not applied, since each of these files is one view.")
        requests.append(
            Request(
                inputs=each.inputs,
                output=with_format(output / name, settings, options),
                settings=own,
                options=options,
                notes=tuple(notes),
                mirrored=True,
            )
        )
    return requests, walk.passed_over
