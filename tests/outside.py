"""Decoders that are not ours, as black boxes. Their exit codes mean little: compare their pictures."""

import shutil
import subprocess
import tempfile
from pathlib import Path

import av
import numpy as np

from mvrc._frames import Frame

PROGRAMS = {"jm": "ldecod", "jmvc": "jmvc_dec", "edge264": "edge264_test"}
MAX_VIEWS = {"ffmpeg": 8, "jm": 2, "jmvc": 8, "edge264": 2}
_TIMEOUT_SECONDS = 600


def available(name):
    return name == "ffmpeg" or shutil.which(PROGRAMS[name]) is not None


def decode_with(name, stream_path, views, width, height):
    """The frames of each view, by view id. FFmpeg gives the base view alone."""
    stream = Path(stream_path).resolve()
    if name == "ffmpeg":
        with av.open(str(stream)) as container:
            return [
                [_split(frame.to_ndarray().ravel(), width, height)[0] for frame in container.decode(video=0)]
            ]
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch)
        shutil.copy(stream, folder / "in.264")
        return {"jm": _jm, "jmvc": _jmvc, "edge264": _edge264}[name](folder, views, width, height)


def _run(name, folder, *arguments):
    command = [PROGRAMS[name], *arguments]
    return subprocess.run(
        command, cwd=folder, capture_output=True, timeout=_TIMEOUT_SECONDS, check=False
    ).stdout


def _split(samples, width, height):
    luma = width * height
    size = luma * 3 // 2
    return [
        Frame(frame[:luma].reshape(height, width), *frame[luma:].reshape(2, height // 2, width // 2))
        for frame in samples[: len(samples) // size * size].reshape(-1, size)
    ]


def _read(path, width, height):
    return _split(np.fromfile(path, np.uint8), width, height) if path.exists() else []


def _jm(folder, views, width, height):
    (folder / "empty.cfg").touch()
    settings = ("InputFile=in.264", "OutputFile=d.yuv", "DecodeAllLayers=1")
    _run("jm", folder, "-d", "empty.cfg", *(word for setting in settings for word in ("-p", setting)))
    names = [f"d_ViewId{view:04}.yuv" for view in range(views)]
    if not (folder / names[0]).exists():
        names[0] = "d.yuv"
    return [_read(folder / name, width, height) for name in names]


def _jmvc(folder, views, width, height):
    _run("jmvc", folder, "in.264", "d.yuv", str(views))
    return [_read(folder / f"d_{view}.yuv", width, height) for view in range(views)]


def _edge264(folder, views, width, height):
    body = _run("edge264", folder, "-s", "-O" if views > 1 else "-o", "in.264").partition(b"\n")[2]
    marker = len(b"FRAME\n")
    size = marker + views * width * height * 3 // 2
    records = np.frombuffer(body, np.uint8, len(body) // size * size).reshape(-1, size)
    packed = _split(records[:, marker:].ravel(), views * width, height)
    return [
        [Frame(*(np.hsplit(plane, views)[view] for plane in frame)) for frame in packed]
        for view in range(views)
    ]
