"""Each paper's figures beside ours, under that paper's conditions: the tables of docs/papers.md.

python bench/papers.py CLIPS [--write] [--only PART] [--jobs N]

The papers' controllers run with landing=off, so that every rate error is the method's own.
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
from mvrc.rate._papers.rrq import visibility_threshold
from paper_clips import STEREO_STRUCTURE, FixedQp, encode, find_clips, length, view_files

STEREO_FRAMES = 150
TARGET_QPS = (37, 32, 27, 22)  # from the lowest rate, as in RRQ_RATES
RRQ_RATES = (300_000, 600_000, 1_000_000, 2_000_000)
BJND_QPS = (24, 28, 32, 36)
BJND_CONDITIONS = {"frames": 61, "keyint": 15, "bframes": 14, "preset": "exhaustive"}


def _stereo_encode(job):
    clip, settings = job
    return encode(clip, STEREO_FRAMES, **STEREO_STRUCTURE, **settings)[0]


def _stereo_encodes(pool, points, rc, **options):
    options |= {} if rc == "auto" else {"landing": "off"}
    jobs = [(clip, {"bitrate": rate, "rc": rc, "rc_options": options}) for clip, rate in points]
    return list(pool.map(_stereo_encode, jobs))


def _long_clips(folder):
    clips = [clip for clip in find_clips(folder) if length(clip) >= STEREO_FRAMES]
    if not clips:
        raise SystemExit(f"{folder} has no clip of {STEREO_FRAMES} frames; add one, or use --only")
    return clips


def _error_table(methods, rates, papers):
    """Each clip has four runs in a row. A rate's column holds its worst clip."""
    rows = []
    for name, runs in methods.items():
        errors = np.abs([run.rate_error for run in runs]).reshape(-1, 4)
        ours = (*errors.max(axis=0), errors.mean(), errors.max())
        rows.append([name, *(f"{error:.2%}" for error in ours), papers.get(name, "")])
    return markdown(["Rate error", *rates, "Mean", "Worst", "Paper's worst"], rows)


def _mean_psnr(report):
    return fmean(view.psnr for view in report.views)


def _gain(anchors, reports, quality):
    """The mean BD gain over the clips, each of which has four points in a row."""

    def curve(runs, first):
        return [run.bitrate for run in runs[first : first + 4]], list(map(quality, runs[first : first + 4]))

    gains = (bd_quality(*curve(anchors, at), *curve(reports, at)) for at in range(0, len(reports), 4))
    return f"{fmean(gains):+.2f}"


def jnd(_pool, folder):
    views = view_files(find_clips(folder, views=3)[0])[:3]
    labels = {"`g012`": "g012+landing=off", "`jnd`": "jnd+landing=off", "`auto`": "auto"}
    with TemporaryDirectory() as output:
        methods = list(labels.values())
        result = mvrc.compare(
            views, output, methods=methods, qps=TARGET_QPS, keyint=8, bframes=7, tune="psnr"
        )
    runs = {name: [run for run in result.runs if run.method == label] for name, label in labels.items()}
    deltas = {delta.method: delta.bd_rate for delta in result.deltas}
    rows = []
    for name, own in runs.items():
        delta = deltas.get(labels[name])
        scores = [f"{delta[score]:+.1f}%" if delta else "" for score in ("psnr", "ipsnr", "ssim", "vmaf")]
        rows.append([name, *scores, f"{fmean(run.ipsnr - run.psnr for run in own):.1f}"])
    rows.append(["`jnd` in the paper's tables", "−1.9% to +1.1%", "", "", "", "4 to 5"])
    yield (
        "jnd-error",
        _error_table(runs, [f"QP {qp}" for qp in TARGET_QPS], {"`g012`": "1.4%", "`jnd`": "2.2%"}),
    )
    header = ["BD-rate against `g012`, by", "PSNR", "IPSNR", "SSIM", "VMAF", "IPSNR less PSNR, dB"]
    yield "jnd", markdown(header, rows)


