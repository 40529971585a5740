"""Line charts as SVG. Pages show them through <img>, where no script can run."""

import io
import textwrap
from collections.abc import Sequence
from typing import NamedTuple

import matplotlib
from matplotlib.figure import Figure

_COLOURS = ["#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#222222", "#8c564b", "#7b52ab"]
_MARKERS = "osD^v"


class Line(NamedTuple):
    label: str
    x: Sequence[float]
    y: Sequence[float]
    style: int  # the same number has the same colour in every chart
    dashed: bool = False


class Chart(NamedTuple):
    title: str
    svg: bytes


def chart(
    title: str, x_label: str, lines: Sequence[Line], *, points: bool = False, wide: bool = False
) -> Chart:
    with matplotlib.rc_context(
        {"svg.fonttype": "none", "svg.hashsalt": "mvrc", "text.parse_math": False, "font.size": 9}
    ):
        figure = Figure(figsize=(10, 2.5) if wide else (5, 3.4), layout=None if wide else "constrained")
        axes = figure.subplots()
        handles = [
            axes.plot(
                line.x,
                line.y,
                color=_COLOURS[line.style % len(_COLOURS)],
                linestyle="--" if line.dashed else "-",
                linewidth=1.2,
                marker=_MARKERS[line.style % len(_MARKERS)] if points or len(line.x) == 1 else None,
                markersize=4,
            )[0]
            for line in lines
        ]
        axes.set_title(title, loc="left", fontweight="bold")
        axes.set_xlabel(x_label)
        axes.grid(color="#e4e4e4")
        axes.spines[["top", "right"]].set_visible(False)
        labels = [textwrap.fill(line.label, 22) for line in lines]
        if wide:  # fixed margins, so that the frames of stacked charts line up
            figure.subplots_adjust(left=0.07, right=0.83, bottom=0.18, top=0.88)
            axes.locator_params(axis="x", integer=True)
            axes.legend(handles, labels, loc="upper left", bbox_to_anchor=(1, 1), frameon=False)
        else:
            axes.legend(handles, labels, loc="best", frameon=False)
        svg = io.BytesIO()
        figure.savefig(svg, format="svg", metadata={"Date": None, "Creator": None})
    return Chart(title, svg.getvalue())
