"""The result of a comparison, and its JSON and CSV forms."""

import csv
import io
import json
from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import asdict, dataclass, field
from operator import attrgetter

from mvrc._encoding.report import Report

FORMAT = "mvrc-comparison"
FORMAT_VERSION = 1
METRICS = {
    "psnr": "PSNR",
    "qv": "Q_v",
    "ipsnr": "IPSNR",
    "ssim": "SSIM",
    "vmaf": "VMAF",
    "vmaf_neg": "VMAF NEG",
    "chroma_psnr": "Chroma PSNR",
}
# These have no BD-rate: noise and blocking count as texture too, so they need not rise with the rate.
TEXTURE_METRICS = {"texture_kept": "Texture kept", "texture_change": "Texture change"}


@dataclass(frozen=True, kw_only=True)
class Run:
    """One method at one rate. Quality is over all views, of luma unless named; None where not measured."""

    method: str
    point: int  # which of the comparison's rates, lowest first
    keyint: int
    bframes: int | None
    qp: float | None  # where the run had a fixed QP
    target_bitrate: float | None
    bitrate: float
    rate_error: float | None  # (bitrate − target)/target
    psnr: float
    view_psnr: list[float]
    qv: float | None  # (2·left + right)/3, for two views
    ipsnr: float
    ssim: float | None
    vmaf: float | None
    vmaf_neg: float | None
    chroma_psnr: float
    texture_kept: float  # the share of the fine texture, in the view that keeps least
    texture_change: float  # that share's mean absolute change from frame to frame
    seconds: float
    warnings: list[str]
    frame_psnr: list[float] = field(repr=False)  # in display order
    frame_texture: list[list[float]] = field(repr=False)  # for each view, in display order
    frame_bits: list[int] = field(repr=False)  # in coding order


@dataclass(frozen=True, kw_only=True)
class Delta:
    """A method against the anchor. None where the curves have under two points or do not overlap."""

    method: str
    bd_psnr: float | None  # dB at equal rate
    bd_rate: dict[str, float | None]  # percent at equal quality, by metric


@dataclass(frozen=True, kw_only=True)
class Comparison:
    inputs: list[str]
    width: int
    height: int
    fps: float
    frames: int
    views: int
    anchor: str  # the first method
    notes: list[str]
    runs: list[Run]
    deltas: list[Delta]


def bits_by_frame(report: Report) -> list[int]:
    """Of all views together, in coding order."""
    bits: Counter[int] = Counter()
    for picture in report.pictures:
        bits[picture.frame] += picture.bits
    return list(bits.values())


def as_json(comparison: Comparison) -> str:
    return (
        json.dumps({"format": FORMAT, "format_version": FORMAT_VERSION, **asdict(comparison)}, indent=1)
        + "\n"
    )


def _csv(rows: Iterable[Sequence[object]]) -> str:
    """Spreadsheets run text that starts like a formula, unless an apostrophe comes first."""

    def inert(cell: object) -> object:
        risky = isinstance(cell, str) and cell.lstrip().startswith(("=", "+", "-", "@"))
        return f"'{cell}" if risky else cell

    text = io.StringIO()
    csv.writer(text, quoting=csv.QUOTE_NONNUMERIC).writerows([inert(cell) for cell in row] for row in rows)
    return text.getvalue()


def runs_as_csv(comparison: Comparison) -> str:
    columns = ["method", "keyint", "bframes", "qp", "target_bitrate", "bitrate", "rate_error", "psnr"]
    columns += ["qv", "ipsnr", "ssim", "vmaf", "vmaf_neg", "seconds"]
    last = ["chroma_psnr", *TEXTURE_METRICS]  # after the views', so that no released column moves
    header = ["inputs", *columns, *(f"psnr_view{view}" for view in range(comparison.views)), *last]
    inputs = ", ".join(comparison.inputs)
    rows = (
        [inputs, *attrgetter(*columns)(run), *run.view_psnr, *attrgetter(*last)(run)]
        for run in comparison.runs
    )
    return _csv([header, *rows])


def deltas_as_csv(comparison: Comparison) -> str:
    header = ["method", "anchor", "bd_psnr", *(f"bd_rate_{metric}" for metric in METRICS)]
    rows = (
        [delta.method, comparison.anchor, delta.bd_psnr, *(delta.bd_rate[metric] for metric in METRICS)]
        for delta in comparison.deltas
    )
    return _csv([header, *rows])
