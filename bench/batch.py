"""Batch throughput, the cost of a job, Dask beside the local pool, and the cost of chunks.

python bench/batch.py [CLIPS] [--write]      the table of docs/batch.md
python bench/batch.py [CLIPS] --chunks       its table of chunks
"""

import argparse
import hashlib
import math
import os
import subprocess
import sys
import time
from dataclasses import replace
from fractions import Fraction
from itertools import cycle, islice
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np

import mvrc
from doc_tables import markdown, publish
from mvrc._containers.y4m import ViewWriter
from mvrc._pictures.frames import Frame, VideoFormat
from mvrc._pictures.synthetic import stereo_scene
from mvrc._study.bd import bd_rate
from mvrc._study.footage import open_input
from paper_clips import find_clips, view_files

MIXED_CLIPS = 20
MIXED_LENGTHS = (48, 80, 32, 64, 96, 24, 72)
TINY_JOBS = 200
ROUNDS = 3
QUIET_DASK = {"distributed.worker.profile.enabled": False, "distributed.admin.tick.interval": "1s"}
CHUNK_FRAMES = 512
SCENE_FRAMES = 310  # so that joins fall inside scenes, where they cost most
BITS_PER_PIXEL = (0.05, 0.08, 0.13, 0.2)
TITLE_SIZE = 256, 176
AXES = "bitrate", "psnr"


def write_views(folder, video, frames):
    with ViewWriter(folder, video, len(frames[0])) as writer:
        for frame in frames:
            writer.write(frame)
    return writer.paths


def write_mixed(clips, folder):
    """Excerpts of different lengths, sizes and view counts."""
    for index, (clip, frames) in enumerate(islice(zip(cycle(clips), cycle(MIXED_LENGTHS)), MIXED_CLIPS)):
        source = open_input(view_files(clip), frames=frames)
        write_views(folder / f"{clip.name}{index}", source.format, list(source.read()))


def write_tiny(folder):
    for index in range(TINY_JOBS):
        frames = list(zip(*stereo_scene(64, 48, 2, seed=index), strict=True))
        write_views(folder / f"tiny{index}", VideoFormat(64, 48, Fraction(25)), frames)


def timed_batch(folder, output, cores, *options):
    """The whole command's wall time on those cores, and how many of them it kept busy."""
    everywhere = os.sched_getaffinity(0)
    os.sched_setaffinity(0, cores)
    before, started = os.times(), time.perf_counter()
    command = [sys.executable, "-m", "mvrc", "batch", folder, "-o", output, *options]
    result = subprocess.run(command, capture_output=True, text=True)
    seconds, after = time.perf_counter() - started, os.times()
    os.sched_setaffinity(0, everywhere)
    if result.returncode:
        raise SystemExit(result.stderr)
    used = after.children_user + after.children_system - before.children_user - before.children_system
    return seconds, used / seconds


def timed_on_dask(folder, output, cores, settings):
    import dask
    from distributed import LocalCluster

    with (
        dask.config.set(settings),
        LocalCluster(
            n_workers=2,
            threads_per_worker=1,
            host="127.0.0.1",
            dashboard_address=None,
            scheduler_kwargs={"dashboard": False, "dashboard_address": "127.0.0.1:0"},
        ) as cluster,
    ):
        return timed_batch(folder, output, cores, "--scheduler", cluster.scheduler_address)


def digest(folder):
    return hashlib.sha256(b"".join(map(Path.read_bytes, sorted(folder.glob("*.mkv"))))).digest()


def throughput(clips, scratch):
    cores = sorted(os.sched_getaffinity(0))[:2]
    if len(cores) < 2:
        raise SystemExit("this needs two cores")
    os.sched_setaffinity(0, cores)
    mixed, tiny = scratch / "mixed", scratch / "tiny"
    write_mixed(clips, mixed)
    write_tiny(tiny)
    times, digests = [], set()
    for turn in range(ROUNDS):
        outputs = [scratch / f"out{turn}-{run}" for run in range(4)]
        times.append(
            [
                timed_batch(mixed, outputs[0], cores[:1]),
                timed_batch(mixed, outputs[1], cores),
                timed_on_dask(mixed, outputs[2], cores, QUIET_DASK),
                timed_on_dask(mixed, outputs[3], cores, {}),
                *(timed_batch(tiny, scratch / f"tiny-out{turn}", cores[:1]) for _ in range(2)),
            ]
        )
        print(*(f"{seconds:.1f}" for seconds, _ in times[-1]), file=sys.stderr)
        digests |= set(map(digest, outputs))
    if len(digests) > 1:
        raise SystemExit("the runs wrote different bytes")
    # Whatever else the machine does can only add time.
    (one, _), (two, busy), (quiet, _), (plain, _), (small, _), (again, _) = map(min, zip(*times, strict=True))
    rows = [
        (f"{MIXED_CLIPS} mixed clips, one core", one, ""),
        ("The same, two cores", two, f"{one / two:.2f}× the throughput; {busy:.2f} cores busy"),
        ("Two Dask workers, started as above", quiet, f"{quiet / two - 1:+.1%} against the local pool"),
        ("The same, with Dask's default settings", plain, f"{plain / two - 1:+.1%}"),
        (f"{TINY_JOBS} tiny jobs, one core", small, f"{1000 * small / TINY_JOBS:.0f} ms a job"),
        ("The same again, all skipped", again, f"{1000 * again / TINY_JOBS:.0f} ms a job"),
    ]
    return markdown(
        ("Run", "Wall time", "Result"), [(run, f"{took:.1f} s", text) for run, took, text in rows]
    )


