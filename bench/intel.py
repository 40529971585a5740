"""Intel's MVC encoder beside x264 and mvrc: a table of docs/performance.md.

python bench/intel.py CLIPS FILM [--write] [--rounds N]

It needs `FRIMEncode64` on the PATH. Outside Windows, give that name to a script that runs it under Wine.
"""

import argparse
import subprocess
import time
from functools import cache
from pathlib import Path
from statistics import median
from tempfile import TemporaryDirectory

from curves import (
    KEYINT,
    LEVELS,
    Point,
    clip_header,
    delta,
    load_clips,
    mvrc_curve,
    percent_row,
    x264_best_curve,
)
from doc_tables import markdown, publish
from measures import psnr
from mvrc import read_views
from mvrc._study.footage import open_input
from speed import FILM_RATE, PAGE, encode_seconds, write_film

COMMON = "-profile high -level 4.1 -VuiNalHrd off -VuiVclHrd off -PicTimingSEI off -RecoveryPointSEI off"
USAGES = {"best": 1, "default": 4, "quickest": 7}
# The distance between P frames, and how much coarser than an I frame the P and B frames are. Longer
# distances do worse, and the switches for trellis and RDO change nothing in the software encoder.
STRUCTURES = ((2, 3, 6), (3, 4, 7), (4, 4, 8), (4, 6, 10))


def write_raw(folder, views):
    for index, view in enumerate(views):
        with (folder / f"{index}.yuv").open("wb") as file:
            file.writelines(plane.tobytes() for frame in view for plane in frame)


def intel_seconds(folder, format, options):
    """Encodes what `write_raw` left in the folder to out.264."""
    size = f"-w {format.width} -h {format.height} -f {format.fps.numerator}/{format.fps.denominator}"
    command = f"FRIMEncode64 -i 0.yuv 1.yuv -o:mvc out.264 -sw {COMMON} {size} {options}"
    start = time.perf_counter()
    subprocess.run(command.split(), cwd=folder, check=True, capture_output=True)
    return time.perf_counter() - start


def intel_curve(clip, folder, usage, structure):
    (views, fps), (distance, p_step, b_step), points = clip.footage, structure, []
    gop = f"-gop {KEYINT} {distance} 0 O -rf 4 -Bpyramid on"
    for qp in LEVELS:
        options = f"-u {usage} -cqp {qp} {qp + p_step} {qp + b_step} {gop}"
        seconds = intel_seconds(folder, clip.open().format, options)
        decoded = [list(view) for view in zip(*read_views(folder / "out.264"), strict=True)]
        bitrate = float(8 * (folder / "out.264").stat().st_size * fps / len(views[0]))
        points.append(Point(bitrate, seconds, psnr(views, decoded)))
    return points


def bit_rates(clip, folder):
    """Against x264, for each of Intel's usages in the best structure for the clip, and then for mvrc."""
    write_raw(folder, clip.footage[0])
    anchor = x264_best_curve(clip, "psnr")

    @cache
    def rate(usage, structure):
        return delta(anchor, intel_curve(clip, folder, usage, structure), "psnr")

    best = min(STRUCTURES, key=lambda structure: rate(USAGES["default"], structure))
    own = delta(anchor, mvrc_curve(clip, measures=(psnr,)), "psnr")
    return [*(rate(usage, best) for usage in USAGES.values()), own]


def time_ratios(film, folder, rounds):
    files = write_film(film, folder)
    source = open_input(files)
    write_raw(folder, zip(*source.read(), strict=True))
    rate = f"-vbr {FILM_RATE // 1000} 40000"

    def one_round():
        anchor, own = (
            encode_seconds(name, "medium", files, FILM_RATE, False, folder) for name in ("x264", "mvrc")
        )
        theirs = [intel_seconds(folder, source.format, f"-u {usage} {rate}") for usage in USAGES.values()]
        return [seconds / anchor for seconds in (*theirs, own)]

    return [median(each) for each in zip(*(one_round() for _ in range(rounds)), strict=True)]


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("clips")
    parser.add_argument("film", type=Path)
    parser.add_argument("--rounds", type=int, default=3, help="of timing each command")
    parser.add_argument("--write", action="store_true", help="update the docs")
    given = parser.parse_args()
    clips = [clip for clip in load_clips(given.clips) if clip.open().views == 2]
    with TemporaryDirectory() as folder:
        rates = zip(*(bit_rates(clip, Path(folder)) for clip in clips), strict=True)
        times = time_ratios(given.film, Path(folder), given.rounds)
    titles = [*(f"Intel, {name}" for name in USAGES), "mvrc `medium`"]
    rows = [
        [*percent_row(title, each), f"{ratio:.2f}×"]
        for title, each, ratio in zip(titles, rates, times, strict=True)
    ]
    publish(PAGE, "intel", markdown([*clip_header("Bits", clips), "Time, film"], rows), given.write)


if __name__ == "__main__":
    main()
