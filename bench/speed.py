"""Each preset's time and bits beside x264's, and how time and memory scale.

python bench/speed.py CLIPS VIDEO [--write] [--only curve threads scaling]

VIDEO is a stereo file, timed at its own size and scaled to 1080p. Both are decoded beforehand.
"""

import argparse
import subprocess
import sys
import time
from functools import cache
from pathlib import Path
from statistics import fmean
from tempfile import TemporaryDirectory

from curves import KEYINT, delta, load_clips, mvrc_curve, mvrc_point, x264_best_curve, x264_point
from doc_tables import DOCS, markdown, publish
from mvrc._containers.y4m import ViewWriter
from mvrc._pictures.av_frames import planes_of
from mvrc._pictures.frames import VideoFormat
from mvrc._study.footage import open_input
from mvrc._study.pictures import to_av
from parallelism import python_share, simulated_speedups, traced_encode

PAGE = "performance.md"
PRESETS = ("fast", "medium", "slow")
X264_PRESETS = ("veryfast", "faster", "medium", "slower")
HD_FRAMES = 65


@cache
def footage(video, size=None, frames=None):
    source = open_input([video], frames=frames)
    views = [list(view) for view in zip(*source.read(), strict=True)]
    if size:
        views = [
            [planes_of(to_av(f, 0).reformat(*size, interpolation="LANCZOS")) for f in view] for view in views
        ]
    return views, source.format.fps


def x264_seconds(pictures, preset):
    return x264_point(pictures, crf=23, tune=None, preset=preset, scored=False).seconds


def mvrc_seconds(pictures, preset="medium", **options):
    return mvrc_point(pictures, tune="perceptual", preset=preset, **options).seconds


def curve(arguments):
    clips = load_clips(arguments.clips)
    sizes = footage(arguments.video), footage(arguments.video, (1920, 1080), HD_FRAMES)
    entries = [("x264", preset) for preset in X264_PRESETS] + [("mvrc", preset) for preset in PRESETS]
    timers, curves = (
        {"x264": x264_seconds, "mvrc": mvrc_seconds},
        {"x264": x264_best_curve, "mvrc": mvrc_curve},
    )
    seconds = {(name, preset): [timers[name](size, preset) for size in sizes] for name, preset in entries}
    rows, points = [], {}
    for name, preset in entries:
        times = [
            own / peer for own, peer in zip(seconds[name, preset], seconds["x264", "medium"], strict=True)
        ]
        rates = [delta(x264_best_curve(clip), curves[name](clip, preset=preset)) for clip in clips]
        points.setdefault(name, []).append((preset, times[0], fmean(rates)))
        speed = len(sizes[0][0][0]) / seconds[name, preset][0]
        rows.append(
            [
                f"{name} `{preset}`",
                f"{speed:.0f}",
                *(f"{t:.2f}×" for t in times),
                *(f"{r:+.1f}%" for r in (fmean(rates), *rates)),
            ]
        )
    if arguments.write:
        plot(points, DOCS / "curve.png")
    return markdown(
        ["", "pairs/s", "time", "time, 1080p", "bits, mean", *(clip.name for clip in clips)], rows
    )


def plot(points, path):
    from matplotlib.figure import Figure

    figure = Figure(figsize=(6.4, 3.8), dpi=110, layout="constrained")
    axes = figure.subplots()
    for (name, entries), colour in zip(points.items(), ("#777777", "#0b62b0"), strict=True):
        _, times, rates = zip(*entries, strict=True)
        axes.plot(times, rates, "o-", color=colour, label=name)
        for preset, *position in entries:
            axes.annotate(preset, position, xytext=(5, 5), textcoords="offset points", color=colour)
    axes.set(
        xscale="log", xlabel="Time against x264 medium", ylabel="Bits at equal PSNR against x264 medium (%)"
    )
    axes.set_xticks([0.25, 0.5, 1, 2, 4], ["0.25×", "0.5×", "1×", "2×", "4×"])
    axes.minorticks_off()
    axes.margins(0.12)
    axes.grid(alpha=0.3)
    axes.legend(frameon=False)
    figure.savefig(path)


