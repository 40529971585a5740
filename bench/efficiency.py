"""Bits beside x264, and the perceptual tune.

python bench/efficiency.py CLIPS [--write] [--only fixed-qp perceptual]
"""

import argparse
from statistics import fmean

from curves import (
    clip_header,
    delta,
    load_clips,
    mvrc_curve,
    percent_row,
    x264_curve,
)
from doc_tables import markdown, publish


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
    return "quality.md", markdown(clip_header("BD-rate of `perceptual` against `psnr`, by", clips), rows)


TABLES = {"fixed-qp": fixed_qp, "perceptual": perceptual}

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
