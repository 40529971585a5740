"""Time the perception and search kernels on one core at 1080p: each level, plain NumPy, and OpenCV.

python bench/perception.py [LEFT RIGHT]      two views to scale to 1080p; a generated scene by default
"""

import argparse
import os
import sys
import time
from pathlib import Path

os.environ["OPENBLAS_NUM_THREADS"] = "1"
sys.path.insert(0, str(Path(__file__).resolve().parents[1] / "tests"))

import av
import cv2
import numpy as np

from analysis import reference
from doc_tables import markdown, publish
from mvrc import _perception, analysis
from mvrc._pictures.synthetic import stereo_scene
from mvrc.analysis._masking import macroblock_bjnd

WIDTH, HEIGHT = 1920, 1080
RADIUS = 16
ROUNDS = 5


def read_lumas(paths):
    """The luma of two frames of each view."""
    if not paths:
        return [[frame.y for frame in view] for view in stereo_scene(WIDTH, HEIGHT, 2)]
    views = []
    for path in paths:
        with av.open(path) as container:
            frames = container.decode(video=0)
            views.append(
                [next(frames).reformat(WIDTH, HEIGHT, "yuv420p").to_ndarray()[:HEIGHT] for _ in "01"]
            )
    return views


def milliseconds(function):
    """The least CPU time of the runs that fit in a tenth of a second, and of at least two."""
    times = []
    while len(times) < 2 or sum(times) < 0.1:
        start = time.process_time()
        function()
        times.append(time.process_time() - start)
    return 1000 * min(times)


def figure(value):
    return f"{value:.{2 if value < 2 else 1 if value < 20 else 0}f}"


def measure(ours, peer_name, peer, levels):
    """A row's cells. The best level and the peer take turns, so that both meet the same machine."""
    cells = []
    for level in levels[:-1]:
        os.environ["MVRC_SIMD"] = level
        cells.append(figure(milliseconds(ours)))
    os.environ["MVRC_SIMD"] = levels[-1]
    if peer is None:
        return [*cells, figure(milliseconds(ours)), "", "", ""]
    rounds = np.array([(milliseconds(ours), milliseconds(peer)) for _ in range(ROUNDS)])
    own_time, peer_time = map(figure, np.median(rounds, axis=0))
    least, median, most = map(figure, np.percentile(rounds[:, 1] / rounds[:, 0], (0, 50, 100)))
    return [*cells, own_time, peer_name, peer_time, f"{median} ({least} to {most})"]


def match_templates(luma, other):
    padded = np.pad(other, RADIUS, "edge")
    for y, x in np.ndindex(HEIGHT // 16, WIDTH // 16):
        area = padded[16 * y : 16 * (y + 1) + 2 * RADIUS, 16 * x : 16 * (x + 1) + 2 * RADIUS]
        cv2.minMaxLoc(
            cv2.matchTemplate(area, luma[16 * y : 16 * y + 16, 16 * x : 16 * x + 16], cv2.TM_SQDIFF)
        )


def cases(left, later, right):
    """Each kernel's name and call, then its peer's."""
    jnd = analysis.pixel_jnd(left)
    disparity = analysis.stereo_match(right, left)
    noise = np.abs(left.astype(np.float32) - later) / 8
    stereo = cv2.StereoBM.create(numDisparities=64, blockSize=9)
    flow = cv2.DISOpticalFlow.create(cv2.DISOPTICAL_FLOW_PRESET_ULTRAFAST)
    yield "Pixel JND", lambda: analysis.pixel_jnd(left), "NumPy", lambda: reference.pixel_jnd(left)
    yield "DCT JND", lambda: analysis.dct_jnd(left), "NumPy", lambda: reference.jnd_terms(left)
    yield "BJND", lambda: analysis.bjnd(left), "NumPy", lambda: reference.bjnd(left)
    yield (
        "BJND with disparity and noise",
        lambda: analysis.bjnd(left, disparity=disparity, noise=noise),
        "NumPy",
        lambda: reference.bjnd(left, disparity, noise),
    )
    yield "BJND of macroblocks, with matching", lambda: macroblock_bjnd(right, left), None, None
    yield (
        "MAD",
        lambda: analysis.mad(left, later),
        "NumPy",
        lambda: reference.macroblock_means(np.abs(left.astype(np.int16) - later)),
    )
    yield (
        "MAPD, given the JND",
        lambda: analysis.mapd(left, later, jnd=jnd),
        "NumPy",
        lambda: reference.macroblock_means(reference.visible_error(left, later, jnd)),
    )
    yield (
        "Stereo matching, 64 disparities, 9×9",
        lambda: analysis.stereo_match(left, right, min_disparity=-63, max_disparity=0),
        "OpenCV StereoBM",
        lambda: stereo.compute(left, right),
    )
    yield (
        f"Full motion search, ±{RADIUS}",
        lambda: analysis.motion_search(later, left, radius=RADIUS, method="full"),
        "OpenCV matchTemplate",
        lambda: match_templates(later, left),
    )
    yield (
        f"Fast motion search, ±{RADIUS}",
        lambda: analysis.motion_search(later, left, radius=RADIUS),
        "OpenCV DIS flow, ultrafast",
        lambda: flow.calc(later, left, None),
    )


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("views", nargs="*", metavar="VIEW")
    parser.add_argument("--write", action="store_true", help="put the table in docs/analysis.md")
    arguments = parser.parse_args()
    paths = arguments.views
    if len(paths) not in (0, 2):
        parser.error("give two views, or none")
    (left, later), (right, _) = read_lumas(paths)
    cv2.setNumThreads(1)
    levels = {}
    for asked in ("scalar", "sse4", "avx2", "avx512"):
        os.environ["MVRC_SIMD"] = asked
        levels[_perception.simd_level()] = asked
    rows = [[name, *measure(*case, list(levels.values()))] for name, *case in cases(left, later, right)]
    header = ["Kernel, ms", *levels, "Peer", "Its time", "Times quicker"]
    publish("analysis.md", "kernels", markdown(header, rows), arguments.write)


if __name__ == "__main__":
    main()
