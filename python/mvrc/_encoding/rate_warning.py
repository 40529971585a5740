"""What to say when a stream does not have the rate asked for."""

from mvrc._encoding.report import Report
from mvrc._units import format_rate
from mvrc.rate._auto.passes import RATE_TOLERANCE, qp_limit_reached
from mvrc.rate._interface import MAX_QP

_CONTROLLER_TOLERANCE = 0.05


def rate_warnings(
    report: Report, file_bytes: int, *, auto: bool, buffered: bool, rereadable: bool
) -> list[str]:
    error, target_size = report.rate_error, report.settings["target_size"]
    if not (error and report.target_bitrate):
        return []
    too_large = target_size is not None and file_bytes > target_size
    if abs(error) <= (RATE_TOLERANCE if auto else _CONTROLLER_TOLERANCE) and not too_large:
        return []
    asked, reached = format_rate(report.target_bitrate), format_rate(report.bitrate)
    if target_size:
        asked, reached = f"{target_size} bytes ({asked})", f"{file_bytes} bytes ({reached})"
    if qp_limit_reached(report.pictures, too_many_bits=error > 0):
        side, qp, remedy = ("low", MAX_QP, "scale the input down") if error > 0 else ("high", 0, "use --cbr")
        cause = f"cannot be met: it is too {side} even at QP {qp}, which gives {reached}"
        return [f"The target of {asked} {cause}. Ask for that, or {remedy}."]
    if not auto:
        remedy = "--rc auto comes closer"
    elif report.settings["bluray"] and error < 0:
        remedy = "Blu-ray limits the rate of each view as well as their sum; ask for that"
    elif buffered:
        remedy = "A larger buffer or peak rate would come closer"
    elif not rereadable:
        remedy = "A file as input would allow a second pass"
    else:
        remedy = "These pictures allow little else; ask for that"
    return [f"The target of {asked} was missed by {error:+.2%}: the stream has {reached}. {remedy}."]
