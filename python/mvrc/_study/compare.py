"""Methods × rates on one input, each scored by every metric."""

import math
import os
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field
from fractions import Fraction
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from mvrc._encoding.settings import Settings
from mvrc._errors import InputError
from mvrc._pictures.frames import VideoFormat
from mvrc._pictures.source import InputOptions, Source
from mvrc._study import results
from mvrc._study.crops import Cropper, Crops
from mvrc._study.footage import StoredView, open_input, store
from mvrc._study.methods import FIXED_QP, Encoded, Method, choose_methods
from mvrc._study.metrics import has_vmaf
from mvrc._study.outputs import check_folder, require_extra, write_files
from mvrc._study.results import Comparison, Run
from mvrc._study.scores import deltas, score
from mvrc._units import parse_bits
from mvrc.rate import Controller

PAGE, JSON, RUNS_CSV, DELTAS_CSV = _FILES = "index.html", "compare.json", "compare.csv", "bd.csv"
DEFAULT_QPS = (22, 27, 32, 37)  # at which the united-buffer paper takes its targets


@dataclass
class _Study:
    """The stored input, and what has been measured on it so far."""

    views: list[StoredView]
    frames: int
    format: VideoFormat
    folder: Path
    vmaf: bool
    threads: int | None
    progress: Callable[[Run], None] | None
    runs: list[Run] = field(default_factory=list)
    crops: dict[tuple[str, int], Crops] = field(default_factory=dict)

    def __post_init__(self) -> None:
        self.cropper = Cropper.in_the_middle(self.views[0], self.frames, self.format)

    def encode(self, method: Method, bitrate: int = 0, qp: float = 0) -> Encoded:
        return method.run(self.views, self.format.fps, self.folder, bitrate, qp)

    def bitrate(self, encoded: Encoded) -> float:
        return float(sum(encoded.frame_bits) * self.format.fps / self.frames)

    def run(self, method: Method, point: int, *, target: int | None = None, qp: float | None = None) -> Run:
        encoded = self.encode(method, target or 0, qp or 0)
        bitrate = self.bitrate(encoded)
        run = Run(
            method=method.label,
            point=point,
            keyint=encoded.keyint,
            bframes=encoded.bframes,
            qp=qp,
            target_bitrate=target,
            bitrate=bitrate,
            rate_error=bitrate / target - 1 if target else None,
            seconds=encoded.seconds,
            warnings=encoded.warnings,
            frame_bits=encoded.frame_bits,
            **score(self.views, encoded.decoded, vmaf=self.vmaf, threads=self.threads),
        )
        self.runs.append(run)
        self.crops[method.label, point] = self.cropper.cut(encoded.decoded())
        if self.progress:
            self.progress(run)
        return run

    def run_all(self, methods: Sequence[Method], fixed: Method, targets: list[int], qps: list[float]) -> None:
        """Without targets, they are what the first fixed-QP method spends, or else `fixed`."""
        for method in methods:
            if method.rc == FIXED_QP:
                spent = [self.run(method, point, qp=qp).bitrate for point, qp in enumerate(qps)]
                targets = targets or [math.ceil(rate) for rate in spent]
        targets = targets or [math.ceil(self.bitrate(self.encode(fixed, qp=qp))) for qp in qps]
        for method in methods:
            for point, target in enumerate(targets if method.rc != FIXED_QP else []):
                self.run(method, point, target=target)
        labels = [method.label for method in methods]
        self.runs.sort(key=lambda run: labels.index(run.method))


def _several(values: Any) -> list[Any] | None:
    if values is None:
        return None
    return list(values) if isinstance(values, Iterable) and not isinstance(values, str) else [values]


def _parse_qps(values: Sequence[Any]) -> list[float]:
    """From the lowest rate to the highest."""
    try:
        qps = sorted({float(value) for value in values}, reverse=True)
    except (TypeError, ValueError):
        qps = []
    if not qps or not all(0 <= qp <= 51 for qp in qps):
        raise InputError(
            f"--qps is {','.join(map(str, values))!r}; give numbers from 0 to 51, such as 22,27,32,37"
        )
    return qps


