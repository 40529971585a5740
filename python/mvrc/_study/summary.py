"""A comparison in lines for the terminal."""

from collections.abc import Iterator

from mvrc._study.results import Comparison, Run
from mvrc._units import format_rate

_METRICS = {"psnr": "PSNR", "ssim": "SSIM", "vmaf_neg": "VMAF NEG", "chroma_psnr": "chroma PSNR"}


def run_line(run: Run) -> str:
    aim = f"QP {run.qp:g}" if run.rate_error is None else f"{run.rate_error:+z.2%}"
    views = ", ".join(f"{psnr:.2f}" for psnr in run.view_psnr)
    line = f"{run.method:<14} {format_rate(run.bitrate):>12} {aim:>8}   PSNR {run.psnr:.2f} dB ({views})"
    line += f", chroma {run.chroma_psnr:.2f} dB"
    line += f"   texture {run.texture_kept:.2f} (change {run.texture_change:.3f})"
    return "\n  warning: ".join([line, *run.warnings])


def delta_lines(comparison: Comparison) -> Iterator[str]:
    for delta in comparison.deltas:
        rates = ((name, delta.bd_rate.get(metric)) for metric, name in _METRICS.items())
        changes = ", ".join(f"{rate:+.1f}% by {name}" for name, rate in rates if rate is not None)
        changes = changes or "none, for want of two curves that overlap"
        yield f"{delta.method:<14} BD-rate against {comparison.anchor}: {changes}"
