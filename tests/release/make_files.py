"""How release 0.1.0 (commit 54bb8f4) wrote files/, from generated footage: python make_files.py FOLDER

Never write those files again. A later release gets a folder of its own.
"""

import hashlib
import json
import os
import shutil
import sys
from contextlib import suppress
from pathlib import Path
from unittest import mock

import numpy as np
import surface

import mvrc

INPUT_TIME = 1_700_000_000  # a batch's fingerprints hold it, and Git does not
VIEWS = ["scene/left.y4m", "scene/right.y4m"]
STREAMS = {
    "stereo.264": (2, {"bitrate": "60k", "maxrate": "80k", "report": "report.json"}),
    "stereo.mkv": (2, {"quality": 28}),
    "stereo.mp4": (2, {"qp": 30, "keyint": 8, "slices": 2}),
    "mono.264": (1, {"layout": "mono", "bitrate": "40k", "cbr": True}),
    "three.mkv": (3, {"qp": 32, "frames": 9}),
    "bluray.264": (2, {"bluray": True, "fps": 50, "frames": 3, "qp": 36}),
}
JOBS = """version = 1

[defaults]
keyint = 8
preset = "fast"

[[jobs]]
inputs = ["scene/left.y4m", "scene/right.y4m"]
output = "whole.mp4"
bitrate = "50 kbps"
rc = "jnd"
rc_options = { unit = "picture" }
swap-views = true
fps = "30000/1001"

[[jobs]]
inputs = ["scene/left.y4m", "scene/right.y4m"]
output = "quality"
chunk_frames = 8

[[jobs]]
inputs = ["scene/left.y4m", "scene/right.y4m"]
output = "rate.264"
bitrate = "60k"
chunk_frames = 8
"""


def digest(frames):
    return hashlib.md5(b"".join(plane.tobytes() for frame in frames for plane in frame)).hexdigest()


def view_digests(stream, stop=None):
    return [digest(view[:stop]) for view in zip(*mvrc.read_views(stream), strict=True)]


def write_scene():
    Path("scene").mkdir()
    for view, name in enumerate(VIEWS):
        frames = []
        for time in range(24):
            y, x = np.indices((32, 48))
            x = x + 3 * view + time
            luma = 120 + 50 * np.sin(x / 3) * np.cos(y / 4) + 40 * ((x // 9 + (y + time // 2) // 7) % 2)
            planes = luma, 100 + x[::2, ::2] % 40, 150 - y[::2, ::2]
            frames.append(b"FRAME\n" + b"".join(plane.astype(np.uint8).tobytes() for plane in planes))
        Path(name).write_bytes(b"YUV4MPEG2 W48 H32 F25:1 Ip A1:1 C420mpeg2\n" + b"".join(frames))
        os.utime(name, (INPUT_TIME, INPUT_TIME))


def write_batches():
    Path("jobs.toml").write_text(JOBS)
    mvrc.encode_batch("jobs.toml", "finished", workers=1)
    for name in ("quality", "rate"):
        job = {"inputs": VIEWS, "output": "quality"}
        if name == "rate":
            job |= {"output": "rate.264", "bitrate": "60k"}
        # Ctrl-C as the job ends. With its last chunk removed, that is a run stopped in that chunk.
        stop = mock.patch("mvrc._batch.state.JobState.publish", side_effect=KeyboardInterrupt)
        with stop, suppress(KeyboardInterrupt):
            mvrc.encode_batch([job], "interrupted", workers=1, keyint=8, preset="fast", chunk_frames=8)
    for path in [*Path("interrupted").rglob("16-24-[0-9]*"), *Path().rglob("*.lock")]:
        path.unlink()


def flags(command):
    """Whether each of a Click command's flags takes a value."""
    options = [each for each in command.params if each.param_type_name == "option"]
    return {flag: not each.is_flag for each in options for flag in (*each.opts, *each.secondary_opts)}


def main():
    from typer.main import get_command

    from mvrc._cli import app

    write_scene()
    for name, (views, options) in STREAMS.items():
        mvrc.encode((VIEWS * 2)[:views], name, **options)
    write_batches()
    mvrc.compare(VIEWS, "compared", methods=["qp", "auto"], qps=[28, 36], frames=8, vmaf=False)
    shutil.move("compared/compare.json", "compare.json")
    facts = {
        "names": {
            name: surface.describe(each) if surface.is_described(each) else None
            for name, each in surface.public_names().items()
        },
        "results": surface.result_attributes(Path()),
        "flags": {name: flags(command) for name, command in get_command(app).commands.items()},
        "views": {name: view_digests(name) for name in STREAMS},
        "first two chunks": view_digests("finished/quality.mkv", 16),
    }
    Path("facts.json").write_text(json.dumps(facts, separators=(",", ":")).replace("},", "},\n") + "\n")
    shutil.rmtree("compared")
    shutil.rmtree("decoded")
    for path in Path("finished").rglob("*.json"):
        path.write_text(path.read_text().replace(str(Path.cwd()), "/films"))


if __name__ == "__main__":
    Path(sys.argv[1]).mkdir()
    os.chdir(sys.argv[1])
    main()
