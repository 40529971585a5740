"""One frame's JND, BJND, disparity and motion, as pictures and as arrays."""

import io
from collections.abc import Iterator, Sequence
from itertools import islice
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from mvrc import analysis
from mvrc._errors import InputError
from mvrc._pictures.frames import Frame, Plane
from mvrc._pictures.source import Source
from mvrc._study.outputs import check_folder, write_files
from mvrc._study.pictures import Rgb, png

FORMAT_VERSION = 1
ARRAYS = "maps.npz"

_MOTION_RADIUS = 32
_MATCH_WINDOW = 15
_DARK_TO_BRIGHT = [(0, 0, 20), (90, 20, 110), (200, 60, 80), (250, 150, 20), (255, 255, 190)]
_BLUE_TO_RED = [(20, 40, 130), (70, 150, 220), (245, 245, 245), (240, 130, 80), (130, 10, 30)]
_CLASS_TINTS = np.array([(0, 0, 0), (125, 20, 0), (0, 50, 125)])


class Map(NamedTuple):
    values: NDArray[Any]
    picture: Rgb
    legend: str


def _coloured(values: NDArray[Any], low: float, high: float, ramp: Sequence[Sequence[int]]) -> Rgb:
    stops = np.linspace(low, high, len(ramp))
    return np.dstack([np.interp(values, stops, channel) for channel in zip(*ramp, strict=True)]).astype(
        np.uint8
    )


def _levels(values: NDArray[Any], high: int, what: str) -> Map:
    legend = f"{what}: dark 0 to bright {high} grey levels; mean {values.mean():.2f}"
    return Map(values, _coloured(values, 0, high, _DARK_TO_BRIGHT), legend)


def _enlarged(blocks: NDArray[Any], size: int, luma: Plane) -> NDArray[Any]:
    return blocks.repeat(size, 0).repeat(size, 1)[: luma.shape[0], : luma.shape[1]]


def _arrows(luma: Plane, vectors: NDArray[np.int32]) -> Rgb:
    picture = np.dstack([luma // 2] * 3)
    centres = 16 * np.indices(vectors.shape[:2]) + 8
    last = np.reshape(luma.shape, (2, 1, 1)) - 1
    for along in np.linspace(1, 0, _MOTION_RADIUS + 1):
        rows, columns = np.clip(np.rint(centres + along * vectors.transpose(2, 0, 1)[::-1]), 0, last).astype(
            int
        )
        picture[rows, columns] = (255, 210, 40) if along else (255, 255, 255)
    return picture


def _monocular(luma: Plane) -> Iterator[tuple[str, Map]]:
    yield "jnd", _levels(analysis.pixel_jnd(luma), 12, "pixel JND")
    classes = analysis.block_classes(luma)
    tinted = (luma[..., None] // 2 + _enlarged(_CLASS_TINTS[classes], 8, luma)).astype(np.uint8)
    yield "classes", Map(classes, tinted, "block classes: grey plain, red edge, blue texture")


def _binocular(luma: Plane, other: Plane, reach: int) -> Iterator[tuple[str, Map]]:
    shifts = analysis.stereo_match(
        luma, other, min_disparity=-reach, max_disparity=reach, window=_MATCH_WINDOW
    )
    scale = max(int(np.percentile(np.abs(shifts), 90)), 1)  # false matches would set a wider one
    legend = f"disparity: blue -{scale} to red +{scale} pixels; median {np.median(shifts):g}"
    yield "disparity", Map(shifts, _coloured(shifts, -scale, scale, _BLUE_TO_RED), legend)
    yield "bjnd", _levels(analysis.bjnd(other, disparity=shifts), 12, "BJND")


def _temporal(luma: Plane, following: Plane) -> Iterator[tuple[str, Map]]:
    vectors, mad = analysis.motion_search(luma, following, radius=_MOTION_RADIUS)
    legend = f"motion to the next frame: mean {np.hypot(vectors[..., 0], vectors[..., 1]).mean():.2f} pixels"
    yield "motion", Map(vectors, _arrows(luma, vectors), legend)
    residual = _levels(mad, 16, "MAD after motion")
    yield "mad", residual._replace(picture=_enlarged(residual.picture, 16, luma))


def _maps(frames: Sequence[tuple[Frame, ...]], reach: int) -> Iterator[tuple[str, Map]]:
    lumas = [frame.y for frame in frames[0]]
    for view, luma in enumerate(lumas):
        found = list(_monocular(luma))
        if len(lumas) > 1:
            found += _binocular(luma, lumas[view - 1 if view else 1], reach)
        if len(frames) > 1:
            found += _temporal(luma, frames[1][view].y)
        yield from ((f"view{view}_{name}", item) for name, item in found)


def draw_maps(
    source: Source, folder: Path, *, frame: int = 0, max_disparity: int | None = None, overwrite: bool = False
) -> list[str]:
    """Writes the pictures and the arrays, and returns a line about each."""
    width = source.format.width
    reach = min(width // 4, 255) if max_disparity is None else max_disparity
    if not 0 <= reach <= width:
        raise InputError(f"--max-disparity is {reach}; give 0 to the width, {width}")
    check_folder(folder, [ARRAYS], source.paths, overwrite)
    inside = frame >= 0 and (source.frames is None or frame < source.frames)
    frames = list(islice(source.read(frame), 2)) if inside else []
    if not frames:
        last = "the last" if source.frames is None else source.frames - 1
        raise InputError(f"--frame is {frame}; give a frame of the input, from 0 to {last}")

    arrays: dict[str, Any] = {"format_version": FORMAT_VERSION, "frame": frame}
    files, lines = {}, []
    for name, item in _maps(frames, reach):
        arrays[name], files[f"{name}.png"] = item.values, png(item.picture)
        lines.append(f"{name + '.png':<20} {item.legend}")
    archive = io.BytesIO()
    np.savez_compressed(archive, **arrays)
    check_folder(folder, files, source.paths, overwrite)
    write_files(folder, {**files, ARRAYS: archive.getvalue()})
    lines.append(f"{ARRAYS:<20} the values of each, for numpy.load")
    if source.views == 1:
        lines.append("One view has no disparity or BJND.")
    if len(frames) == 1:
        lines.append("The last frame has no motion.")
    return lines
