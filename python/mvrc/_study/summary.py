"""A comparison in lines for the terminal."""

from collections.abc import Iterator

from mvrc._study.results import Comparison, Run
from mvrc._units import format_rate


def run_line(run: Run) -> str:
    aim = f"QP {run.qp:g}" if run.rate_error is None else f"{run.rate_error:+.2%}"
    views = ", ".join(f"{psnr:.2f}" for psnr in run.view_psnr)
    line = f"{run.method:<14} {format_rate(run.bitrate):>12} {aim:>8}   PSNR {run.psnr:.2f} dB ({views})"
    return "\n  warning: ".join([line, *run.warnings])


def delta_lines(comparison: Comparison) -> Iterator[str]:
    for delta in comparison.deltas:
        rate = delta.bd_rate["psnr"]
        change = "none, for want of two curves that overlap" if rate is None else f"{rate:+.1f}%"
        yield f"{delta.method:<14} BD-rate by PSNR against {comparison.anchor}: {change}"