def write_title(clips, folder):
    """The middle of each clip, played forwards and backwards, as the scenes of one title."""
    (width, height), frames = TITLE_SIZE, []

    def middle(frame):
        top, left = ((side - kept) // 4 for side, kept in zip(frame.y.shape, (height, width), strict=True))
        chroma = np.s_[top : top + height // 2, left : left + width // 2]
        return Frame(frame.y[2 * top :, 2 * left :][:height, :width], frame.u[chroma], frame.v[chroma])

    for clip in clips:
        source = open_input(view_files(clip)[:2])
        scene = [tuple(map(middle, frame)) for frame in source.read()]
        frames += islice(cycle(scene + scene[-2:0:-1]), SCENE_FRAMES)
    return write_views(folder, replace(source.format, width=width, height=height, fps=Fraction(25)), frames)


def largest_step(whole, chunked, joins, frames=32):
    """How far the change in PSNR across a join differs from that of the uncut encode, in dB."""

    def change(report, join):
        before, after = (
            math.fsum(p.mse for p in report.pictures if start <= p.frame < start + frames)
            for start in (join - frames, join)
        )
        return 10 * math.log10(before / after)

    return max(abs(change(chunked, join) - change(whole, join)) for join in joins)


def chunks(clips, scratch):
    inputs, rows = write_title(clips, scratch / "title"), []
    rates = [round(2 * math.prod(TITLE_SIZE) * 25 * each) for each in BITS_PER_PIXEL]
    modes = {
        "`--quality`": [{"quality": quality} for quality in (34, 30, 26, 22)],
        "`--bitrate`": [{"bitrate": rate, "passes": 2} for rate in rates],
        "`--bitrate`, `--maxrate` 1.5×": [{"bitrate": r, "maxrate": 1.5 * r, "passes": 2} for r in rates],
    }
    for name, points in modes.items():
        jobs = [
            {"inputs": inputs, "output": f"{index}-{length}.264", "chunk_frames": length, **point}
            for length in (0, CHUNK_FRAMES)
            for index, point in enumerate(points)
        ]
        summary = mvrc.encode_batch(jobs, scratch / "out", preset="fast", reports=True)
        for job in summary.failed:
            raise SystemExit(job.error)
        reports = [mvrc.Report.load(job.output + ".json") for job in summary.jobs]
        whole, cut = reports[: len(points)], reports[len(points) :]
        for report in cut:
            mvrc.verify(report.output)
        curves = ([getattr(report, axis) for report in side] for side in (whole, cut) for axis in AXES)
        errors = [abs(report.rate_error) for report in cut if report.rate_error is not None]
        joins = range(CHUNK_FRAMES, CHUNK_FRAMES * summary.jobs[-1].chunks, CHUNK_FRAMES)
        step = max(largest_step(*pair, joins) for pair in zip(whole, cut, strict=True))
        worst = f"{max(errors):.3%}" if errors else ""
        rows.append((name, f"{bd_rate(*curves):+.2f}%", worst, f"{step:.2f} dB"))
        print(*rows[-1], file=sys.stderr)
    return markdown(("Mode", "BD-rate of chunks", "Worst rate error", "Largest step at a join"), rows)


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("clips", nargs="?", default="../shared/clips", help="folders with a file a view")
    parser.add_argument("--chunks", action="store_true", help="measure the cost of chunks instead")
    parser.add_argument("--write", action="store_true", help="also rewrite the table in docs/batch.md")
    arguments = parser.parse_args()
    measure = chunks if arguments.chunks else throughput
    with TemporaryDirectory() as scratch:
        table = measure(find_clips(arguments.clips), Path(scratch))
    publish("batch.md", measure.__name__, table, arguments.write)


if __name__ == "__main__":
    main()
