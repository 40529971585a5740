"""NumPy arrays and iterators of frames, as clips."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import replace
from fractions import Fraction
from itertools import chain
from typing import Any

import numpy as np
from numpy.typing import NDArray

from mvrc._errors import InputError
from mvrc._inputs.sizes import check_picture_size
from mvrc._pictures import pixels
from mvrc._pictures.clip import Clip, Packing, frame_rate, read_once
from mvrc._pictures.frames import MAX_VIEWS, Frame, FrameSet, Plane, VideoFormat
from mvrc._pictures.source import InputOptions, Kept

_CHANNELS = (1, 3, 4)
_FORMS = "give H×W grey, H×W×3 RGB or (y, u, v) arrays"
_END = object()


def _is_array(value: object) -> bool:
    return hasattr(value, "__array__") or hasattr(value, "__array_interface__")


def is_picture(value: Any) -> bool:
    """Three planes of one size are not: they may as well be three grey views."""
    if _is_array(value):
        shape = np.shape(value)
        return len(shape) <= 2 or (len(shape) == 3 and shape[2] in _CHANNELS)
    if isinstance(value, tuple | list) and len(value) == 3 and all(map(_is_array, value)):
        y, u, v = map(np.shape, value)
        return isinstance(value, Frame) or (len(y) == 2 and y != u and u == v)
    return False


def _samples(array: NDArray[Any], where: str, depth: int, *, full_range: bool) -> Plane:
    if array.dtype == np.uint8:
        return pixels.to_depth(array, 8, depth, full_range=full_range)
    if array.dtype.kind == "u" and array.dtype.itemsize == 2:
        return pixels.to_depth(array, 16, depth, full_range=full_range)
    if array.dtype.kind != "f":
        raise InputError(f"{where} has {array.dtype} samples; give uint8, uint16, or floats from 0 to 1")
    if not (array.min() > -0.01 and array.max() < 1.01):
        raise InputError(
            f"{where} has {array.dtype} samples from {array.min():g} to {array.max():g}; "
            "give floats from 0 to 1, or uint8"
        )
    return np.asarray(np.rint(array.clip(0, 1) * np.float32(2**depth - 1)), pixels.sample_type(depth))


def _arrays(picture: Any, where: str) -> list[NDArray[Any]]:
    """One grey or RGB array, or three planes."""
    if _is_array(picture):
        array = np.asarray(picture)
        if not (array.size and array.ndim >= 2 and is_picture(array)):
            raise InputError(f"{where} has the shape {array.shape}; {_FORMS}")
        return [array[..., 0] if array.shape[2:] == (1,) else array[..., :3] if array.ndim == 3 else array]
    if not (isinstance(picture, tuple | list) and len(picture) == 3 and all(map(_is_array, picture))):
        raise InputError(f"{where} is of type {type(picture).__name__}; {_FORMS}")
    y, u, v = map(np.asarray, picture)
    fits = y.size and y.ndim == u.ndim == 2 and u.shape == v.shape
    if not (
        fits and all(part in (side, (side + 1) // 2) for side, part in zip(y.shape, u.shape, strict=True))
    ):
        raise InputError(
            f"{where} has planes of {y.shape}, {u.shape} and {v.shape}; give 4:2:0, 4:2:2 or 4:4:4"
        )
    return [y, u, v]


class _Pictures:
    """Converts pictures that are all like the first."""

    def __init__(self, name: str, first: Any, fps: Fraction, kept: Kept) -> None:
        where = f"the first frame of {name}"
        arrays = _arrays(first, where)
        height, width = arrays[0].shape[:2]
        check_picture_size(name, width, height, None)
        self._shape, self._count = arrays[0].shape, len(arrays)
        self._from_rgb: Callable[[Plane, str], Frame] | None = None
        grey = len(arrays) == 1 and arrays[0].ndim == 2
        kind = arrays[0].dtype
        depth = kept.bit_depth(16 if kind == np.uint16 else 8)
        self.format = VideoFormat(width, height, fps, full_range=grey, bit_depth=depth)
        self._depth = 16 if depth > 8 and arrays[0].ndim == 3 else depth  # FFmpeg rounds RGB
        self.notes: tuple[str, ...] = ("Grey keeps its full range.",) if grey else ()
        if kind == np.uint16 and 0 < arrays[0].max() < 1 << 12:
            raise InputError(
                f"{where} is uint16 but reaches only {arrays[0].max()}; scale it to 8 or 16 bits"
            )
        if kind != np.uint8:
            self.notes += (f"{kind} samples are rounded to {depth} bits.",)
        if arrays[0].ndim == 3:
            self._prepare_rgb(name, fps, kept)

    def _prepare_rgb(self, name: str, fps: Fraction, kept: Kept) -> None:
        import av

        from mvrc._pictures.normalising import Converter

        kind = "rgb24" if self._depth == 8 else "rgb48le"
        converter = Converter(
            name, av.VideoFrame(self.format.width, self.format.height, kind), fps, kept=kept
        )
        self.format, self.notes = converter.format, self.notes + converter.notes
        self._from_rgb = lambda rgb, where: converter(
            av.VideoFrame.from_ndarray(np.ascontiguousarray(rgb), format=kind), where
        )

    def __call__(self, picture: Any, where: str, *, copy: bool) -> Frame:
        arrays = _arrays(picture, where)
        if (arrays[0].shape, len(arrays)) != (self._shape, self._count):
            raise InputError(
                f"{where} is {len(arrays)} × {arrays[0].shape}, "
                f"but the first is {self._count} × {self._shape}; "
                "give pictures of one size and kind"
            )
        planes = [_samples(array, where, self._depth, full_range=len(arrays) == 1) for array in arrays]
        if self._from_rgb:
            return self._from_rgb(planes[0], where)
        planes = [plane.copy() for plane in planes] if copy else planes
        return Frame(*planes) if len(planes) == 3 else pixels.grey_frame(planes[0])


def _clip(name: str, items: Any, views_of: Callable[[Any], Sequence[Any]], options: InputOptions) -> Clip:
    """`views_of` gives the pictures in each of the `items`."""
    indexable = isinstance(items, Sequence | np.ndarray)
    rest = iter(items)
    opening = next(rest, _END)
    if opening is _END:
        raise InputError(f"{name} holds no frames; give at least one")
    views = len(views_of(opening))
    fps, notes = frame_rate(name, None, options.fps)
    like = views_of(opening)[0]
    pictures = _Pictures(name, like, fps, options.kept)

    def frame_sets(source: Iterable[Any], start: int) -> Iterator[FrameSet]:
        convert = _Pictures(name, like, fps, options.kept) if indexable else pictures
        for number, item in enumerate(source, start):
            where, found = f"frame {number} of {name}", views_of(item)
            if len(found) != views:
                raise InputError(f"{where} has {len(found)} views, but the first has {views}; give them all")
            yield tuple(convert(picture, where, copy=not indexable) for picture in found)

    def read(start: int, stop: int | None) -> Iterator[FrameSet]:
        return frame_sets((items[index] for index in range(len(items))[start:stop]), start)

    clip = Clip(
        name=name,
        format=pictures.format,
        reader=read,
        frames=len(items) if indexable else None,
        views=views,
        notes=notes + pictures.notes,
        tag=Packing("mono"),
    )
    if indexable:
        return clip
    first = next(frame_sets([opening], 0))  # copied now: another view's iterator may share the buffer
    return replace(clip, reader=read_once(name, chain([first], frame_sets(rest, 1))), rereadable=False)


def open_view(name: str, view: Any, options: InputOptions) -> Clip:
    """One view: an array of frames, a sequence of them or an iterator."""
    if is_picture(view):
        view = [view]
    elif _is_array(view):
        view = np.asarray(view)
    elif not isinstance(view, Iterable):
        raise InputError(f"{name} is of type {type(view).__name__}; give a path, an array or frames")
    return _clip(name, view, lambda picture: (picture,), options)


def open_frame_sets(frame_sets: Iterable[Any], options: InputOptions) -> Clip:
    return _clip("the input", frame_sets, lambda item: [item] if is_picture(item) else list(item), options)


def is_frame_set(first: Any, outer: object) -> bool:
    """Whether `first` holds a frame of each view, as `zip(left, right)` gives them, and not one view."""
    if isinstance(outer, tuple | np.ndarray):
        return False
    kinds = tuple if isinstance(outer, Sequence) else (tuple, list, np.ndarray)
    return isinstance(first, kinds) and 0 < len(first) <= MAX_VIEWS and is_picture(first[0])
