"""One view of an MVC stream, decoded by FFmpeg as a single-layer stream.

The view's slice data is untouched and its headers are written anew. The pictures of other views that it
predicts from go in just before it, as I_PCM pictures. These are lossless, and being intra they give
colZeroFlag the 0 that H.8.4 demands of an inter-view reference.
"""

from collections.abc import Mapping
from dataclasses import replace
from fractions import Fraction

import av
import numpy as np

from mvrc._h264.levels import LEVELS
from mvrc._h264.reading.pictures import Picture, Unit
from mvrc._h264.syntax import nal
from mvrc._h264.syntax.bits import BitstreamError, require
from mvrc._h264.syntax.parameter_sets import BASE, Pps, Sps, write_pps, write_sps
from mvrc._h264.syntax.references import Marking
from mvrc._h264.syntax.slice_header import DEBLOCK_OFF, SliceHeader, write_slice_header
from mvrc._pictures.frames import Frame, VideoFormat
from mvrc._structure.plan import PictureId

_CAPACITY = 16
_FRAME_NUM_BITS = 16
_I_PCM = 25  # mb_type
_I_PCM_ALIGNED = (0x0D, 0x00)  # the same as ue(v), padded to a byte boundary
_PCM_PPS = Pps(id=1, sps_id=BASE, cabac=False, deblock_control=True)


class ViewDecoder:
    """Every picture is a reference and is shown at once, so each packet gives back its own picture."""

    def __init__(self, video: VideoFormat, pps: Pps) -> None:
        self._sps = Sps(
            format=VideoFormat(16 * video.mb_width, 16 * video.mb_height, Fraction(25)),
            level_idc=LEVELS[-1].idc,
            max_references=_CAPACITY,
            dpb_frames=_CAPACITY,
            frame_num_bits=_FRAME_NUM_BITS,
            poc_bits=0,
        )
        self._pps = replace(pps, id=0, sps_id=BASE)
        self._unsent = [write_sps(self._sps), write_pps(self._pps), write_pps(_PCM_PPS)]
        self._marking = Marking(_CAPACITY, _FRAME_NUM_BITS)
        self._serials: dict[PictureId, int] = {}  # what FFmpeg holds, by its place in the new stream
        self._codec = av.CodecContext.create("h264", "r")
        self._codec.thread_count = 1
        self._codec.options = {"err_detect": "bitstream+explode"}

    def decode(self, unit: Unit, picture: Picture, others: Mapping[int, Frame]) -> Frame:
        """The uncropped picture. `others` are the unit's views so far, as this returned them."""
        for reference in sorted({entry for entries in picture.lists for entry in entries}):
            if reference.view != picture.view:
                self._inject(reference, others[reference.view])
            require(reference in self._serials, "a picture predicts from before its key frame")

        serial = self._marking.next_number
        modifications = tuple(
            self._marking.commands([PictureId(self._serials[entry], 0) for entry in entries], serial, ())
            for entries in picture.lists
        )
        dead = [held for held in self._serials if held.view != picture.view or held.frame not in unit.held]
        dropped = [self._serials.pop(held) for held in dead]
        slices = []
        for piece in picture.slices:
            header = replace(
                piece.header,
                frame_num=self._marking.frame_num,
                poc_lsb=0,
                idr_pic_id=None if serial else 0,
                is_reference=True,
                modifications=modifications,
                dropped_ages=tuple(map(self._marking.age, dropped)) or None,
            )
            slices.append(write_slice_header(header, self._sps, self._pps).aligned(ones=True) + piece.data())
        return self._send(PictureId(unit.frame, picture.view), slices, dropped)

    def _inject(self, name: PictureId, frame: Frame) -> None:
        header = SliceHeader(
            first_mb=0,
            qp=_PCM_PPS.initial_qp,
            frame_num=self._marking.frame_num,
            idr_pic_id=None if self._marking.next_number else 0,
            deblocking=(DEBLOCK_OFF, 0, 0),
        )
        opening = write_slice_header(header, self._sps, _PCM_PPS).ue(_I_PCM).aligned()
        self._send(name, [b"".join((opening, _pcm_macroblocks(frame)[len(_I_PCM_ALIGNED) :], b"\x80"))], [])

    def _send(self, name: PictureId, slices: list[bytes], dropped: list[int]) -> Frame:
        serial = self._marking.next_number
        opening = bytes([3 << 5 | (nal.SLICE if serial else nal.IDR_SLICE)])
        # Escaping every pair of zeros is quick, and FFmpeg removes each escape whatever follows it.
        nal_units = [*self._unsent, *(opening + rbsp.replace(b"\0\0", b"\0\0\3") for rbsp in slices)]
        self._unsent = []
        self._marking.store(serial, dropped)
        self._serials[name] = serial
        complaint = f"frame {name.frame} of view {name.view} does not decode"
        try:
            frames = self._codec.decode(av.Packet(nal.annex_b(nal_units)))
        except MemoryError:
            raise
        except av.FFmpegError as error:
            raise BitstreamError(complaint) from error
        require(len(frames) == 1 and not frames[0].is_corrupt, complaint)
        return Frame(
            *(
                np.frombuffer(memoryview(plane), np.uint8).reshape(-1, plane.line_size)[:, : plane.width]
                for plane in frames[0].planes
            )
        )


def _pcm_macroblocks(frame: Frame) -> memoryview:
    """Each macroblock's type and samples (7.3.5)."""
    rows, columns = frame.y.shape[0] // 16, frame.y.shape[1] // 16
    start = len(_I_PCM_ALIGNED)
    macroblocks = np.empty((rows, columns, start + 384), np.uint8)
    macroblocks[..., :start] = _I_PCM_ALIGNED
    for plane, side in zip(frame, (16, 8, 8), strict=True):
        blocks = plane.reshape(rows, side, columns, side).swapaxes(1, 2)
        macroblocks[..., start : start + side * side] = blocks.reshape(rows, columns, -1)
        start += side * side
    return macroblocks.reshape(-1).data
