"""Decoding beside edge264: time on two cores, and memory at ten times the length.

python bench/decode.py STREAM... [--write] [--runs N] [--clock wall|cpu]

Each STREAM is raw progressive stereo that starts with an IDR picture. It is timed at ten times its length.
`edge264_test` must be on the PATH. The pictures are written under TMPDIR, best a disk in memory.
"""

import argparse
import os
import subprocess
import sys
import time
from pathlib import Path
from statistics import median
from tempfile import TemporaryDirectory
from typing import NamedTuple

import numpy as np

from doc_tables import markdown, publish

REPEATS = 10
CORES = 2
MVRC = sys.executable, "-m", "mvrc"


class Cost(NamedTuple):
    wall: float
    cpu: float
    mebibytes: float


def run(command, output=os.devnull):
    """The whole program, with its start."""
    with Path(output).open("wb") as file:
        started = time.perf_counter()
        process = subprocess.Popen(command, stdout=file, stderr=subprocess.DEVNULL)
        _, status, usage = os.wait4(process.pid, 0)
        wall = time.perf_counter() - started
    process.returncode = os.waitstatus_to_exitcode(status)
    if process.returncode:
        raise SystemExit(f"{' '.join(map(str, command))} failed")
    return Cost(wall, usage.ru_utime + usage.ru_stime, usage.ru_maxrss / 1024)


def y4m_rows(path):
    """Each plane of each frame."""
    with path.open("rb") as file:
        fields = {word[:1]: word[1:] for word in file.readline().split()}
        width, height = int(fields[b"W"]), int(fields[b"H"])
        while file.readline():
            for step in (1, 2, 2):
                yield np.frombuffer(file.read(width * height // step**2), np.uint8).reshape(-1, width // step)


def clear(folder):
    for path in folder.glob("*.y4m"):
        path.unlink()


def checked_frames(stream, folder):
    """How many it has, if both programs give the same pictures. edge264's exit status does not tell."""
    run([*MVRC, "decode", stream, "-o", folder])
    run(["edge264_test", "-O", stream], folder / "packed.y4m")
    planes = zip(*(y4m_rows(folder / f"{name}.y4m") for name in ("view0", "view1", "packed")), strict=True)
    same = [np.array_equal(np.hstack(views), packed) for *views, packed in planes]
    clear(folder)
    if not all(same):
        raise SystemExit(f"mvrc and edge264 disagree on {stream}")
    return len(same) // 3


def race(own, peer, arguments, folder):
    """The two in alternation, each at its median."""
    seconds = [], []
    for _ in range(arguments.runs):
        for times, job in zip(seconds, (peer, own), strict=True):
            times.append(getattr(run(*job), arguments.clock))
            clear(folder)
    theirs, ours = map(median, seconds)
    return f"{theirs:.2f} s", f"{ours:.2f} s", f"{ours / theirs:.2f}×"


def measure(arguments, folder):
    speed, memory, long = [], [], folder / "long.264"
    for stream in arguments.streams:
        frames = checked_frames(stream, folder)
        long.write_bytes(REPEATS * stream.read_bytes())
        name = f"`{stream.name}`"
        jobs = {
            "`decode`": (
                [[*MVRC, "decode", long, "-o", folder]],
                [["edge264_test", "-O", long], folder / "packed.y4m"],
            ),
            "`verify`": ([[*MVRC, "verify", long]], [["edge264_test", "-y", long]]),
        }
        for job, commands in jobs.items():
            speed.append([name, REPEATS * frames, job, *race(*commands, arguments, folder)])
        peaks = (run([*MVRC, "decode", each, "-o", folder, "--overwrite"]) for each in (stream, long))
        memory.append([name, *(f"{cost.mebibytes:.0f} MiB" for cost in peaks)])
        clear(folder)
    unit = "CPU time" if arguments.clock == "cpu" else "wall time"
    return {
        "speed": markdown(["Stream", "Frames", "Command", f"edge264, {unit}", "mvrc", "Ratio"], speed),
        "memory": markdown(["Peak memory of `decode`", "Once", f"{REPEATS} times the length"], memory),
    }


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("streams", type=Path, nargs="+")
    parser.add_argument("--runs", type=int, default=3)
    parser.add_argument("--clock", choices=("wall", "cpu"), default="wall", help="cpu suits a busy machine")
    parser.add_argument("--write", action="store_true", help="update the docs")
    given = parser.parse_args()
    os.sched_setaffinity(0, sorted(os.sched_getaffinity(0))[:CORES])
    with TemporaryDirectory() as scratch:
        for table, text in measure(given, Path(scratch)).items():
            publish("reading.md", table, text, given.write)
