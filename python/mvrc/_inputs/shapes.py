"""What a packed picture's size tells of the views in it."""

from typing import NamedTuple

from mvrc._pictures.clip import Packing
from mvrc._pictures.frames import VideoFormat

_SCREEN_SHAPES = (4 / 3, 1.375, 1.43, 16 / 9, 1.85, 1.9, 2.2, 2.35, 2.4)
# Side by side, these are two whole views of 3:4, 1:1, 11:9, 5:4 and 4:3.
_PAIR_SHAPES = (3 / 2, 2, 22 / 9, 5 / 2, 8 / 3)
_SCREEN_STEPS = 320, 180  # a 16:9 screen's sides are multiples of these
_HD_WIDTHS = (960, 1280, 1920)
_WIDEST_FILM, _NARROWEST_VIEW = 2.8, 1.22
# By the width and the height of a view: the blank rows between the views in HDMI's frame packing.
_HDMI_BLANK_ROWS = {(1920, 1080): 45, (1280, 720): 30, (3840, 2160): 90, (720, 480): 45, (720, 576): 49}


class FramePacking(NamedTuple):
    rows: int  # of each view
    blank: int


def shape_of(format: VideoFormat) -> float:
    return float(format.width * format.sample_aspect / format.height)


def _near(shape: float, *shapes: float) -> bool:
    return any(abs(shape / other - 1) < 0.015 for other in shapes)


def looks_squeezed(format: VideoFormat, packing: Packing) -> bool:
    """Half layouts exist to fit a 2D screen, so the packed picture has the shape of a screen or a film."""
    shape, sideways = shape_of(format), packing.kind == "sbs"
    if _near(shape, *_SCREEN_SHAPES) or (sideways and _near(shape, 5 / 3)):
        return True
    if sideways and _near(shape, 2):  # a film of 2:1, or the square views of a 180° camera
        return packing.shown_whole and format.width in _HD_WIDTHS
    if packing.shown_whole and _NARROWEST_VIEW < shape < (2.42 if sideways else _WIDEST_FILM):
        return not (sideways and _near(shape, 3 / 2))
    if sideways and _near(shape, *_PAIR_SHAPES):
        return False
    across, down = _SCREEN_STEPS  # a film whose bars were cropped keeps one side of the screen
    if shape > 16 / 9:
        return shape < _WIDEST_FILM and format.width % across == 0
    return shape > 4 / 3 and format.height % down == 0


def hdmi_packing(format: VideoFormat) -> FramePacking | None:
    for (width, rows), blank in _HDMI_BLANK_ROWS.items():
        padding = format.height - 2 * rows - blank
        if format.width == width and (padding in (0, 1) or padding == -(2 * rows + blank) % 16):
            return FramePacking(rows, blank)
    return None
