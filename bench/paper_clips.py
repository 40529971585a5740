"""Clips and encodes for the papers' benchmarks. A clip is a folder that holds view0.mkv and onward."""

import time
from functools import lru_cache
from pathlib import Path
from tempfile import TemporaryDirectory

import mvrc
from mvrc._study.footage import open_input
from mvrc.rate import Controller
from mvrc.rate._papers.models import layer_offset

STEREO_STRUCTURE = {"keyint": 15, "bframes": 0}


class FixedQp(Controller):
    """The papers' fixed QP, with none of the default controller's lookahead. `gap` is added in view 1."""

    def choose(self, picture):
        return (
            self.stream.qp
            + layer_offset(picture.layer)
            + picture.view * int(self.stream.options.get("gap", 0))
        )


def view_files(clip):
    return sorted(clip.glob("view*.*"))


def find_clips(folder, views=2):
    clips = [clip for clip in sorted(Path(folder).glob("*/")) if len(view_files(clip)) >= views]
    if not clips:
        raise SystemExit(f"{folder} has no folder with {views} views; give one like ../shared/clips")
    return clips


def length(clip):
    return open_input(view_files(clip)[:2]).frames


@lru_cache(maxsize=2)
def _decoded(clip, frames):
    source = open_input(view_files(clip)[:2], frames=frames)
    return [list(view) for view in zip(*source.read(), strict=True)], source.format.fps


def encode(clip, frames=None, **settings):
    """The report of one single-threaded stereo encode, and its CPU time without reading the clip."""
    views, fps = _decoded(clip, frames)
    with TemporaryDirectory() as folder:
        start = time.process_time()
        report = mvrc.encode(views, Path(folder) / "out.264", fps=fps, tune="psnr", threads=1, **settings)
        return report, time.process_time() - start
