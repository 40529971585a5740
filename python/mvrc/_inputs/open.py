"""From whatever the user passed to a `Source`. PyAV is imported only for the forms that need it."""

import os
import sys
from collections.abc import Iterable, Sequence
from dataclasses import replace
from io import BufferedIOBase
from itertools import chain, islice
from pathlib import Path
from typing import Any, NamedTuple, cast

import numpy as np

from mvrc._containers.patterns import expand, natural_key
from mvrc._containers.pipe import HEAD_BYTES, Pipe
from mvrc._containers.suffixes import is_image
from mvrc._containers.tracks.discs import refuse_disc
from mvrc._errors import InputError
from mvrc._inputs import combine, fitting, offset
from mvrc._inputs.forms import arrays, planar
from mvrc._inputs.layout import LAYOUTS, unpack
from mvrc._pictures.clip import Clip
from mvrc._pictures.frames import MAX_VIEWS
from mvrc._pictures.source import InputOptions
from mvrc._units import AUTO

_RAW = {".yuv", ".raw", ".i420"}
_SELF_DESCRIBING = {".mkv", ".webm", ".mp4", ".m4v", ".mov", ".avi", ".ts", ".m2ts", ".mts", ".264", ".h264"}


class _Images(NamedTuple):
    name: str
    paths: list[Path]


def _is_path(value: object) -> bool:
    return isinstance(value, str | bytes | os.PathLike)


def _is_raw(name: str, options: InputOptions) -> bool:
    suffix = Path(name).suffix.lower()
    return suffix in _RAW or (options.raw_size is not None and suffix not in _SELF_DESCRIBING)


def _open_pipe(pipe: Pipe, options: InputOptions) -> Clip:
    if not pipe.head:
        raise InputError(f"{pipe.name} is empty; check what writes to it")
    if pipe.head.startswith(planar.Y4M_MAGIC):
        return planar.open_y4m(pipe, options)
    if _is_raw(pipe.name, options):
        return planar.open_raw(pipe, options)
    from mvrc._inputs.forms.movie import open_piped_movie

    return open_piped_movie(pipe, options)


def _open_file(path: Path, options: InputOptions, earlier_uses: int) -> list[Clip]:
    with path.open("rb") as file:
        head = file.read(HEAD_BYTES)
    if not head:
        raise InputError(f"{path} is empty; name a video file")
    if head.startswith(planar.Y4M_MAGIC):
        return [planar.open_y4m(path, options)]
    if _is_raw(path.name, options):
        return [planar.open_raw(path, options)]
    from mvrc._inputs.forms.geometry import with_matroska_crop
    from mvrc._inputs.forms.movie import open_movie
    from mvrc._inputs.mvc.clip import open_mvc

    if clip := open_mvc(path, options):
        return [with_matroska_crop(clip, path)]
    tracks = open_movie(path, options, earlier_uses=earlier_uses)
    return offset.trimmed(tracks) if options.offset is None else tracks


def _open_images(name: str, paths: Sequence[Path], options: InputOptions) -> Clip:
    if not any(map(is_image, paths)):
        inside = [path.name for path in sorted(paths, key=natural_key) if not path.name.startswith(".")]
        hint = f" (it holds {', '.join(inside[:3])}{' and more' * (len(inside) > 3)})" if inside else ""
        raise InputError(f"{name} holds no images{hint}; give a folder of images, or a file, for each view")
    from mvrc._inputs.forms.images import open_images

    return open_images(name, paths, options)


def _locate(given: Any) -> list[Any]:
    """A path as what is to be opened: a `Path`, a `Pipe` or `_Images`; or several, for a glob of videos."""
    name = os.fsdecode(given)
    if name == "-" and isinstance(given, str):
        if sys.stdin is None or sys.stdin.isatty():
            raise InputError("nothing is piped to standard input; pipe video in, or name a file")
        return [Pipe("standard input", cast(BufferedIOBase, sys.stdin.buffer))]
    path = Path(name)
    if name:
        refuse_disc(path)
    if name and path.is_dir():
        return [_Images(name, list(path.iterdir()))]
    if name and path.exists():
        return [path if path.is_file() else Pipe(name, path.open("rb"))]
    found = expand(name)
    if found is None:
        hint = "mvrc reads local files only" if "://" in name else "check the path"
        raise InputError(f"{name or repr(name)} does not exist; {hint}")
    if not found:
        raise InputError(f"no file matches {name}; check the pattern")
    return [_Images(name, found)] if any(map(is_image, found)) else list(found)