def command_seconds(*arguments):
    start = time.perf_counter()
    subprocess.run([sys.executable, "-m", "mvrc", *arguments], check=True, capture_output=True)
    return time.perf_counter() - start


def threads(arguments):
    pictures = footage(arguments.video)
    one, two = (mvrc_seconds(pictures, threads=count) for count in (1, 2))
    peers = [
        x264_point(pictures, crf=23, tune=None, scored=False, threads=count).seconds for count in (1, None)
    ]
    trace = traced_encode(pictures, keyint=KEYINT)
    rows = [["Two threads against one", f"{one / two:.2f}× (x264: {peers[0] / peers[1]:.2f}×)"]]
    for title, each in (
        ("", trace),
        (", 1080p", traced_encode(footage(arguments.video, (1920, 1080), HD_FRAMES))),
    ):
        speedups = simulated_speedups(each, (2, 4, 8, 16))
        rows.append(
            [f"The trace replayed on 2, 4, 8 and 16 cores{title}", ", ".join(f"{s:.1f}×" for s in speedups)]
        )
    analysis = sum(sum(steps) for is_analysis, _, steps in trace[0] if is_analysis)
    rows.append(
        ["The lookahead's share of the jobs' time", f"{analysis / sum(sum(job[2]) for job in trace[0]):.0%}"]
    )
    rows.append(["Python's share of the CPU time", f"{python_share(pictures):.1%}"])
    rows.append(["`mvrc --help`", f"{min(command_seconds('--help') for _ in range(5)):.2f} s"])
    return markdown(["Preset `medium`", ""], rows)


# Run in a process of its own, which reads the views from files as often as asked.
MEASURE = """
import sys, time, mvrc
from pathlib import Path
from mvrc._study.footage import open_input
from mvrc._study.pictures import to_av
folder, views, repeats = Path(sys.argv[1]), int(sys.argv[2]), int(sys.argv[3])
source = open_input(sorted(folder.glob("*.y4m")))
instants = (pair * (views // 2) for _ in range(repeats) for pair in source.read())
report = mvrc.encode(instants, folder / "out.264", fps=source.format.fps, overwrite=True)
peak = next(line for line in open("/proc/self/status") if line.startswith("VmHWM"))
print(report.frames, report.seconds, peak.split()[1])
"""


def scaling(arguments):
    rows = []
    for size, frames, cases in (((1920, 1080), 80, ((2, 1), (2, 10), (8, 1))), ((3840, 2160), 80, ((2, 1),))):
        views, fps = footage.__wrapped__(arguments.video, size, frames)
        with TemporaryDirectory() as folder:
            with ViewWriter(Path(folder), VideoFormat(*size, fps), 2) as writer:
                for instant in zip(*views, strict=True):
                    writer.write(instant)
            for count, repeats in cases:
                command = [sys.executable, "-c", MEASURE, folder, str(count), str(repeats)]
                done, seconds, peak = map(
                    float, subprocess.run(command, check=True, capture_output=True).stdout.split()
                )
                rows.append(
                    (
                        f"{count} × {size[0]}×{size[1]}, {done:.0f} frames",
                        size[0] * size[1] * count * done,
                        seconds,
                        peak,
                    )
                )
    _, pixels, seconds, _ = rows[0]
    table = [
        [title, f"{p / pixels:.0f}×", f"{s / seconds:.1f}×", f"{peak / 1024:.0f} MiB"]
        for title, p, s, peak in rows
    ]
    return markdown(["Preset `medium`", "pixels", "time", "peak memory"], table)


TABLES = {"curve": curve, "threads": threads, "scaling": scaling}

if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("clips", help="a folder with a folder of view0.*, view1.* … for each clip")
    parser.add_argument("video", type=Path)
    parser.add_argument("--only", nargs="+", choices=TABLES, default=list(TABLES))
    parser.add_argument("--write", action="store_true", help="update the docs")
    given = parser.parse_args()
    for table in given.only:
        publish(PAGE, table, TABLES[table](given), given.write)