def united_buffer(pool, folder):
    jobs = [(clip, {"qp": qp, "rc": FixedQp}) for clip, qp in product(_long_clips(folder), TARGET_QPS)]
    fixed = list(pool.map(_stereo_encode, jobs))
    points = [(clip, round(report.bitrate)) for (clip, _), report in zip(jobs, fixed, strict=True)]
    methods = {f"`{name}`": _stereo_encodes(pool, points, name) for name in ("sbrc", "ubrc", "iubrc", "auto")}
    papers = {"`sbrc`": "0.62%", "`ubrc`": "0.38%", "`iubrc`": "1.94%"}
    yield "united-buffer-error", _error_table(methods, [f"QP {qp}" for qp in TARGET_QPS], papers)
    rows = []
    for (name, reports), claim in zip(methods.items(), ("+0.12", "+0.14", "+0.27", ""), strict=True):
        gap = max(abs(report.views[0].psnr - report.views[1].psnr) for report in reports)
        traces = [picture.trace for report in reports for picture in report.pictures]
        etas = [trace["eta"] for trace in traces if "eta" in trace]
        misses = [abs(trace["buffer_error"]) for trace in traces if "buffer_error" in trace]
        tracking = [f"{median(etas):.2f}", f"{fmean(misses):.2f}"] if etas else ["", ""]
        rows.append([name, _gain(fixed, reports, _mean_psnr), claim, f"{gap:.1f}", *tracking])
    header = ["Against a fixed QP", "Gain, dB", "Paper's gain", "Widest gap between the views, dB"]
    yield "united-buffer", markdown([*header, "Median η", "Mean buffer error, frames"], rows)


def rrq(pool, folder):
    clips = _long_clips(folder)
    points, rates = list(product(clips, RRQ_RATES)), [f"{rate // 1000} kb/s" for rate in RRQ_RATES]
    methods = {
        "`symmetric`": _stereo_encodes(pool, points, "symmetric"),
        "`rrq`": _stereo_encodes(pool, points, "rrq"),
        "A fixed 2 : 1 split": _stereo_encodes(pool, points, "symmetric", shares="2:1"),
        "`auto`": _stereo_encodes(pool, points, "auto"),
    }
    yield "rrq-error", _error_table(methods, rates, {"`symmetric`": "0.39%", "`rrq`": "0.44%"})
    measures = [
        lambda report: stereo_quality(*(view.psnr for view in report.views)),
        lambda report: report.views[0].psnr,
        lambda report: report.views[1].psnr,
        _mean_psnr,
    ]
    (_, anchors), *others = methods.items()
    rows = [[name, *(_gain(anchors, reports, each) for each in measures)] for name, reports in others]
    rows.append(["`rrq` in the paper", "+0.23", "", "", ""])
    header = ["Gain over `symmetric`, dB", "Q_v", "Left PSNR", "Right PSNR", "Their mean"]
    yield "rrq", markdown(header, rows)
    qps = ([view.qp for view in report.views] for report in methods["`rrq`"])
    gaps = [f"{right - left:.1f} ({visibility_threshold(left):.1f})" for left, right in qps]
    rows = [[clip.name, *gaps[4 * index : 4 * index + 4]] for index, clip in enumerate(clips)]
    yield "rrq-gap", markdown(["Mean QP gap (and threshold)", *rates], rows)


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
    yield "bjnd", markdown([*header, "Random: B-picture time saved", "Whole encode", "BD-rate"], rows)


PARTS = {"jnd": jnd, "united-buffer": united_buffer, "rrq": rrq, "bjnd": bjnd}


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("clips")
    parser.add_argument("--write", action="store_true", help="put the tables in docs/papers.md")
    parser.add_argument("--only", choices=PARTS, action="append", help="run one paper's part")
    parser.add_argument("--jobs", type=int, help="encodes at a time; by default, one a core")
    arguments = parser.parse_args()
    with ProcessPoolExecutor(arguments.jobs) as pool:
        for part in arguments.only or PARTS:
            for name, table in PARTS[part](pool, arguments.clips):
                publish("papers.md", name, table, arguments.write)


if __name__ == "__main__":
    main()
