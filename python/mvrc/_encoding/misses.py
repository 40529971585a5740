"""What to do, and what to say, when a stream does not have the rate asked for."""

from collections.abc import Sequence

from mvrc._encoding.job import Job
from mvrc._encoding.report import PictureReport
from mvrc._units import format_rate
from mvrc.rate._auto.model import LOWEST_QP
from mvrc.rate._interface import MAX_QP

RATE_TOLERANCE = 0.003
_CONTROLLER_TOLERANCE = 0.05


def second_pass_would_help(job: Job, pictures: Sequence[PictureReport]) -> bool:
    """One pass cannot foresee that a clip ends in a long black stretch, or in far harder pictures."""
    if job.bitrate is None or not job.source.rereadable:
        return False
    frames = len(pictures) // job.source.views
    error = (
        float(sum(picture.bits for picture in pictures) * job.config.format.fps / frames) / job.bitrate - 1
    )
    missed = error > (0 if job.settings.target_size else RATE_TOLERANCE)
    missed |= error < -RATE_TOLERANCE and not job.settings.cbr
    return missed and not _qp_limit_reached(pictures, too_many_bits=error > 0)


def _qp_limit_reached(pictures: Sequence[PictureReport], *, too_many_bits: bool) -> bool:
    """Whether nearly all bits went to pictures at the QP limit that stands in the way."""
    if too_many_bits:
        stuck = (p.bits for p in pictures if p.qp > MAX_QP - 1)
    else:  # the limit on a macroblock's bits can raise a QP of 0
        stuck = (p.bits for p in pictures if p.qp < 1 or p.trace.get("base_qp") == LOWEST_QP)
    return sum(stuck) > 0.95 * sum(picture.bits for picture in pictures)


def missed_target(job: Job, pictures: Sequence[PictureReport], bitrate: float, error: float) -> list[str]:
    assert job.bitrate
    size = sum(path.stat().st_size for path in job.output.paths)
    too_large = job.settings.target_size is not None and size > job.settings.target_size
    if abs(error) <= (_CONTROLLER_TOLERANCE if job.controller else RATE_TOLERANCE) and not too_large:
        return []
    asked, reached = format_rate(job.bitrate), format_rate(bitrate)
    if job.settings.target_size:
        asked, reached = f"{job.settings.target_size} bytes ({asked})", f"{size} bytes ({reached})"
    if _qp_limit_reached(pictures, too_many_bits=error > 0):
        side, qp, remedy = ("low", MAX_QP, "scale the input down") if error > 0 else ("high", 0, "use --cbr")
        cause = f"cannot be met: it is too {side} even at QP {qp}, which gives {reached}"
        return [f"The target of {asked} {cause}. Ask for that, or {remedy}."]
    if job.controller:
        remedy = "--rc auto comes closer"
    elif job.config.hrd:
        remedy = "A larger buffer or peak rate would come closer"
    elif not job.source.rereadable:
        remedy = "A file as input would allow a second pass"
    else:
        remedy = "These pictures allow little else; ask for that"
    return [f"The target of {asked} was missed by {error:+.2%}: the stream has {reached}. {remedy}."]
