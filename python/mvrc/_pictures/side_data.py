"""What FFmpeg attaches to a frame: the display matrix, the stereo tag and the view's identity."""

import struct
from dataclasses import dataclass, replace
from typing import Self

import av
from av.sidedata.sidedata import SideDataContainer

from mvrc._errors import InputError
from mvrc._pictures.clip import Packing
from mvrc._pictures.frames import Frame

# AVFrameSideDataType, by number since PyAV does not name them all.
_STEREO3D, _DISPLAY_MATRIX, _SPHERICAL, _DOLBY_VISION, _VIEW_ID = 2, 6, 13, 24, 29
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

    def move(self, packing: Packing) -> Packing:
        """A tag describes the stored picture; this is where its halves lie afterwards."""
        if packing.kind not in ("sbs", "tb"):
            return packing
        if (packing.kind == "sbs") != self.transposed:
            return replace(packing, kind="sbs", right_first=packing.right_first != self.mirrored)
        return replace(packing, kind="tb", right_first=packing.right_first != self.flipped)
