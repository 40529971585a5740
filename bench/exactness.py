"""How exactly a bit rate is met, beside x264, and what that costs: the tables of docs/rate-control.md.

python bench/exactness.py CLIPS [--write]
"""

import argparse
from statistics import fmean

import numpy as np

from curves import clip_header, delta, load_clips, mvrc_curve, mvrc_point, percent_row, x264_point
from doc_tables import markdown, publish
from mvrc._encoding.report import psnr

END_FRAMES = 8


def end_change(free, exact):
    """How much the last frames' PSNR stands out from the rest, beyond what it does at constant quality."""

    def standing(report):
        return (
            psnr(fmean(p.mse for p in report.pictures if p.frame >= report.frames - END_FRAMES)) - report.psnr
        )

    return standing(exact.report) - standing(free.report)


def tables(clips):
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


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("clips", help="a folder with a folder of view0.*, view1.* … for each clip")
    parser.add_argument("--write", action="store_true", help="update the docs")
    arguments = parser.parse_args()
    for name, table in tables(load_clips(arguments.clips)):
        publish("rate-control.md", name, table, arguments.write)
