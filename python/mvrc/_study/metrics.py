"""The quality of decoded views. Each function takes, for each view, its frames in display order."""

import gc
import json
import os
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import suppress
from fractions import Fraction
from itertools import chain, pairwise
from pathlib import Path
from statistics import fmean
from tempfile import TemporaryDirectory
from typing import NamedTuple

import av
import av.filter
import numpy as np

from mvrc._encoding.report import psnr as psnr_of_mse
from mvrc._pictures.frames import Frame
from mvrc._study.fine_texture import texture_kept
from mvrc._study.pictures import to_av
from mvrc.analysis._distortion import mse

Views = Iterable[Iterable[Frame]]

MIN_SSIM_SIZE = 8
MIN_VMAF_WIDTH, MIN_VMAF_HEIGHT = 160, 64  # below this, libvmaf scores even a perfect copy as low as 80
_VMAF_MODELS = "version=vmaf_v0.6.1:name=vmaf|version=vmaf_v0.6.1neg:name=neg"


class Vmaf(NamedTuple):
    vmaf: float
    neg: float  # "no enhancement gain": sharpening earns nothing


class Texture(NamedTuple):
    """Of the view that keeps the least of the source's fine texture."""

    kept: float  # the mean over its frames; 1 is all of it
    change: float  # the mean absolute change from one frame to the next, which is seen as strobing


def _view_pairs(originals: Views, decoded: Views) -> Iterator[Iterator[tuple[Frame, Frame]]]:
    return (zip(first, second, strict=True) for first, second in zip(originals, decoded, strict=True))


def psnr(originals: Views, decoded: Views) -> float:
    """Of the mean squared error of luma over all views and frames."""
    return psnr_of_mse(fmean(mse(a.y, b.y) for pairs in _view_pairs(originals, decoded) for a, b in pairs))


def chroma_psnr(originals: Views, decoded: Views) -> float:
    """Of the mean squared error of both chroma planes over all views and frames."""
    pairs = chain.from_iterable(_view_pairs(originals, decoded))
    return psnr_of_mse(fmean((mse(a.u, b.u) + mse(a.v, b.v)) / 2 for a, b in pairs))


def texture_by_frame(originals: Views, decoded: Views) -> list[list[float]]:
    """For each view, the share of the fine texture that each of its frames keeps."""
    return [[texture_kept(a.y, b.y) for a, b in pairs] for pairs in _view_pairs(originals, decoded)]


def worst_view(by_frame: Iterable[Sequence[float]]) -> Sequence[float]:
    return min(by_frame, key=fmean)


def summarise_texture(by_frame: Iterable[Sequence[float]]) -> Texture:
    kept = worst_view(by_frame)
    return Texture(fmean(kept), fmean([abs(a - b) for a, b in pairwise(kept)] or [0.0]))


def texture(originals: Views, decoded: Views) -> Texture:
    return summarise_texture(texture_by_frame(originals, decoded))


def _filtered(
    name: str, options: Mapping[str, str], pairs: Iterator[tuple[Frame, Frame]], min_size: int
) -> Iterator[Mapping[str, str]]:
    """Runs an FFmpeg filter that compares two inputs, and gives each frame's metadata."""
    first = next(pairs)
    height, width = first[0].y.shape
    if min(height, width) < min_size:
        raise ValueError(f"{name} needs pictures of at least {min_size}×{min_size}")
    graph, time_base = av.filter.Graph(), Fraction(1, 25)
    inputs = [
        graph.add_buffer(None, width, height, av.VideoFormat("yuv420p"), None, time_base) for _ in first
    ]
    meter, sink = graph.add(name, None, **options), graph.add("buffersink")
    inputs[1].link_to(meter, 0, 0)  # the distorted picture comes first
    inputs[0].link_to(meter, 0, 1)
    meter.link_to(sink)
    graph.configure()
    for pts, pair in enumerate(chain([first], pairs, [(None, None)])):
        for entry, frame in zip(inputs, pair, strict=True):
            entry.push(None if frame is None else to_av(frame, pts))
        with suppress(BlockingIOError, EOFError):
            while True:
                yield graph.vpull().metadata


def ssim(originals: Views, decoded: Views) -> float:
    """The mean of FFmpeg's luma SSIM."""
    return fmean(
        float(metadata["lavfi.ssim.Y"])
        for pairs in _view_pairs(originals, decoded)
        for metadata in _filtered("ssim", {}, pairs, MIN_SSIM_SIZE)
    )


def ssim_db(value: float) -> float:
    """SSIM on the scale that BD-rates use."""
    return -10 * float(np.log10(max(1 - value, 1e-10)))


def has_vmaf(width: int, height: int) -> bool:
    return "libvmaf" in av.filter.filters_available and width >= MIN_VMAF_WIDTH and height >= MIN_VMAF_HEIGHT


def libvmaf_scores(originals: Views, decoded: Views, **options: str) -> list[dict[str, float]]:
    """What FFmpeg's libvmaf filter, with these options, says of each picture that it scores."""
    scores = []
    with TemporaryDirectory(prefix="mvrc-") as folder:
        log = Path(folder) / "vmaf.json"
        options |= {"log_fmt": "json", "log_path": str(log)}
        for pairs in _view_pairs(originals, decoded):
            for _ in _filtered("libvmaf", options, pairs, MIN_VMAF_HEIGHT):
                pass
            gc.collect()  # the filter writes its scores only when it is freed, and its graph has cycles
            scores += [frame["metrics"] for frame in json.loads(log.read_bytes())["frames"]]
            log.unlink()
    return scores


def vmaf(originals: Views, decoded: Views, *, threads: int | None = None) -> Vmaf:
    """The means over all views. Ask `has_vmaf` first."""
    count = str(threads or os.cpu_count() or 1)
    scores = libvmaf_scores(originals, decoded, model=_VMAF_MODELS, n_threads=count)
    return Vmaf(fmean(score["vmaf"] for score in scores), fmean(score["neg"] for score in scores))
