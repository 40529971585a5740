"""Two single-layer streams as one MV-HEVC stream (Annexes F and G).

The second layer is declared to depend on the first, as decoders of stereo expect, but each of its slices
turns prediction between layers off. So both layers decode to what their encoders reconstructed.

The stream opens as Apple's do, with an IDR picture under a CRA picture. Every later key frame is a CRA
picture in both layers, and the picture order count runs on. The other ways fail in the reference decoder,
HTM 16: it stops at a second IDR picture in the upper layer, and loses count at a second one in the base.
"""

from collections.abc import Sequence

from mvrc._h264.syntax.bits import BitWriter, require
from mvrc._hevc import sei
from mvrc._hevc.nal import PPS, PREFIX_SEI, SPS, VPS, is_slice, nal_type, nal_unit, rbsp_of
from mvrc._hevc.parameter_sets import HevcPps, HevcSps
from mvrc._hevc.slice_header import moved

_MULTIVIEW_MAIN = 6
_NON_PACKED = 1 << 45  # general_non_packed_constraint_flag, in the 88 bits of a profile
_TIER = 85


def _multiview_profile(sps: HevcSps) -> BitWriter:
    """Multiview Main, or Multiview Main 10, which differs by one constraint flag (G.11.1)."""
    profile = BitWriter().u(3, sps.profile >> _TIER).u(5, _MULTIVIEW_MAIN).u(32, 1 << 31 - _MULTIVIEW_MAIN)
    profile.u(4, 0b1011)  # progressive, not interlaced, not packed, frames only
    profile.u(2, 0b11).flag(sps.bit_depth == 8).u(2, 0b11)  # at most 12, 10, 8 bits, 4:2:2 and 4:2:0
    return profile.u(4, 0b0001).u(35, 0)  # not grey, intra or a still; the lower bit rates


def _vps_extension(vps: BitWriter, sps: HevcSps) -> None:
    """F.7.3.2.1.1, for two views of one format."""
    vps.u(8, sps.level)  # of the base layer
    vps.flag(False).u(16, 1 << 14).u(3, 2)  # splitting_flag; layers differ by view; the length of that id
    vps.flag(True).u(6, 1).u(3, 1)  # layer_id_in_nuh and ViewOrderIdx of the second layer
    vps.u(4, 1).u(1, 0).u(1, 1)  # view_id_len, and each view_id_val
    vps.flag(True)  # direct_dependency_flag
    vps.u(2, 0)  # no limits on sub-layers
    vps.flag(False)  # default_ref_layers_active_flag: each slice says
    profile = _multiview_profile(sps)
    vps.ue(2).flag(True).u(profile.length, profile.value).u(8, sps.level)  # the third profile_tier_level
    vps.ue(0).u(2, 0).u(2, 1).u(2, 2)  # no further output layer set; all layers are output; their profiles
    vps.ue(0).u(16, sps.width).u(16, sps.height)  # the one rep_format
    vps.flag(True).u(2, 1).u(4, sps.bit_depth - 8).u(4, sps.bit_depth - 8).flag(sps.window)
    for offset in sps.window:
        vps.ue(offset)
    vps.flag(True).flag(True)  # max_one_active_ref_layer_flag, vps_poc_lsb_aligned_flag
    pictures, reordered, latency = sps.buffering
    vps.flag(False).ue(pictures).ue(pictures).ue(reordered).ue(latency)  # dpb_size
    vps.ue(0).flag(True).u(2, 2)  # the dependency's type: samples and motion
    vps.ue(0).flag(False)  # no further extension, no VUI


def _vps(sps: HevcSps) -> bytes:
    """F.7.3.2.1."""
    vps = BitWriter().u(4, 0).u(2, 0b11)  # its id; the base layer is in this stream
    vps.u(6, 1).u(3, 0).flag(True).u(16, 0xFFFF)  # two layers, one sub-layer
    vps.u(88, sps.profile).u(8, sps.level).flag(False)
    for limit in sps.buffering:
        vps.ue(limit)
    vps.u(6, 1).ue(1).u(2, 0b11)  # vps_max_layer_id; a second layer set, of both layers
    vps.flag(False).flag(True)  # no timing; vps_extension_flag
    spare = -vps.length % 8
    _vps_extension(vps.u(spare, (1 << spare) - 1), sps)
    return nal_unit(VPS, vps.flag(False).rbsp())


def _second_sps(sps: HevcSps) -> bytes:
    """F.7.3.2.2.1 with MultiLayerExtSpsFlag, which leaves format, buffering and colour to the VPS."""
    second = BitWriter().u(4, 0).u(3, 7).ue(1).flag(False).ue(sps.poc_bits - 4)
    return nal_unit(SPS, second.u(*sps.tools).flag(False).u(*sps.tail).rbsp(), layer=1)


def _unpacked(sps: bytes) -> bytes:
    """The SPS, with the promise that its pictures hold no frame packing."""
    rbsp = rbsp_of(sps)
    return nal_unit(SPS, (int.from_bytes(rbsp[:12]) | _NON_PACKED).to_bytes(12) + rbsp[12:])


def _only(kind: int, nal_units: Sequence[bytes]) -> bytes:
    found = [nal for nal in nal_units if nal_type(nal) == kind]
    require(len(found) == 1, f"there are {len(found)} parameter sets of type {kind}")
    return found[0]


class Joiner:
    """Made from the headers of the left and the right stream. The left one becomes the base layer."""

    def __init__(self, left: Sequence[bytes], right: Sequence[bytes]) -> None:
        require(_only(SPS, left) == _only(SPS, right), "the two views have different SPSs")
        sps = _unpacked(_only(SPS, left))
        self.sps = HevcSps.parse(sps)
        self._pps = [HevcPps.parse(_only(PPS, headers)) for headers in (left, right)]
        messages = [sei.reference_displays(), *(nal for nal in left if nal_type(nal) == PREFIX_SEI)]
        self.base_headers = [_vps(self.sps), sps, _only(PPS, left), *messages]
        second_pps = BitWriter().ue(1).ue(1).u(*self._pps[1].body)
        self.second_headers = [_second_sps(self.sps), nal_unit(PPS, second_pps.rbsp(), layer=1)]

    def access_unit(self, frame: int, left: Sequence[bytes], right: Sequence[bytes]) -> list[bytes]:
        """From the two pictures of one frame, in streams whose key frames are all IDR pictures."""
        slices = [list(filter(is_slice, picture)) for picture in (left, right)]
        require([*map(nal_type, slices[0])] == [*map(nal_type, slices[1])], "the views' picture types differ")
        unit = [nal for nal in left if nal_type(nal) == PREFIX_SEI]
        for layer, pps in enumerate(self._pps):
            unit += (moved(nal, self.sps, pps, layer=layer, order=frame) for nal in slices[layer])
        return unit
