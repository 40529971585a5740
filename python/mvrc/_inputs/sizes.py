"""Refusing pictures that no level allows, before any is read."""

from fractions import Fraction

from mvrc._errors import InputError
from mvrc._h264.levels import check_limits
from mvrc._pictures.frames import VideoFormat


def check_picture_size(name: str, width: int, height: int, layout: str | None) -> None:
    """Refuse a picture that is too large, in every layout that it may have, before any is read."""
    sizes = [(width, height)]
    if layout not in ("mono", "alternate"):
        sizes += [(-(-width // 2), height), (width, -(-height // 2))]
    faults = []
    for size in sizes:
        try:
            check_limits(VideoFormat(*size, Fraction(1)), 1)
            return
        except InputError as error:
            faults.append(error)
    raise InputError(f"{name}: {faults[0]}")
