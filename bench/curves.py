"""Rate-distortion curves of mvrc and of x264, on clips with all their views."""

from dataclasses import dataclass
from fractions import Fraction
from functools import cache, lru_cache
from pathlib import Path
from statistics import fmean
from tempfile import TemporaryDirectory

from measures import psnr
from mvrc import read_views
from mvrc._encoding.api import run_job
from mvrc._encoding.job import prepare
from mvrc._encoding.settings import Settings
from mvrc._study.bd import bd_rate
from mvrc._study.footage import open_input
from mvrc._study.x264 import X264Settings, encode_x264
from paper_clips import find_clips, view_files

KEYINT = 32
LEVELS = (20, 25, 30, 35)  # of --quality, --qp and x264's crf and qp
# x264's parameters for a Blu-ray disc, but for the key interval
DISC = "bluray-compat=1 level=4.1 vbv-maxrate=40000 vbv-bufsize=30000 slices=4 open-gop=1"
VIDEO_SUFFIXES = (".264", ".mkv", ".mov", ".mp4")


@dataclass(frozen=True)
class Clip:
    path: Path  # a folder of view0.*, view1.* …, or a file of one view
    frames: int | None = None
    fps: Fraction | None = None  # in place of its own
    crop: str | None = None
    mirrored: bool = False  # a single view gets its mirror image as a second, which it cannot predict

    @property
    def name(self):
        return self.path.stem

    def open(self):
        if self.path.is_dir():
            return open_input(view_files(self.path), frames=self.frames, crop=self.crop)
        return open_input(self.path, layout="mono", frames=self.frames, crop=self.crop)

    @property
    def footage(self):
        return _footage(self)


@lru_cache(maxsize=24)
def _footage(clip):
    source = clip.open()
    views = [list(view) for view in zip(*source.read(), strict=True)]
    if clip.mirrored and len(views) == 1:
        views.append([frame._make(plane[:, ::-1].copy() for plane in frame) for frame in views[0]])
    return views, clip.fps or source.format.fps


def load_clips(folder, frames=None):
    return [Clip(clip, frames) for clip in find_clips(folder)]


def load_videos(folder, frames=None):
    return [Clip(path, frames) for path in sorted(Path(folder).iterdir()) if path.suffix in VIDEO_SUFFIXES]


@dataclass(frozen=True)
class Point:
    bitrate: float
    seconds: float
    scores: dict
    report: object = None


def _scores(measures, views, decoded):
    decoded = [list(view) for view in decoded()] if measures else []
    return {name: score for measure in measures for name, score in measure(views, decoded).items()}


def mvrc_point(footage, *, constants=(), measures=(), **options):
    """`constants` are names and values of Effort and Tuning. Without `measures`, PSNR is the report's."""
    views, fps = footage
    with TemporaryDirectory() as folder:
        stream = Path(folder) / "out.264"
        settings = Settings.parse({"fps": fps, "keyint": KEYINT, "tune": "psnr"} | options)
        report = run_job(prepare(views, stream, settings, overwrite=False, constants=dict(constants or ())))
        scores = _scores(measures, views, lambda: zip(*read_views(stream), strict=True))
    return Point(report.bitrate, report.seconds, {"psnr": report.psnr} | scores, report)


def x264_point(footage, *, scored=True, measures=(psnr,), **options):
    views, fps = footage
    result = encode_x264(views, fps, X264Settings(**{"keyint": KEYINT, "tune": "psnr"} | options))
    scores = _scores(measures if scored else (), views, result.decoded)
    return Point(float(result.bits * fps / len(views[0])), result.seconds, scores)


@cache
def mvrc_curve(clip, mode="quality", levels=LEVELS, **options):
    return [mvrc_point(clip.footage, **{mode: level}, **options) for level in levels]


@cache
def x264_curve(clip, mode="crf", levels=LEVELS, **options):
    return [x264_point(clip.footage, **{mode: level}, **options) for level in levels]


def x264_alternates(clip, score="psnr", **options):
    """Whether x264 needs fewer bits for this score with the views in turn in one stream than apart."""
    if clip.open().views == 1:
        return False
    return delta(*(x264_curve(clip, alternate=each, **options) for each in (False, True)), score) < 0


def x264_best_curve(clip, score, preset="medium", **options):
    return x264_curve(
        clip, preset=preset, alternate=x264_alternates(clip, score, preset="medium", **options), **options
    )


def delta(anchor, curve, score="psnr"):
    """The BD-rate, in percent."""
    columns = [([p.bitrate for p in each], [p.scores[score] for p in each]) for each in (anchor, curve)]
    return bd_rate(*columns[0], *columns[1])


def percent_row(title, values):
    """A table row of one value for each clip, and their mean."""
    return [title, *(f"{value:+.1f}%" for value in (*values, fmean(values)))]


def clip_header(title, clips):
    return [title, *(clip.name for clip in clips), "mean"]
