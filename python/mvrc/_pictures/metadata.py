"""What an input says of how it was shot and graded, which a conversion hands on."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Rig:
    """The cameras of spatial video. None stands for what is not stated."""

    baseline: float | None = None  # millimetres between the lenses
    fov: float | None = None  # degrees across one view
    disparity: float | None = None  # percent of the width by which players move the views apart


@dataclass(frozen=True)
class Grading:
    """HDR's static metadata: the fields of H.265's SEI messages, in their order and units."""

    display: tuple[int, ...] = ()  # 137: x and y of green, blue, red and white; most and least luminance
    light_level: tuple[int, ...] = ()  # 144: MaxCLL and MaxFALL
    ambience: tuple[int, ...] = ()  # 148: the illuminance, and its x and y
