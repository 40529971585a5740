"""Bits beside x264, the perceptual tune, and how exact the rate is.

python bench/efficiency.py CLIPS [--write] [--only fixed-qp perceptual exactness]
"""

import argparse
from statistics import fmean

from curves import (
    clip_header,
    delta,
    load_clips,
    mvrc_curve,
    mvrc_point,
    percent_row,
    x264_curve,
    x264_point,
)
from doc_tables import markdown, publish
from mvrc._encoding.report import psnr

END_FRAMES = 8


def fixed_qp(clips):
    ours = [mvrc_curve(clip, "qp") for clip in clips]
    theirs = [x264_curve(clip, "qp") for clip in clips]
    alone = [mvrc_curve(clip, "qp", inter_view=False) for clip in clips]
    times = [sum(p.seconds for p in a) / sum(p.seconds for p in b) for a, b in zip(ours, theirs, strict=True)]
    rows = [
        percent_row("BD-rate against x264, views separately", list(map(delta, theirs, ours))),
        ["Wall time against it", *(f"{ratio:.2f}×" for ratio in (*times, fmean(times)))],
        percent_row("BD-rate against `--no-inter-view`", list(map(delta, alone, ours))),
    ]
    return "performance.md", markdown(clip_header("At fixed QP", clips), rows)


def perceptual(clips):
    plain = [mvrc_curve(clip, perceptual=True) for clip in clips]
    tuned = [mvrc_curve(clip, tune="perceptual", perceptual=True) for clip in clips]
    rows = [
        percent_row(title, [delta(a, b, score) for a, b in zip(plain, tuned, strict=True)])
        for title, score in (("SSIM", "ssim"), ("VMAF (NEG)", "vmaf"), ("PSNR", "psnr"))
    ]
    return "rate-control.md", markdown(clip_header("BD-rate of `perceptual` against `psnr`, by", clips), rows)


def end_change(free, exact):
    """How much the last frames' PSNR stands out from the rest, beyond what it does at constant quality."""

    def standing(report):
        return (
            psnr(fmean(p.mse for p in report.pictures if p.frame >= report.frames - END_FRAMES)) - report.psnr
        )

    return standing(exact.report) - standing(free.report)


def exactness(clips):
    free = [mvrc_curve(clip, perceptual=True) for clip in clips]
    exact = [
        [mvrc_point(clip.footage, bitrate=p.bitrate) for p in curve]
        for clip, curve in zip(clips, free, strict=True)
    ]
    errors = [[100 * abs(p.report.rate_error) for p in curve] for curve in exact]
    x264_errors = [
        100
        * abs(x264_point(clip.footage, bitrate=curve[1].bitrate, scored=False).bitrate / curve[1].bitrate - 1)
        for clip, curve in zip(clips, free, strict=True)
    ]
    ends = [max(map(end_change, a, b), key=abs) for a, b in zip(free, exact, strict=True)]
    again = [sum("second time" in "".join(p.report.notes) for p in curve) for curve in exact]
    rows = [
        [
            "Rate error, mean",
            *(f"{fmean(each):.3f}%" for each in errors),
            f"{fmean(map(fmean, errors)):.3f}%",
        ],
        ["Rate error, worst", *(f"{max(each):.3f}%" for each in errors), ""],
        ["x264's, at one of the rates", *(f"{each:.1f}%" for each in (*x264_errors, fmean(x264_errors)))],
        percent_row("BD-rate against `--quality`", list(map(delta, free, exact))),
        [f"Largest PSNR shift of the last {END_FRAMES} frames", *(f"{each:+.2f} dB" for each in ends), ""],
        ["Encodes that took a second pass", *again, ""],
    ]
    return "rate-control.md", markdown(clip_header("`--bitrate`, one pass, four rates", clips), rows)


TABLES = {"fixed-qp": fixed_qp, "perceptual": perceptual, "exactness": exactness}

if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("clips", help="a folder with a folder of view0.*, view1.* … for each clip")
    parser.add_argument("--only", nargs="+", choices=TABLES, default=list(TABLES))
    parser.add_argument("--write", action="store_true", help="update the docs")
    arguments = parser.parse_args()
    loaded = load_clips(arguments.clips)
    for name in arguments.only:
        page, table = TABLES[name](loaded)
        publish(page, name, table, arguments.write)
