"""What FFmpeg attaches to a frame: the display matrix, the stereo tag and the view's identity."""

import struct
from dataclasses import dataclass, replace
from typing import Self

import av
from av.sidedata.sidedata import SideDataContainer

from mvrc._errors import InputError
from mvrc._pictures.clip import Packing
from mvrc._pictures.frames import Frame
from mvrc._pictures.metadata import Grading, Rig
from mvrc._pictures.pixels import Margins

# AVFrameSideDataType, by number since PyAV does not name them all.
_STEREO3D, _DISPLAY_MATRIX, _SPHERICAL, _DOLBY_VISION, _VIEW_ID = 2, 6, 13, 24, 29
_MASTERING_DISPLAY, _LIGHT_LEVEL, _HDR10_PLUS, _AMBIENCE = 11, 14, 17, 26
# AVStereo3DType
_PACKINGS = {1: Packing("sbs", None), 2: Packing("tb", None), 3: Packing("alternate")}
_OTHER_PACKINGS = {4: "checkerboard", 5: "quincunx", 6: "row-interleaved", 7: "column-interleaved"}
_INVERTED = 1
_RECTILINEAR = 4  # AVSphericalProjection
_RIGHT_EYE = 2  # AVStereo3DView


def _side_data(frame: av.VideoFrame, kind: int) -> bytes | None:
    # `frame.side_data` would tie the frame into a cycle, and keep its memory until a collection.
    entries = SideDataContainer(frame).values()  # type: ignore[call-arg]
    return next((bytes(entry) for entry in entries if entry.type.value == kind), None)


def is_dolby_vision(frame: av.VideoFrame) -> bool:
    return _side_data(frame, _DOLBY_VISION) is not None


def has_dynamic_grading(frame: av.VideoFrame) -> bool:
    return is_dolby_vision(frame) or _side_data(frame, _HDR10_PLUS) is not None


def _in_units(rationals: bytes | None, units: tuple[int, ...]) -> tuple[int, ...]:
    """Nothing unless each AVRational is stated."""
    pairs = list(struct.iter_unpack("2i", (rationals or b"")[: 8 * len(units)]))
    if len(pairs) < len(units) or not all(top >= 0 and bottom > 0 for top, bottom in pairs):
        return ()
    return tuple(round(unit * top / bottom) for unit, (top, bottom) in zip(units, pairs, strict=True))


def grading_of(frame: av.VideoFrame) -> Grading:
    display = _in_units(_side_data(frame, _MASTERING_DISPLAY), (50_000,) * 8 + (10_000,) * 2)
    ambience = _in_units(_side_data(frame, _AMBIENCE), (10_000, 50_000, 50_000))
    level = struct.unpack_from("2I", _side_data(frame, _LIGHT_LEVEL) or bytes(8))
    # FFmpeg has red first, and the least luminance before the most.
    display = tuple(display[i] for i in (2, 3, 4, 5, 0, 1, 6, 7, 9, 8)) if display and display[9] else ()
    return Grading(
        display if all(value < 1 << 16 for value in display[:8]) else (),
        level if 0 < max(level) < 1 << 16 else (),
        ambience if all(value < 1 << 16 for value in ambience[1:]) else (),
    )


def rig_of(frame: av.VideoFrame) -> Rig:
    data = _side_data(frame, _STEREO3D) or b""
    if len(data) < 36:
        return Rig()
    micrometres, shift, width, angle, degree = struct.unpack_from("I4i", data, 16)
    disparity = 100 * shift / width if width and (shift or micrometres) else None
    return Rig(micrometres / 1000 or None, angle / degree if angle > 0 and degree > 0 else None, disparity)


def is_panorama(frame: av.VideoFrame) -> bool:
    data = _side_data(frame, _SPHERICAL)
    return bool(data and struct.unpack_from("i", data)[0] != _RECTILINEAR)


def view_id(frame: av.VideoFrame) -> int | None:
    data = _side_data(frame, _VIEW_ID)
    return int(struct.unpack_from("i", data)[0]) if data else None


def is_right_eye(frame: av.VideoFrame) -> bool:
    data = _side_data(frame, _STEREO3D)
    return bool(data and struct.unpack_from("3i", data)[2] == _RIGHT_EYE)


def stereo_tag(frame: av.VideoFrame) -> Packing | str | None:
    """From the container or the frame packing SEI. Neither says whether the views are squeezed."""
    data = _side_data(frame, _STEREO3D)
    if data is None:
        return None
    kind, flags = struct.unpack_from("2i", data)
    if kind not in _PACKINGS:
        return _OTHER_PACKINGS.get(kind)
    packing = replace(_PACKINGS[kind], right_first=bool(flags & _INVERTED) != is_right_eye(frame))
    return replace(packing, half=False) if _side_data(frame, _SPHERICAL) else packing


@dataclass(frozen=True)
class Orientation:
    """The steps that show a picture as it is meant, in this order."""

    transposed: bool = False
    flipped: bool = False  # top for bottom
    mirrored: bool = False  # left for right

    @classmethod
    def of(cls, name: str, frame: av.VideoFrame) -> Self:
        data = _side_data(frame, _DISPLAY_MATRIX)
        if data is None:
            return cls()
        a, b, _, c, d = struct.unpack_from("5i", data)  # x' = a·x + c·y and y' = b·x + d·y
        straight, across = abs(a) + abs(d), abs(b) + abs(c)
        if 100 * min(straight, across) > max(straight, across):
            raise InputError(f"{name} asks for a rotation of {frame.rotation}°; rotate it upright first")
        return cls(True, b < 0, c < 0) if across > straight else cls(False, d < 0, a < 0)

    @property
    def changes(self) -> bool:
        return self.transposed or self.flipped or self.mirrored

    def __str__(self) -> str:
        if self.transposed:
            turn = "rotated 90° anticlockwise" if self.flipped else "rotated 90° clockwise"
            return f"{turn} and mirrored" if self.flipped == self.mirrored else turn
        if self.flipped:
            return "rotated 180°" if self.mirrored else "flipped"
        return "mirrored"

    def apply(self, frame: Frame) -> Frame:
        if not self.changes:
            return frame
        steps = slice(None, None, -1 if self.flipped else 1), slice(None, None, -1 if self.mirrored else 1)
        return Frame(*((plane.T if self.transposed else plane)[steps] for plane in frame))

    def move_margins(self, margins: Margins) -> Margins:
        left, top, right, bottom = margins
        if self.transposed:
            left, top, right, bottom = top, left, bottom, right
        left, right = (right, left) if self.mirrored else (left, right)
        top, bottom = (bottom, top) if self.flipped else (top, bottom)
        return Margins(left, top, right, bottom)

    def move(self, packing: Packing) -> Packing:
        """A tag describes the stored picture; this is where its halves lie afterwards."""
        if packing.kind not in ("sbs", "tb"):
            return packing
        if (packing.kind == "sbs") != self.transposed:
            return replace(packing, kind="sbs", right_first=packing.right_first != self.mirrored)
        return replace(packing, kind="tb", right_first=packing.right_first != self.flipped)
