"""Every metric of one run, and the BD figures between methods."""

import math
from collections.abc import Callable, Iterable, Sequence
from typing import Any

import numpy as np

from mvrc._encoding.report import psnr
from mvrc._pictures.frames import Frame
from mvrc._study import metrics
from mvrc._study.results import METRICS, Delta, Run
from mvrc.analysis._distortion import mse, visible_mse

Views = Sequence[Iterable[Frame]]


def stereo_quality(left_psnr: float, right_psnr: float) -> float:
    """Q_v, equation (1) of the RRQ paper."""
    return (2 * left_psnr + right_psnr) / 3


def score(
    originals: Views, decoded: Callable[[], Views], *, vmaf: bool, threads: int | None
) -> dict[str, Any]:
    """The quality fields of a `Run`."""
    errors = np.array(
        [
            [(mse(a.y, b.y), visible_mse(a.y, b.y)) for a, b in zip(original, view, strict=True)]
            for original, view in zip(originals, decoded(), strict=True)
        ]
    )
    plain, visible = errors[..., 0], errors[..., 1]
    view_psnr = [psnr(error) for error in plain.mean(axis=1)]
    has_ssim = min(next(iter(originals[0])).y.shape) >= metrics.MIN_SSIM_SIZE
    plain_vmaf, neg = metrics.vmaf(originals, decoded(), threads=threads) if vmaf else (None, None)
    frame_texture = metrics.texture_by_frame(originals, decoded())
    texture = metrics.summarise_texture(frame_texture)
    return {
        "psnr": psnr(plain.mean()),
        "view_psnr": view_psnr,
        "frame_psnr": [psnr(error) for error in plain.mean(axis=0)],
        "qv": stereo_quality(*view_psnr) if len(view_psnr) == 2 else None,
        "ipsnr": psnr(visible.mean()),
        "ssim": metrics.ssim(originals, decoded()) if has_ssim else None,
        "vmaf": plain_vmaf,
        "vmaf_neg": neg,
        "chroma_psnr": metrics.chroma_psnr(originals, decoded()),
        "texture_kept": texture.kept,
        "texture_change": texture.change,
        "frame_texture": frame_texture,
    }


def _curve(runs: Sequence[Run], method: str, metric: str) -> tuple[list[float], list[float]]:
    own = [run for run in runs if run.method == method and getattr(run, metric) is not None]
    values = [getattr(run, metric) for run in own]
    return [run.bitrate for run in own], list(map(metrics.ssim_db, values)) if metric == "ssim" else values


def deltas(runs: Sequence[Run]) -> list[Delta]:
    """Each later method against the first."""
    from mvrc._study.bd import bd_quality, bd_rate

    anchor, *others = dict.fromkeys(run.method for run in runs)

    def delta(function: Callable[..., float], method: str, metric: str) -> float | None:
        value = function(*_curve(runs, anchor, metric), *_curve(runs, method, metric))
        return value if math.isfinite(value) else None

    return [
        Delta(
            method=method,
            bd_psnr=delta(bd_quality, method, "psnr"),
            bd_rate={metric: delta(bd_rate, method, metric) for metric in METRICS},
        )
        for method in others
    ]
