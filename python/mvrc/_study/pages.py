"""Self-contained HTML pages: no script, and nothing to fetch."""

import base64
from collections import defaultdict
from collections.abc import Callable, Iterable, Mapping, Sequence
from itertools import accumulate
from statistics import fmean

import jinja2

from mvrc._encoding.report import PictureReport, Report, psnr
from mvrc._study.charts import Chart, Line, chart
from mvrc._study.crops import Crops
from mvrc._study.metrics import worst_view
from mvrc._study.results import METRICS, TEXTURE_METRICS, Comparison, Run, bits_by_frame
from mvrc._units import format_rate


def _render(template: str, **values: object) -> str:
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("mvrc._study"),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters["base64"] = lambda data: base64.b64encode(data).decode()
    environment.filters["rate"] = lambda value: "–" if value is None else format_rate(value)
    environment.filters["figure"] = lambda value, spec=".2f": "–" if value is None else format(value, spec)
    return environment.get_template(template).render(**values)


def buffer_seconds(frame_bits: Iterable[int], bitrate: float, fps: float) -> list[float]:
    """What a channel of constant rate has yet to send after each frame, in seconds."""
    return list(accumulate(bits / bitrate - 1 / fps for bits in frame_bits))


def _over_time(runs: Sequence[Run], methods: Sequence[str], fps: float) -> list[Chart]:
    def lines(values: Callable[[Run], Sequence[float]]) -> list[Line]:
        return [
            Line(run.method, range(len(run.frame_psnr)), values(run), methods.index(run.method))
            for run in runs
        ]

    textures = lines(lambda run: worst_view(run.frame_texture))
    buffers = lines(lambda run: buffer_seconds(run.frame_bits, run.target_bitrate or run.bitrate, fps))
    return [
        chart("PSNR, dB", "Frame", lines(lambda run: run.frame_psnr), wide=True),
        chart("Texture kept, by the worse eye", "Frame", textures, wide=True),
        chart("Buffer, seconds at the target rate", "Frame, in coding order", buffers, wide=True),
    ]


def comparison_page(
    comparison: Comparison, original: Crops, crops: Mapping[tuple[str, int], Crops], crop_frames: range
) -> str:
    """`crops` are by method and point."""
    runs = comparison.runs
    methods = list(dict.fromkeys(run.method for run in runs))
    metrics = {name: title for name, title in METRICS.items() if getattr(runs[0], name) is not None}
    curves = []
    for metric, title in (metrics | TEXTURE_METRICS).items():
        lines = []
        for style, method in enumerate(methods):
            own = [run for run in runs if run.method == method]
            lines.append(
                Line(
                    method, [run.bitrate / 1000 for run in own], [getattr(run, metric) for run in own], style
                )
            )
        curves.append(chart(title, "kb/s, all views", lines, points=True))
    points = []
    for point in sorted({run.point for run in runs}):
        here = [run for run in runs if run.point == point]
        shown = [("original", None, original), *((run.method, run, crops[run.method, point]) for run in here)]
        rate = next((run.target_bitrate for run in here if run.target_bitrate), here[0].bitrate)
        points.append({"rate": rate, "crops": shown, "charts": _over_time(here, methods, comparison.fps)})
    return _render(
        "compare.html",
        it=comparison,
        metrics=metrics,
        curves=curves,
        points=points,
        regions=list(original),
        crop_frames=crop_frames,
    )


def _by_view(report: Report, value: Callable[[PictureReport], float]) -> list[Line]:
    lines = []
    for view in range(len(report.views)):
        own = sorted((picture.frame, value(picture)) for picture in report.pictures if picture.view == view)
        lines.append(Line(f"view {view}", [frame for frame, _ in own], [y for _, y in own], view))
    return lines


def _trace_charts(pictures: Sequence[PictureReport], views: int) -> list[Chart]:
    """A chart for each figure that the controller traced; `target_X` shares that of `X`."""
    series: dict[tuple[str, int], dict[int, float]] = defaultdict(dict)
    for index, picture in enumerate(pictures):
        for name, value in picture.trace.items():
            series[name, picture.view][index // views] = float(value)
    names = {name for name, _ in series}
    groups: dict[str, list[Line]] = defaultdict(list)
    for (name, view), values in series.items():
        home = name.removeprefix("target_") if name.removeprefix("target_") in names else name
        label = name
        if sum(other == name for other, _ in series) > 1:  # the chart's title has the name
            label = f"view {view}" if home == name else f"target, view {view}"
        groups[home].append(Line(label, list(values), list(values.values()), view, dashed=home != name))
    return [chart(name, "Frame, in coding order", lines, wide=True) for name, lines in groups.items()]


def report_page(report: Report) -> str:
    kinds: dict[tuple[int, bool, str], list[PictureReport]] = defaultdict(list)
    for picture in report.pictures:
        kinds[picture.view, not picture.key, picture.type].append(picture)
    buffer = buffer_seconds(bits_by_frame(report), report.target_bitrate or report.bitrate, report.fps)
    charts = [
        chart("PSNR, dB", "Frame", _by_view(report, lambda picture: psnr(picture.mse)), wide=True),
        chart("QP", "Frame", _by_view(report, lambda picture: picture.qp), wide=True),
        chart("Size, kbit", "Frame", _by_view(report, lambda picture: picture.bits / 1000), wide=True),
        chart(
            f"Buffer, seconds at the {'target' if report.target_bitrate else 'mean'} rate",
            "Frame, in coding order",
            [Line("all views", range(len(buffer)), buffer, 6)],
            wide=True,
        ),
    ]
    rows = [
        {
            "view": view,
            "kind": kind if inter else f"{kind}, key",
            "count": len(pictures),
            "kbit": fmean(picture.bits for picture in pictures) / 1000,
            "share": sum(picture.bits for picture in pictures) / report.bits,
            "qp": fmean(picture.qp for picture in pictures),
            "psnr": psnr(fmean(picture.mse for picture in pictures)),
        }
        for (view, inter, kind), pictures in sorted(kinds.items())
    ]
    traces = _trace_charts(report.pictures, len(report.views))
    return _render("report.html", it=report, kinds=rows, charts=charts, traces=traces)
