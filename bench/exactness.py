"""How exactly a bit rate is met, beside x264, and what that costs: the tables of docs/rate-control.md.

python bench/exactness.py CLIPS FILM [--only accuracy|time|title] [--write]
"""

import argparse
import time
from dataclasses import replace
from pathlib import Path
from statistics import fmean, median
from tempfile import TemporaryDirectory
from typing import NamedTuple

import numpy as np

from crops import back_and_forth, middle
from curves import Clip, clip_header, delta, load_clips, mvrc_curve, mvrc_point, percent_row, x264_point
from doc_tables import markdown, publish
from mvrc._encoding.api import run_job
from mvrc._encoding.job import prepare
from mvrc._encoding.report import Report, psnr
from mvrc._encoding.sampling import sample_title
from mvrc._encoding.settings import Settings
from mvrc.rate import Auto

END_FRAMES = 8
ROUNDS = 9
# Small pictures are coded as 1080p is: with its lookahead, its mini-GOP and its share of a disc's buffer.
LOOKAHEAD_FRAMES, BFRAMES = 24, 7
FILM_SIZE, FILM_QUALITY = (480, 272), 22
AS_ON_A_DISC = {"keyint": 24, "bframes": 3, "maxrate": 2_520_000, "bufsize": 1_890_000}
TITLE_SIZE, TITLE_RATE = (160, 96), 110_000
TITLE = (("room", 620), ("ballroom", 290), ("street", 230), ("plaza", 270), ("film", 330), ("ballroom", 260))


class Run(NamedTuple):
    report: Report
    cpu_seconds: float
    codings: float  # of each picture, on average


def small_job(footage, folder, **options):
    views, fps = footage
    settings = Settings.parse({"fps": fps, "bframes": BFRAMES, "threads": 1} | options)
    job = prepare(views, Path(folder) / "out.264", settings, overwrite=False)
    return replace(job, analysis=replace(job.analysis, frames=LOOKAHEAD_FRAMES))


def run(footage, *, seeks=True, **options):
    codings = 0

    class Counting(Auto):
        def choose(self, picture):
            nonlocal codings
            codings += 1
            return super().choose(picture)

    with TemporaryDirectory() as folder:
        started, job = time.process_time(), small_job(footage, folder, rc=Counting, **options)
        report = run_job(replace(job, source=replace(job.source, seeks=seeks)))
        return Run(report, time.process_time() - started, codings / len(report.pictures))


def end_change(free, exact):
    """How much the last frames' PSNR stands out from the rest, beyond what it does at constant quality."""

    def standing(report):
        return (
            psnr(fmean(p.mse for p in report.pictures if p.frame >= report.frames - END_FRAMES)) - report.psnr
        )

    return standing(exact.report) - standing(free.report)


def accuracy_tables(clips, _):
    free = [mvrc_curve(clip) for clip in clips]
    targets = np.array([[round(point.bitrate) for point in curve] for curve in free])

    def curves(point, **options):
        return [
            [point(clip.footage, bitrate=int(rate), **options) for rate in rates]
            for clip, rates in zip(clips, targets, strict=True)
        ]

    def error_row(title, points):
        errors = np.abs([[point.bitrate for point in curve] for curve in points] / targets - 1)
        return [title, *(f"{each:.2%}" for each in (*errors.mean(axis=1), errors.mean(), errors.max()))]

    exact = curves(mvrc_point)
    rows = [
        error_row("mvrc, one pass", exact),
        error_row("x264, one pass", curves(x264_point, scored=False)),
        error_row("x264, two passes", curves(x264_point, scored=False, passes=2)),
    ]
    yield "exactness", markdown([*clip_header("Rate error", clips), "worst"], rows)
    ends = [max(map(end_change, a, b), key=abs) for a, b in zip(free, exact, strict=True)]
    again = [sum("second time" in "".join(p.report.notes) for p in curve) for curve in exact]
    rows = [
        percent_row("Extra bits for the same PSNR", list(map(delta, free, exact))),
        [f"Largest PSNR shift of the last {END_FRAMES} frames", *(f"{each:+.2f} dB" for each in ends), ""],
        ["Encodes that took a second pass", *again, ""],
    ]
    yield "exactness-cost", markdown(clip_header("`--bitrate` against `--quality`", clips), rows)


def time_table(_, film):
    rows = []
    for title, options in (("", {}), (", with a disc's GOP and buffer", AS_ON_A_DISC)):
        for seconds in (2, 8):
            footage, ratios = back_and_forth(middle(film.footage, *FILM_SIZE), 24 * seconds), []
            for _ in range(ROUNDS):
                free = run(footage, quality=FILM_QUALITY, **options)
                exact = run(footage, bitrate=round(free.report.bitrate), **options)
                ratios.append(exact.cpu_seconds / free.cpu_seconds)
            times = f"{median(ratios):.2f}× ({min(ratios):.2f} to {max(ratios):.2f})"
            work, error = f"{exact.codings / free.codings:.2f}×", f"{abs(exact.report.rate_error):.2%}"
            rows.append([f"{seconds} s{title}", work, times, error, f"{end_change(free, exact):+.2f} dB"])
    header = ["Pictures coded", "CPU time", "Rate error", f"PSNR shift of the last {END_FRAMES} frames"]
    yield "exactness-time", markdown(["`--bitrate` against `--quality`", *header], rows)


def title_table(clips, film):
    named = {clip.name: clip for clip in clips} | {"film": film}
    scenes = [back_and_forth(middle(named[name].footage, *TITLE_SIZE), frames)[0] for name, frames in TITLE]
    title = [[frame for scene in scenes for frame in scene[view]] for view in range(2)], 24
    rows, opening = [], TITLE[0][1]
    for name, options in (
        ("One pass, no samples", {"seeks": False}),
        ("One pass", {}),
        ("Two", {"passes": 2}),
    ):
        report, seconds, _ = run(title, bitrate=TITLE_RATE, **options)
        qps = [
            fmean(each.trace["base_qp"] for each in report.pictures if (each.frame < opening) == opens)
            for opens in (True, False)
        ]
        sampling = ""
        if not options:
            with TemporaryDirectory() as folder:
                job, started = small_job(title, folder, bitrate=TITLE_RATE), time.process_time()
                sample_title(job)
                sampling = f"{(time.process_time() - started) / seconds:.1%}"
        rows.append([name, f"{report.psnr:.2f} dB", *(f"{each:.1f}" for each in qps), sampling])
    header = ["Passes", "PSNR", "Base QP of the opening", "Of the rest", "CPU time spent on samples"]
    yield "exactness-title", markdown(header, rows)


PARTS = {"accuracy": accuracy_tables, "time": time_table, "title": title_table}

if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("clips", help="a folder with a folder of view0.*, view1.* … for each clip")
    parser.add_argument("film", type=Path, help="a folder with the two views of a grainy film")
    parser.add_argument("--only", choices=PARTS)
    parser.add_argument("--write", action="store_true", help="update the docs")
    arguments = parser.parse_args()
    for part in [arguments.only] if arguments.only else PARTS:
        for name, table in PARTS[part](load_clips(arguments.clips), Clip(arguments.film)):
            publish("rate-control.md", name, table, arguments.write)
