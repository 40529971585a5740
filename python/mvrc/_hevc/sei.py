"""The SEI messages that say how two views are to be shown."""

from mvrc._h264.syntax.bits import BitWriter
from mvrc._hevc.nal import PREFIX_SEI, nal_unit

_FRAME_PACKING, _REFERENCE_DISPLAYS = 45, 176


def _message(kind: int, payload: BitWriter) -> bytes:
    data = payload.rbsp() if payload.length % 8 else payload.aligned()
    return nal_unit(PREFIX_SEI, bytes([kind, len(data), *data, 0x80]))


def frame_packing(arrangement: int) -> bytes:
    """D.2.16: the left view comes first, until the next key frame."""
    payload = BitWriter().ue(0).flag(False)  # frame_packing_arrangement_id, and the cancel flag
    payload.u(7, arrangement).flag(False)  # no quincunx sampling
    payload.u(6, 1)  # content_interpretation_type: frame 0 is the left view
    payload.u(6, 0).u(16, 0).u(8, 0)  # no flipping or fields; grid positions; a reserved byte
    payload.flag(True).flag(False)  # the persistence flag, upsampled_aspect_ratio_flag
    return _message(_FRAME_PACKING, payload)


def reference_displays() -> bytes:
    """G.14.2.3: view 0 is the left one. Like Apple's encoder, it states no screen."""
    payload = BitWriter().ue(31).flag(False)  # prec_ref_display_width; no viewing distance
    payload.ue(0).ue(0).ue(1)  # one display: left_view_id, right_view_id
    payload.u(6, 0).u(1, 0)  # the width's exponent, and its mantissa
    payload.flag(False).flag(False)  # no additional shift, no extension
    return _message(_REFERENCE_DISPLAYS, payload)
