"""Each preset's time and bits beside x264's, and how time and memory scale.

python bench/speed.py CLIPS VIDEO FILM [--write] [--rounds N] [--only curve threads scaling]

VIDEO is a stereo file. FILM is a folder with view0.y4m and view1.y4m, of grainy 1080p at 23.976.
"""

import argparse
import subprocess
import sys
import time
from functools import cache, partial
from itertools import cycle, islice
from pathlib import Path
from statistics import fmean, median
from tempfile import TemporaryDirectory

from curves import (
    DISC,
    clip_header,
    delta,
    load_clips,
    mvrc_curve,
    mvrc_point,
    percent_row,
    x264_best_curve,
    x264_point,
)
from doc_tables import DOCS, markdown, publish
from measures import psnr
from mvrc._containers.y4m import ViewWriter
from mvrc._pictures.av_frames import planes_of
from mvrc._pictures.frames import VideoFormat
from mvrc._study.footage import open_input
from mvrc._study.pictures import to_av
from paper_clips import view_files
from parallelism import python_share, simulated_speedup, traced_encode

PAGE = "performance.md"
ENTRIES = [("x264", "medium"), ("x264", "veryfast")]
ENTRIES += [("mvrc", preset) for preset in ("fastest", "fast", "medium", "slow")]
FILM_FRAMES = 192
FILM_RATE, VIDEO_RATE = 25_000_000, 4_000_000
SHORT_FRAMES = 65
ONE_AT_A_TIME = {
    "low delay": {"bitrate": VIDEO_RATE, "maxrate": VIDEO_RATE, "bufsize": VIDEO_RATE // 8, "bframes": 0},
    "a paper's picture layer": {"bitrate": VIDEO_RATE, "rc": "g012", "rc_options": {"unit": "picture"}},
}


@cache
def footage(video, size=None, frames=None):
    source = open_input([video], frames=frames)
    views = [list(view) for view in zip(*source.read(), strict=True)]
    if size:
        views = [
            [planes_of(to_av(f, 0).reformat(*size, interpolation="LANCZOS")) for f in view] for view in views
        ]
    return views, source.format.fps


# x264 as a whole command. It is given the input decoded once, and no sound or container to write.
X264_COMMAND = """
import sys
from mvrc._study.footage import StoredView, open_input
from mvrc._study.x264 import X264Settings, encode_x264
preset, rate, parameters, *inputs = sys.argv[1:]
source = open_input(inputs)
views = list(map(StoredView, inputs)) if len(inputs) > 1 else list(zip(*source.read()))
settings = X264Settings(preset=preset, bitrate=int(rate), parameters=tuple(parameters.split()))
encode_x264(views, source.format.fps, settings)
"""


def write_views(folder, format, frames):
    with ViewWriter(Path(folder), format, 2) as writer:
        for views in frames:
            writer.write(views)
    return view_files(Path(folder))


def write_film(film, folder):
    """The film played back and forth, which makes it long enough to time."""
    source = open_input(view_files(film))
    frames = list(source.read())
    return write_views(folder, source.format, islice(cycle(frames + frames[-2:0:-1]), FILM_FRAMES))


def python_seconds(*arguments):
    start = time.perf_counter()
    subprocess.run([sys.executable, *map(str, arguments)], check=True, capture_output=True)
    return time.perf_counter() - start


def encode_seconds(encoder, preset, inputs, rate, bluray, folder):
    if encoder == "x264":
        return python_seconds("-c", X264_COMMAND, preset, rate, f"{DISC} keyint=24" * bluray, *inputs)
    options = ["--preset", preset, "--bitrate", rate, "--overwrite", *["--bluray"] * bluray]
    return python_seconds("-m", "mvrc", "encode", *inputs, "-o", Path(folder) / "out.264", *options)


def time_ratios(arguments):
    """For each case and entry, its time in each round against that of x264 medium in the same round."""
    ratios = {}
    with TemporaryDirectory() as folder:
        film = write_film(arguments.film, folder)
        cases = {
            "Film": (film, FILM_RATE, False),
            "Film, `--bluray`": (film, FILM_RATE, True),
            "Video": ([arguments.video], VIDEO_RATE, False),
        }
        for title, case in cases.items():
            rounds = [
                [encode_seconds(*entry, *case, folder) for entry in ENTRIES] for _ in range(arguments.rounds)
            ]
            print(title, "in seconds:", [[round(each, 1) for each in times] for times in rounds], flush=True)
            ratios[title] = [[times[index] / times[0] for times in rounds] for index in range(len(ENTRIES))]
    return ratios


def mvrc_seconds(pictures, preset="medium", **options):
    return mvrc_point(pictures, tune="perceptual", preset=preset, **options).seconds


def bit_rates(clips, encoder, preset):
    def own(clip):
        if encoder == "x264":
            return x264_best_curve(clip, "planes", preset)
        return mvrc_curve(clip, preset=preset, measures=(psnr,))

    return [delta(x264_best_curve(clip, "planes"), own(clip), "planes") for clip in clips]


def curve(arguments):
    clips, ratios = load_clips(arguments.clips), time_ratios(arguments)
    time_rows, bit_rows, points = [], [], {}
    for index, (encoder, preset) in enumerate(ENTRIES):
        times, rates = [each[index] for each in ratios.values()], bit_rates(clips, encoder, preset)
        points.setdefault(encoder, []).append((preset, max(map(median, times)), fmean(rates)))
        if index:
            title = f"{encoder} `{preset}`"
            time_rows.append([title, *(f"{median(t):.2f}× ({min(t):.2f} to {max(t):.2f})" for t in times)])
            bit_rows.append(percent_row(title, rates))
    if arguments.write:
        plot(points, DOCS / "curve.png")
    return f"{markdown(['Time', *ratios], time_rows)}\n\n{markdown(clip_header('Bits', clips), bit_rows)}"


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


def two_against_one(seconds, rounds):
    ratios = [seconds(threads=1) / seconds(threads=2) for _ in range(rounds)]
    return f"{median(ratios):.2f}×"


def threads(arguments):
    pictures = footage(arguments.video)
    opening = footage(arguments.video, None, SHORT_FRAMES)
    cases = {"": partial(mvrc_seconds, opening)}
    cases |= {f", {title}": partial(mvrc_seconds, opening, **each) for title, each in ONE_AT_A_TIME.items()}
    cases[", x264"] = lambda threads: (
        x264_point(opening, crf=23, tune=None, scored=False, threads=1 if threads == 1 else None).seconds
    )
    rows = [
        [f"Two threads against one{title}", two_against_one(seconds, arguments.rounds)]
        for title, seconds in cases.items()
    ]
    for title, each in (("", pictures), (", 1080p", footage(arguments.video, (1920, 1080)))):
        speedups = ", ".join(f"{simulated_speedup(each, cores):.1f}×" for cores in (2, 4, 8, 16))
        rows.append([f"The trace replayed on 2, 4, 8 and 16 cores{title}", speedups])
    trace = traced_encode(pictures)
    analysis = sum(sum(steps) for is_analysis, _, steps in trace[0] if is_analysis)
    rows.append(
        ["The lookahead's share of the jobs' time", f"{analysis / sum(sum(job[2]) for job in trace[0]):.0%}"]
    )
    rows.append(["Python's share of the CPU time", f"{python_share(pictures):.1%}"])
    rows.append(["`mvrc --help`", f"{min(python_seconds('-m', 'mvrc', '--help') for _ in range(5)):.2f} s"])
    return markdown(["Preset `medium`", ""], rows)


# Run in a process of its own, which reads the views from files as often as asked.
MEASURE = """
import sys, time, mvrc
from pathlib import Path
from mvrc._study.footage import open_input
folder, views, repeats = Path(sys.argv[1]), int(sys.argv[2]), int(sys.argv[3])
source = open_input(sorted(folder.glob("*.y4m")))
frames = (pair * (views // 2) for _ in range(repeats) for pair in source.read())
report = mvrc.encode(frames, folder / "out.264", fps=source.format.fps, overwrite=True)
peak = next(line for line in open("/proc/self/status") if line.startswith("VmHWM"))
print(report.frames, report.seconds, peak.split()[1])
"""


def scaling(arguments):
    rows = []
    for size, frames, cases in (((1920, 1080), 80, ((2, 1), (2, 10), (8, 1))), ((3840, 2160), 80, ((2, 1),))):
        views, fps = footage.__wrapped__(arguments.video, size, frames)
        with TemporaryDirectory() as folder:
            write_views(folder, VideoFormat(*size, fps), zip(*views, strict=True))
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
    parser.add_argument("film", type=Path)
    parser.add_argument("--rounds", type=int, default=3, help="of timing each command")
    parser.add_argument("--only", nargs="+", choices=TABLES, default=list(TABLES))
    parser.add_argument("--write", action="store_true", help="update the docs")
    given = parser.parse_args()
    for table in given.only:
        publish(PAGE, table, TABLES[table](given), given.write)
