"""Each paper's figures beside ours, under that paper's conditions: the tables of docs/papers.md.

python bench/papers.py CLIPS [--write] [--only PART]
"""

import argparse
from concurrent.futures import ProcessPoolExecutor
from contextlib import nullcontext
from itertools import product
from statistics import fmean, median
from tempfile import TemporaryDirectory
from unittest import mock

import numpy as np

import mvrc
from doc_tables import markdown, publish
from mvrc._encoding import fast_modes
from mvrc._study.bd import bd_quality, bd_rate
from mvrc._study.scores import stereo_quality
from paper_clips import STEREO_STRUCTURE, FixedQp, encode, find_clips, length, view_files

STEREO_FRAMES = 150
TARGET_QPS = (37, 32, 27, 22)  # from the lowest rate, as in RRQ_RATES
RRQ_RATES = (300_000, 600_000, 1_000_000, 2_000_000)
BJND_QPS = (24, 28, 32, 36)
BJND_CONDITIONS = {"frames": 61, "keyint": 15, "bframes": 14, "preset": "exhaustive"}
UNLANDED = {"landing": "off"}


def _stereo_encode(job):
    clip, settings = job
    return encode(clip, STEREO_FRAMES, **STEREO_STRUCTURE, **settings)[0]


def _stereo_encodes(pool, points, rc, **options):
    return list(
        pool.map(
            _stereo_encode,
            [(clip, {"bitrate": rate, "rc": rc, "rc_options": options}) for clip, rate in points],
        )
    )


def _long_clips(folder):
    clips = [clip for clip in find_clips(folder) if length(clip) >= STEREO_FRAMES]
    if not clips:
        raise SystemExit(f"{folder} has no clip of {STEREO_FRAMES} frames; add one, or use --only")
    return clips


def _errors(runs):
    """Mean and worst."""
    errors = [abs(run.rate_error) for run in runs]
    return f"{fmean(errors):.3%}, {max(errors):.3%}"


def _mean_psnr(report):
    return fmean(view.psnr for view in report.views)


def _gain(anchors, reports, quality):
    """The mean BD gain over the clips, each of which has four points in a row."""

    def curve(runs, first):
        return [run.bitrate for run in runs[first : first + 4]], list(map(quality, runs[first : first + 4]))

    return fmean(bd_quality(*curve(anchors, at), *curve(reports, at)) for at in range(0, len(reports), 4))


def _verdict(gain):
    return "no" if gain < -0.02 else "no: a tie" if gain < 0.02 else "yes"


def united_buffer(pool, folder):
    clips = _long_clips(folder)
    jobs = [(clip, {"qp": qp, "rc": FixedQp}) for clip, qp in product(clips, TARGET_QPS)]
    fixed = list(pool.map(_stereo_encode, jobs))
    points = [(clip, round(report.bitrate)) for (clip, _), report in zip(jobs, fixed, strict=True)]
    rows = []
    for name, worst, claim in (("sbrc", 0.62, 0.12), ("ubrc", 0.38, 0.14), ("iubrc", 1.94, 0.27)):
        reports = _stereo_encodes(pool, points, name)
        unlanded = _stereo_encodes(pool, points[::4], name, **UNLANDED)
        gain = _gain(fixed, reports, _mean_psnr)
        gap = max(abs(report.views[0].psnr - report.views[1].psnr) for report in reports)
        traces = [picture.trace for report in reports for picture in report.pictures]
        eta = median(trace["eta"] for trace in traces if "eta" in trace)
        miss = fmean(abs(trace["buffer_error"]) for trace in traces if "buffer_error" in trace)
        rows.append(
            [f"`{name}`", f"{worst}%", _errors(reports), _errors(unlanded), f"+{claim}", f"{gain:+.2f}"]
        )
        rows[-1] += [_verdict(gain), f"{gap:.1f}", f"{eta:.2f}", f"{miss:.2f}"]
    header = [
        "Method",
        "Paper's worst error",
        "Ours: mean, worst",
        "Without landing, lowest rate",
        "Paper's gain, dB",
        "Ours",
    ]
    return markdown(
        [*header, "A gain?", "Widest gap between views, dB", "Median η", "Mean buffer error, frames"], rows
    )


def rrq(pool, folder):
    points = list(product(_long_clips(folder), RRQ_RATES))
    methods = {
        "`symmetric`": _stereo_encodes(pool, points, "symmetric"),
        "`rrq`": _stereo_encodes(pool, points, "rrq"),
        "A fixed 2 : 1 split": _stereo_encodes(pool, points, "symmetric", shares="2:1"),
    }
    measures = [
        lambda report: stereo_quality(*(view.psnr for view in report.views)),
        lambda report: report.views[0].psnr,
        lambda report: report.views[1].psnr,
        _mean_psnr,
    ]
    papers = [("0.15%, 0.39%", ""), ("0.21%, 0.44%", "+0.23"), ("", "")]
    unlanded = ["", _errors(_stereo_encodes(pool, points[::4], "rrq", **UNLANDED)), ""]
    rows = []
    for (name, reports), (error, claim), without in zip(methods.items(), papers, unlanded, strict=True):
        gains = [_gain(methods["`symmetric`"], reports, measure) for measure in measures]
        quality = [f"{gains[0]:+.2f}", _verdict(gains[0]), *(f"{gain:+.2f}" for gain in gains[1:])]
        rows.append(
            [name, error, _errors(reports), without, claim, *(quality if rows else ["anchor", *[""] * 4])]
        )
    header = [
        "Method",
        "Paper's error: mean, worst",
        "Ours",
        "Without landing, lowest rate",
        "Paper's Q_v gain, dB",
        "Ours",
    ]
    return markdown([*header, "A gain?", "Left PSNR", "Right PSNR", "Their mean"], rows)


