"""Draws the manual's pictures into docs/pictures, from the generated scene of `mvrc demo`.

python bench/pictures.py [structure] [maps] [compare]      all by default; `compare` needs Chromium
"""

import os
import shutil
import subprocess
import sys
from contextlib import chdir
from fractions import Fraction
from pathlib import Path
from tempfile import TemporaryDirectory

from matplotlib.figure import Figure
from matplotlib.image import imread
from PIL import Image

import mvrc
from doc_tables import DOCS
from mvrc._cli import run
from mvrc._containers.y4m import ViewWriter
from mvrc._pictures.frames import VideoFormat
from mvrc._pictures.synthetic import stereo_scene
from mvrc._structure.hierarchy import Hierarchy, MiniGop, Shape
from mvrc._structure.views import plan_views

SIZE = 480, 270
MINI_GOP = 8
COLOURS = {"I": "#f4b183", "P": "#9dc3e6", "B": "#e7e6e6"}
VIEW_SPACING = 5  # in layers


def write_scene(frames):
    with ViewWriter(Path("scene"), VideoFormat(*SIZE, Fraction(25)), 2) as writer:
        for views in zip(*stereo_scene(*SIZE, frames), strict=True):
            writer.write(views)
    return list(map(str, writer.paths))


def structure(path):
    """A key frame and one mini-GOP of a stereo stream, as the encoder itself plans them."""
    shape = Shape(plan_views(2, inter_view=True), keyint=128, mini_gop=MINI_GOP, capacity=5)
    hierarchy = Hierarchy(shape)
    units = [*hierarchy.units(MiniGop(0, key=True, idr=True)), *hierarchy.units(MiniGop(MINI_GOP))]
    layers = {unit.frame: unit.layer for unit in units}

    def place(frame, view):
        return frame, -layers[frame] - VIEW_SPACING * view

    figure = Figure(figsize=(9, 5), layout="constrained")
    axes = figure.subplots()
    for unit in units:
        for picture in unit.pictures:
            at = place(unit.frame, picture.view)
            box = {"boxstyle": "round,pad=0.45", "facecolor": COLOURS[picture.type], "edgecolor": "#444444"}
            axes.text(*at, picture.type, ha="center", va="center", bbox=box, zorder=3)
            for reference in (*picture.list0, *picture.list1):
                colour = "#d55e00" if reference.view != picture.view else "#444444"
                arrow = {"arrowstyle": "-|>", "color": colour, "shrinkA": 11, "shrinkB": 11}
                axes.annotate("", at, place(*reference), arrowprops=arrow)
    order = {unit.frame: index for index, unit in enumerate(units)}
    axes.set_xticks(sorted(order), [f"frame {frame}\ncoded #{order[frame] + 1}" for frame in sorted(order)])
    rows = [(view, layer) for view in (0, 1) for layer in sorted(set(layers.values()))]
    names = ("Left (base) view, ", "Right view, ")
    axes.set_yticks(
        [-layer - VIEW_SPACING * view for view, layer in rows],
        [f"{names[view] * (layer == 0)}layer {layer}" for view, layer in rows],
    )
    axes.set(xlim=(-0.4, MINI_GOP + 0.4), ylim=(-VIEW_SPACING - 3.6, 0.6))
    axes.tick_params(length=0, labelsize=9)
    axes.spines[:].set_visible(False)
    figure.savefig(path, dpi=110)


def maps(path):
    assert run(["maps", *write_scene(2), "-o", "maps"]) == 0
    figure = Figure(figsize=(9, 5.6), layout="constrained")
    panels = {
        "The right view": stereo_scene(*SIZE, 1)[1][0].y,
        "Block classes: grey plain, red edge, blue texture": imread("maps/view1_classes.png"),
        "JND: the brighter, the more error stays hidden": imread("maps/view1_jnd.png"),
        "BJND: the error that the left view hides": imread("maps/view1_bjnd.png"),
    }
    for axes, (title, picture) in zip(figure.subplots(2, 2).flat, panels.items(), strict=True):
        axes.imshow(picture, cmap="gray", vmin=0, vmax=255)
        axes.set_title(title, loc="left", fontsize=10)
        axes.set_axis_off()
    figure.savefig(path, dpi=110)


def compare(path):
    if not (browser := shutil.which("chromium") or shutil.which("google-chrome")):
        raise SystemExit("The picture of the comparison page needs Chromium; install it")
    methods = ["symmetric", "rrq", "auto"]
    rates = ["100k", "200k", "400k", "800k"]
    settings = {"keyint": 15, "bframes": 0, "tune": "psnr", "vmaf": False}
    mvrc.compare(write_scene(30), "study", methods=methods, bitrates=rates, **settings)
    options = ["--headless", "--hide-scrollbars", "--window-size=1100,745", f"--screenshot={path}"]
    options += ["--disable-background-networking", f"--user-data-dir={Path('profile').absolute()}"]
    options += ["--no-sandbox"] * (os.geteuid() == 0)  # Chromium has none for root
    subprocess.run([browser, *options, Path("study/index.html").absolute().as_uri()], check=True)


if __name__ == "__main__":
    drawings = {draw.__name__: draw for draw in (structure, maps, compare)}
    for name in sys.argv[1:] or drawings:
        if name not in drawings:
            raise SystemExit(__doc__)
        with TemporaryDirectory() as scratch, chdir(scratch):
            drawings[name](drawn := Path("drawn.png").absolute())
            small = Image.open(drawn).convert("RGB").quantize(256, kmeans=2)
            small.save(DOCS / "pictures" / f"{name}.png", optimize=True)
