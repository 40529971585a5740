"""What tells a player that a file is 3D, and how it was shot and graded."""

import struct
from collections.abc import Mapping

from mvrc._containers.boxes import Box, full_box, sample_entry
from mvrc._converting.settings import ANAGLYPH, SPATIAL
from mvrc._pictures.frames import VideoFormat
from mvrc._pictures.metadata import Grading, Rig

_ACROSS, _DOWN = ("sbs", "half-sbs"), ("tb", "half-tb")
# frame_packing_arrangement_type, in H.264 and HEVC alike
ARRANGEMENTS = dict.fromkeys(_ACROSS, 3) | dict.fromkeys(_DOWN, 4)
# FFmpeg's names for Matroska's StereoMode 1, 3 and 10
STEREO_MODES = dict.fromkeys(_ACROSS, "left_right") | dict.fromkeys(_DOWN, "top_bottom")
STEREO_MODES[ANAGLYPH] = "anaglyph_cyan_red"
_ST3D_MODES = dict.fromkeys(_ACROSS, b"\2") | dict.fromkeys(_DOWN, b"\1")  # of Spherical Video V2
_APPLE_PACKINGS = {"sbs": b"side", "tb": b"over"}  # which have no way to say that an eye is squeezed
_BOTH_EYES = full_box(b"stri", b"\3")


def _spatial_boxes(rig: Rig) -> list[Box]:
    assert rig.baseline is not None and rig.fov is not None and rig.disparity is not None
    eyes = [
        _BOTH_EYES,
        full_box(b"hero", b"\1"),  # a flat screen shows the left eye
        Box(b"cams", children=[full_box(b"blin", round(1000 * rig.baseline).to_bytes(4))]),
        Box(b"cmfy", children=[full_box(b"dadj", round(100 * rig.disparity).to_bytes(4, signed=True))]),
    ]
    projection = Box(b"proj", children=[full_box(b"prji", b"rect")])
    return [
        Box(b"vexu", children=[Box(b"eyes", children=eyes), projection]),
        Box(b"hfov", round(1000 * rig.fov).to_bytes(4)),
    ]


def _packing_boxes(to: str) -> list[Box]:
    boxes = [full_box(b"st3d", _ST3D_MODES[to])] if to in _ST3D_MODES else []
    if to in _APPLE_PACKINGS:
        packing = Box(b"pack", children=[full_box(b"pkin", _APPLE_PACKINGS[to])])
        boxes.append(Box(b"vexu", children=[Box(b"eyes", children=[_BOTH_EYES]), packing]))
    return boxes


def _grading_boxes(grading: Grading) -> list[Box]:
    stated = (
        (b"mdcv", ">8H2I", grading.display),
        (b"clli", ">2H", grading.light_level),
        (b"amve", ">I2H", grading.ambience),
    )
    return [Box(kind, struct.pack(layout, *values)) for kind, layout, values in stated if values]


def tag_track(track: Box, format: VideoFormat, to: str, records: Mapping[bytes, bytes]) -> None:
    """For MP4 and QuickTime. `records` replace the decoder configuration that FFmpeg wrote."""
    entry = sample_entry(track)
    configuration, *others = entry.children
    entry.children = [Box(*record) for record in records.items()] or [configuration]
    entry.children += (box for box in others if box.kind == b"colr")
    entry.children.append(Box(b"fiel", b"\1\0"))  # progressive
    entry.children += _grading_boxes(format.grading)
    entry.children += _spatial_boxes(format.rig) if to == SPATIAL else _packing_boxes(to)
    if format.sample_aspect != 1:
        entry.children.append(Box(b"pasp", struct.pack(">2I", *format.sample_aspect.as_integer_ratio())))