def jnd(_pool, folder):
    views = view_files(find_clips(folder, views=3)[0])[:3]
    with TemporaryDirectory() as output:
        methods = ["g012", "jnd", "g012+landing=off", "jnd+landing=off"]
        result = mvrc.compare(
            views, output, methods=methods, qps=TARGET_QPS, keyint=8, bframes=7, tune="psnr"
        )
    runs = {method: [run for run in result.runs if run.method == method] for method in methods}
    gains = [ours.psnr - base.psnr for ours, base in zip(runs["jnd"], runs["g012"], strict=True)]
    lifts = [f"{fmean(run.ipsnr - run.psnr for run in runs[name]):.1f}" for name in ("jnd", "g012")]
    deltas = result.deltas[0].bd_rate
    rows = [
        *(
            [
                f"`{name}` rate error: mean, worst",
                paper,
                f"{_errors(runs[name])}; without landing {_errors(runs[f'{name}+landing=off'])}",
            ]
            for name, paper in (("g012", "worst 1.4%"), ("jnd", "worst 2.2%"))
        ),
        [
            "PSNR of `jnd` less that of `g012`, dB",
            "−0.13 to +0.35",
            f"{min(gains):+.2f} to {max(gains):+.2f}",
        ],
        ["BD-rate against `g012`, by PSNR", "−1.9% to +1.1%, from its tables", f"{deltas['psnr']:+.1f}%"],
        [
            "By IPSNR, SSIM and VMAF",
            "not given",
            ", ".join(f"{deltas[m]:+.1f}%" for m in ("ipsnr", "ssim", "vmaf")),
        ],
        ["IPSNR less PSNR, dB", "4 to 5 for `jnd`", f"{lifts[0]} for `jnd`, and {lifts[1]} for `g012`"],
    ]
    return markdown(["Figure", "Paper", "Ours"], rows)


def _mode_decision_encode(job):
    """Rate, PSNR, the dependent view's B-picture time, the whole time, and the share that was restricted."""
    clip, qp, rule = job
    by_bjnd, shares, rng = fast_modes.restricted_macroblocks, [], np.random.default_rng(0)

    def restricted(*arguments):
        chosen = by_bjnd(*arguments)
        shares.append(chosen.mean())
        return rng.permuted(chosen.ravel()).reshape(chosen.shape) if rule == "random" else chosen

    conditions = {**BJND_CONDITIONS, "frames": min(BJND_CONDITIONS["frames"], length(clip))}
    with mock.patch.object(fast_modes, "restricted_macroblocks", restricted) if rule else nullcontext():
        report, seconds = encode(clip, qp=qp, rc=FixedQp, fast_modes="bjnd" if rule else "off", **conditions)
    b_seconds = sum(
        each.seconds for each in report.pictures if each.view and each.type == "B" and not each.key
    )
    b_seconds *= min(seconds / report.seconds, 1)  # as CPU time, if other work shared the core
    return report.bitrate, report.psnr, b_seconds, seconds, fmean(shares or [0])


def bjnd(pool, folder):
    clips, rules = find_clips(folder), (None, "bjnd", "random")
    results = np.array(list(pool.map(_mode_decision_encode, product(clips, BJND_QPS, rules), chunksize=3)))
    figures = []
    for full, *fast in results.reshape(len(clips), len(BJND_QPS), len(rules), -1).transpose(0, 2, 3, 1):
        figures.append([100 * fast[0][4].mean()])
        for own in fast:
            figures[-1] += [
                *(100 - 100 * own[2:4].sum(axis=1) / full[2:4].sum(axis=1)),
                bd_rate(*full[:2], *own[:2]),
            ]
    formats = ["{:.0f}%", *["{:.0f}%", "{:.0f}%", "{:+.2f}%"] * 2]
    rows = [
        [name, *map(str.format, formats, values)]
        for name, values in zip(
            [*(clip.name for clip in clips), "Mean"], [*figures, np.mean(figures, 0)], strict=True
        )
    ]
    rows.append(["Paper", "", "70%", "", "+0.46% and −0.04 dB", "", "", ""])
    header = ["Clip", "Macroblocks restricted", "BJND: B-picture time saved", "Whole encode", "BD-rate"]
    return markdown([*header, "Random: B-picture time saved", "Whole encode", "BD-rate"], rows)


PARTS = {"jnd": jnd, "united-buffer": united_buffer, "rrq": rrq, "bjnd": bjnd}


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("clips")
    parser.add_argument("--write", action="store_true", help="put the tables in docs/papers.md")
    parser.add_argument("--only", choices=PARTS, action="append", help="run one paper's part")
    parser.add_argument("--jobs", type=int, help="encodes at a time; by default, one a core")
    arguments = parser.parse_args()
    with ProcessPoolExecutor(arguments.jobs) as pool:
        for name in arguments.only or PARTS:
            publish("papers.md", name, PARTS[name](pool, arguments.clips), arguments.write)


if __name__ == "__main__":
    main()