def _names(inputs: Any, source: Source) -> list[str]:
    given = inputs if isinstance(inputs, list | tuple) else [inputs]
    if all(isinstance(item, str | os.PathLike) for item in given):
        return [os.fsdecode(item) for item in given]
    return [f"view {view}" for view in range(source.views)]


def _write(output: Path, comparison: Comparison, study: _Study) -> None:
    from mvrc._study.pages import comparison_page

    contents = {
        JSON: results.as_json(comparison),
        RUNS_CSV: results.runs_as_csv(comparison),
        DELTAS_CSV: results.deltas_as_csv(comparison),
        PAGE: comparison_page(comparison, study.cropper.cut(study.views), study.crops, study.cropper.frames),
    }
    write_files(output, contents)


def compare(
    inputs: Any,
    output: str | os.PathLike[str],
    *,
    methods: Sequence[str | type[Controller]] | None = None,
    bitrates: Sequence[str | float] | None = None,
    qps: Sequence[str | float] | None = None,
    keyint: int | None = None,
    bframes: int | None = None,
    preset: str | None = None,
    tune: str | None = None,
    vmaf: bool = True,
    layout: str | None = None,
    swap_views: bool = False,
    raw_size: str | tuple[int, int] | None = None,
    fps: str | float | Fraction | None = None,
    offset: int | str | Sequence[int] | None = None,
    start: str | float | Fraction | None = None,
    crop: str | Sequence[int] | None = None,
    scale: str | tuple[int, int] | None = None,
    frames: int | None = None,
    threads: int | None = None,
    overwrite: bool = False,
    progress: Callable[[Run], None] | None = None,
) -> Comparison:
    """Run each method at each rate, and write index.html, compare.json, compare.csv and bd.csv to `output`.

    A method is a `Controller` class, anything that `encode` takes as `rc`, "qp", "x264" or "x264-alternate".
    The first is the anchor of the BD figures. Without `bitrates`, the targets are what the fixed `qps` spend.
    `progress` is given each run as it ends.
    """
    input_options = InputOptions.among(locals())
    require_extra("mvrc compare", "bjontegaard", "jinja2", "matplotlib")
    targets = sorted({parse_bits(rate, "--bitrates") for rate in _several(bitrates) or []})
    fixed_qps = _parse_qps(_several(DEFAULT_QPS if qps is None else qps) or [])
    checked = Settings.parse({"preset": preset, "tune": tune, "threads": threads})
    settings: dict[str, object] = {"keyint": keyint, "bframes": bframes, "threads": checked.threads}
    settings |= {"preset": preset and checked.preset, "tune": tune and checked.tune}
    shared = {name: value for name, value in settings.items() if value is not None}
    source = open_input(inputs, **input_options)
    chosen = choose_methods(_several(methods), source.views, shared)
    if targets and qps is not None and all(method.rc != FIXED_QP for method in chosen):
        raise InputError("--qps has no use beside --bitrates; add the method qp, or leave one of them out")
    check_folder(Path(output), _FILES, source.paths, overwrite)
    format, notes = source.format, [*source.notes, *source.warnings]
    if vmaf and not has_vmaf(format.width, format.height):
        vmaf = False
        notes.append("VMAF is left out: it needs views of at least 160x64, and a PyAV with libvmaf.")

    with TemporaryDirectory(prefix="mvrc-") as scratch:
        folder = Path(scratch)
        views, length = store(source, folder / "input")
        for method in chosen:
            method.check(views, folder)
        study = _Study(views, length, format, folder, vmaf, checked.threads, progress)
        study.run_all(chosen, Method(FIXED_QP, FIXED_QP, shared, {}), targets, fixed_qps)
        comparison = Comparison(
            inputs=_names(inputs, source),
            width=format.width,
            height=format.height,
            fps=float(format.fps),
            frames=length,
            views=source.views,
            anchor=chosen[0].label,
            notes=notes,
            runs=study.runs,
            deltas=deltas(study.runs),
        )
        _write(Path(output), comparison, study)
    return comparison
