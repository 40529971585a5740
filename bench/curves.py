"""Rate-distortion curves of mvrc and of x264 on a folder of clips, each clip with all its views."""

from dataclasses import dataclass
from functools import cache, cached_property
from pathlib import Path
from statistics import fmean
from tempfile import TemporaryDirectory

from mvrc import read_views
from mvrc._encoding.api import run_job
from mvrc._encoding.job import prepare
from mvrc._encoding.settings import Settings
from mvrc._study import metrics
from mvrc._study.bd import bd_rate
from mvrc._study.footage import open_input
from mvrc._study.x264 import X264Settings, encode_x264
from paper_clips import find_clips, view_files

KEYINT = 32
LEVELS = (20, 25, 30, 35)  # of --quality, --qp and x264's crf and qp


@dataclass(frozen=True)
class Clip:
    folder: Path
    frames: int | None = None

    @property
    def name(self):
        return self.folder.name

    @cached_property
    def footage(self):
        source = open_input(view_files(self.folder), frames=self.frames)
        return [list(view) for view in zip(*source.read(), strict=True)], source.format.fps


def load_clips(folder, frames=None):
    return [Clip(clip, frames) for clip in find_clips(folder)]


@dataclass(frozen=True)
class Point:
    bitrate: float
    seconds: float
    scores: dict
    report: object = None


def _scores(views, decoded, perceptual):
    scores = {"psnr": metrics.psnr(views, decoded)}
    if perceptual:
        scores["ssim"] = metrics.ssim_db(metrics.ssim(views, decoded))
        scores["vmaf"] = metrics.vmaf(views, decoded, every=5).neg
    return scores


def mvrc_point(footage, *, constants=None, perceptual=False, **options):
    """`tuned` stands in for the preset. Perceptual scores are those of the decoded stream."""
    views, fps = footage
    with TemporaryDirectory() as folder:
        stream = Path(folder) / "out.264"
        settings = Settings.parse({"fps": fps, "keyint": KEYINT, "tune": "psnr"} | options)
        report = run_job(prepare(views, stream, settings, overwrite=False, constants=constants))
        scores = {"psnr": report.psnr}
        if perceptual:
            scores = _scores(views, list(zip(*read_views(stream), strict=True)), perceptual)
    return Point(report.bitrate, report.seconds, scores, report)


def x264_point(footage, *, scored=True, perceptual=False, **options):
    views, fps = footage
    result = encode_x264(views, fps, X264Settings(**{"keyint": KEYINT, "tune": "psnr"} | options))
    scores = _scores(views, [list(view) for view in result.decoded()], perceptual) if scored else {}
    return Point(float(result.bits * fps / len(views[0])), result.seconds, scores)


@cache
def mvrc_curve(clip, mode="quality", levels=LEVELS, **options):
    return [mvrc_point(clip.footage, **{mode: level}, **options) for level in levels]


@cache
def x264_curve(clip, mode="crf", **options):
    return [x264_point(clip.footage, **{mode: level}, **options) for level in LEVELS]


def x264_best_curve(clip, preset="medium"):
    """Views separately or alternating, whichever needs fewer bits at preset medium."""
    alternate = (
        delta(
            x264_curve(clip, preset="medium", alternate=False),
            x264_curve(clip, preset="medium", alternate=True),
        )
        < 0
    )
    return x264_curve(clip, preset=preset, alternate=alternate)


def delta(anchor, curve, score="psnr"):
    """The BD-rate, in percent."""
    columns = [([p.bitrate for p in each], [p.scores[score] for p in each]) for each in (anchor, curve)]
    return bd_rate(*columns[0], *columns[1])


def percent_row(title, values):
    """A table row of one value for each clip, and their mean."""
    return [title, *(f"{value:+.1f}%" for value in (*values, fmean(values)))]


def clip_header(title, clips):
    return [title, *(clip.name for clip in clips), "mean"]