def _open(view: Any, earlier: Sequence[Any], options: InputOptions) -> list[Clip]:
    if isinstance(view, Path):
        return _open_file(view, options, sum(isinstance(each, Path) and each == view for each in earlier))
    if isinstance(view, Pipe):
        return [_open_pipe(view, options)]
    if isinstance(view, _Images):
        return [_open_images(view.name, view.paths, options)]
    return [arrays.open_view(f"view {len(earlier)}", view, options)]


def _check_view_count(views: Sequence[Any]) -> None:
    if not views:
        raise InputError("there is no input; give a file or an array for each view")
    if len(views) > MAX_VIEWS:
        images = all(_is_path(view) and is_image(Path(os.fsdecode(view))) for view in views)
        remedy = "name their folder, or quote the pattern" if images else "give fewer inputs"
        raise InputError(
            f"{len(views)} inputs would be {len(views)} views, and the limit is {MAX_VIEWS}; {remedy}"
        )


def _open_views(views: Sequence[Any], options: InputOptions) -> list[Clip]:
    _check_view_count(views)
    if sum(isinstance(view, str) and view == "-" for view in views) > 1:
        raise InputError("standard input can be only one of the inputs; use named pipes for the others")
    try:
        # Every pipe is opened before any is read, since one program may be writing them all.
        views = list(chain.from_iterable(_locate(view) if _is_path(view) else [view] for view in views))
        _check_view_count(views)
        if len(views) == 2 and all(isinstance(view, Path) for view in views):
            from mvrc._inputs.mvc.clip import open_mvc_pair

            if pair := open_mvc_pair(views[0], views[1], options):
                return [pair]
        options = replace(options, layout="mono") if len(views) > 1 else options
        clips = [clip for number, view in enumerate(views) for clip in _open(view, views[:number], options)]
        _check_view_count(clips)
        return clips
    except OSError as error:
        raise InputError(
            f"cannot read {error.filename or 'the input'}: {error.strerror}; check the path"
        ) from error


def _open_all(inputs: Any, options: InputOptions) -> list[Clip]:
    if _is_path(inputs) or (arrays.is_picture(inputs) and not isinstance(inputs, list)):
        return _open_views([inputs], options)
    if not isinstance(inputs, Iterable):
        raise InputError(f"the input is of type {type(inputs).__name__}; give paths, arrays or frames")
    items = inputs
    if isinstance(inputs, Sequence | np.ndarray):
        opening = list(islice(inputs, 1))
    else:
        rest = iter(inputs)
        opening = list(islice(rest, 1))
        items = chain(opening, rest)
    if opening and arrays.is_picture(opening[0]):
        return [arrays.open_view("the input", items, options)]
    if opening and arrays.is_frame_set(opening[0], inputs):
        return [arrays.open_frame_sets(items, options)]
    return _open_views(list(items if items is inputs else islice(items, MAX_VIEWS + 1)), options)


def open_source(inputs: Any, options: InputOptions) -> Clip:
    if options.layout is not None and options.layout not in LAYOUTS:
        raise InputError(f"--layout is {options.layout!r}; choose from {', '.join(LAYOUTS)}")
    if options.frames is not None and options.frames < 1:
        raise InputError(f"--frames is {options.frames}; give 1 or more")
    # Only where the first frames are all that is used, may the rest of a file go unread.
    wanted = None if options.start or options.offset is not None else options.frames
    clips = _open_all(inputs, replace(options, frames=wanted))
    size = clips[0].format.width, clips[0].format.height
    if options.raw_size not in (None, size):
        raise InputError(f"{clips[0].name} is {size[0]}x{size[1]} by its own account; leave out --raw-size")
    if len(clips) == 1:
        return fit_views(unpack(clips[0], options.layout, options.frames), options)
    if len({(clip.format.width, clip.format.height) for clip in clips}) > 1 and options.crop != AUTO:
        clips, options = (
            [fitting.in_size(clip, options) for clip in clips],
            replace(options, crop=None, scale=None),
        )
    try:
        return combine.finish(combine.join(clips, options), options)
    except combine.UnequalLengths:
        if wanted and all(clip.paths for clip in clips):  # the longer files were counted only in part
            open_source(inputs, replace(options, frames=None))
        raise


def fit_views(clip: Clip, options: InputOptions) -> Clip:
    """For a clip that holds all views."""
    return combine.finish(
        clip if options.offset is None else offset.aligned_within(clip, options.offset), options
    )
