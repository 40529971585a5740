"""Small inputs for batches, and controllers that misbehave on cue."""

import json
import subprocess
import sys
import time
from fractions import Fraction
from functools import cache
from pathlib import Path

from mvrc._containers.y4m import ViewWriter
from mvrc._pictures.frames import VideoFormat
from mvrc._pictures.synthetic import stereo_scene

# After so many frames in one process, it writes that process's id to `cue`, then stalls or dies.
# A cue that exists is spent.
_CONTROLLER = """
import os, time
from pathlib import Path
from mvrc.rate import Controller

class Cued(Controller):
    seen = 0

    def choose(self, picture):
        options = self.stream.options
        Cued.seen += picture.view == 0
        if Cued.seen > int(options["frame"]):
            if options["act"] == "raise":
                raise LookupError("no such QP")
            if options["act"] == "die always":
                os._exit(9)
            cue = Path(options["cue"])
            if not cue.exists():
                cue.write_text(f"{os.getpid()}.")
                if options["act"] == "die":
                    os._exit(9)
                while not cue.with_suffix(".go").exists():
                    time.sleep(0.02)
        return 30
"""

scene = cache(stereo_scene)


def write_views(folder, views):
    height, width = views[0][0].y.shape
    with ViewWriter(folder, VideoFormat(width, height, Fraction(25)), len(views), overwrite=True) as writer:
        for frame in zip(*views, strict=True):
            writer.write(frame)
    return writer.paths


def write_title(folder, frames=4, seed=0):
    return write_views(folder, scene(64, 48, frames, seed=seed))


def cued(folder, act, frame):
    """The settings that use that controller, and its cue."""
    (folder / "cued.py").write_text(_CONTROLLER)
    options = {"act": act, "frame": frame, "cue": str(folder / "cue")}
    return {"rc": f"{folder / 'cued.py'}:Cued", "rc_options": options}, folder / "cue"


def write_job_file(path, jobs):
    def value(each):
        if isinstance(each, dict):
            return "{" + ", ".join(f"{key} = {value(inner)}" for key, inner in each.items()) + "}"
        return json.dumps(each, default=str)

    tables = ("[[jobs]]\n" + "".join(f"{key} = {value(each)}\n" for key, each in job.items()) for job in jobs)
    path.write_text("\n".join(tables))
    return path


def start(*arguments):
    command = [sys.executable, "-m", "mvrc", "batch", *map(str, arguments)]
    return subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True)


def wait_until(condition):
    deadline = time.monotonic() + 120  # only so that a broken run cannot hang the tests
    while not (result := condition()):
        assert time.monotonic() < deadline
        time.sleep(0.02)
    return result


def stalled_process(cue):
    return int(wait_until(lambda: cue.exists() and cue.read_text().partition(".")[0]))


def outputs(folder):
    """The bytes of each visible file but the summary."""
    paths = (path.relative_to(folder) for path in Path(folder).rglob("*") if path.is_file())
    shown = (path for path in paths if ".mvrc" not in path.parts and path.name != "mvrc-summary.json")
    return {path.as_posix(): (folder / path).read_bytes() for path in shown}


def statuses(summary):
    return [job.status for job in summary.jobs]
