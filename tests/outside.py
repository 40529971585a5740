"""Decoders that are not ours, as black boxes. Their exit codes mean little: compare their pictures."""

import shutil
import subprocess
import tempfile
from pathlib import Path

import av
import numpy as np
import pytest

from mvrc._h264.syntax import nal
from mvrc._h264.syntax.bits import BitWriter
from mvrc._pictures.frames import Frame

PROGRAMS = {"jm": "ldecod", "jmvc": "jmvc_dec", "edge264": "edge264_test", "intel": "FRIMDecode64"}
VIEW_COUNTS = {"ffmpeg": range(1, 9), "jm": (1, 2), "jmvc": range(2, 9), "edge264": (1, 2), "intel": (1, 2)}
_TIMEOUT_SECONDS = 600

subtests = None  # the running test's, from conftest.py


def available(name):
    """Whether a program is on the PATH. If it is not, its part of the running test shows as skipped."""
    program = PROGRAMS.get(name, name)
    if name == "ffmpeg" or shutil.which(program):
        return True
    with subtests.test("outside"):
        pytest.skip(f"no {program} on the PATH")
    return False


def decode_with(name, stream_path, views, width, height):
    """The frames of each view, by view id. FFmpeg gives the base view alone."""
    stream = Path(stream_path).resolve()
    if name == "ffmpeg":
        # FFmpeg's probe takes MVC's NAL units for noise, unless the first slice fills all that it reads.
        with av.open(str(stream), format="h264" if stream.suffix == ".264" else None) as container:
            return [
                [_split(frame.to_ndarray().ravel(), width, height)[0] for frame in container.decode(video=0)]
            ]
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch)
        shutil.copy(stream, folder / "in.264")
        if name == "intel" and stream.with_suffix(".mvc").exists():  # it alone reads a Blu-ray pair
            shutil.copy(stream.with_suffix(".mvc"), folder / "in.mvc")
        decoders = {"jm": _jm, "jmvc": _jmvc, "edge264": _edge264, "intel": _intel}
        return decoders[name](folder, views, width, height)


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


def _intel(folder, views, width, height):
    inputs, names = sorted(path.name for path in folder.iterdir()), ["left.yuv", "right.yuv"][:views]
    _run("intel", folder, "-i:mvc" if views > 1 else "-i:h264", *inputs, "-o", *names, "-sw")
    return [_read(folder / name, width, height) for name in names]


def _without_vui(unit):
    """A sequence parameter set of mvrc's, with every other bit as it was."""
    text = "".join(f"{byte:08b}" for byte in nal.unescape(unit))
    at = 0

    def fields(*lengths):
        """Skip fields, where 0 stands for ue(v), and return the last one's value."""
        nonlocal at
        for length in lengths:
            start, at = at, at + (length or 2 * (text.index("1", at) - at) + 1)
        return int(text[start:at], 2) - (length == 0)

    if fields(32, 0, 0, 0, 0, 2, 0, 0) == 0:  # up to pic_order_cnt_type
        fields(0)
    if fields(0, 1, 0, 0, 2, 1):  # up to frame_cropping_flag
        fields(0, 0, 0, 0)
    kept = text[:at] + "0"
    if nal.nal_type(unit) == nal.SUBSET_SPS:
        if fields(2, 8) == 255:  # the aspect ratio
            fields(32)
        if fields(1, 1) and fields(4, 1):  # the colours
            fields(24)
        if fields(1, 1):  # the clock
            fields(65)
        if fields(3, 1):  # the restrictions
            fields(1, 0, 0, 0, 0, 0, 0)
        extension = at
        views = fields(1, 0) + 1
        fields(*[0] * views)
        for _ in range(4 * (views - 1)):
            for _ in range(fields(0)):
                fields(0)
        fields(0, 8, 0, 3, *[0] * (views + 2))
        kept += text[extension:at] + "00"
    return nal.escape(BitWriter().u(len(kept), int(kept, 2)).rbsp())


def _jmvc(folder, views, width, height):
    # JMVC stops at any VUI, at the SEI of Annex D and at a repeated parameter set. It gets a copy without
    # them, and with every slice as it was.
    stream = folder / "in.264"
    with stream.open("rb") as file:
        units = [unit for unit in nal.split_annex_b(file) if nal.nal_type(unit) != nal.SEI]
    sets = dict.fromkeys(unit for unit in units if nal.nal_type(unit) in nal.PARAMETER_SETS)
    units = [*sets, *(unit for unit in units if unit not in sets)]
    sequences = (nal.SPS, nal.SUBSET_SPS)
    stream.write_bytes(nal.annex_b(_without_vui(u) if nal.nal_type(u) in sequences else u for u in units))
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
