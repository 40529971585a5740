"""FFmpeg's single-layer decoder, made to hand back each picture as soon as it is decoded."""

from collections.abc import Sequence

import av
import numpy as np

from mvrc._h264.parsing.parameters import SequenceParameters
from mvrc._h264.reading import rewriting
from mvrc._h264.reading.coverage import Coverage
from mvrc._h264.syntax import nal
from mvrc._h264.syntax.bits import BitstreamError, require
from mvrc._pictures.frames import Frame

_UNDECODABLE = "its slice data is broken"


class Engine:
    def __init__(self, sps: SequenceParameters) -> None:
        self.sequence_set = rewriting.sequence_set(sps)
        self._unsent = [self.sequence_set, rewriting.blank_picture_set()]
        self._picture_sets: dict[int, bytes] = {}
        self._coverage = None if sps.frames_only else Coverage()
        self._codec = av.CodecContext.create("h264", "r")
        self._codec.thread_count = 1
        self._codec.options = {"err_detect": "bitstream+explode"}

    def add(self, unit: bytes) -> None:
        self._unsent.append(unit)

    def add_picture_set(self, identifier: int, unit: bytes) -> None:
        if self._picture_sets.get(identifier) != unit:
            self._picture_sets[identifier] = unit
            self.add(unit)

    def end_picture(self) -> None:
        """Decode what was added, which is a frame or a field."""
        units, self._unsent = self._unsent, []
        require(not self._decode(nal.START_CODE.join((b"\0", *units))), _UNDECODABLE)

    def take_frame(self) -> Frame:
        """The uncropped frame. Its planes are the very memory that FFmpeg goes on to predict from."""
        # The end of a sequence releases the waiting picture, and leaves the references as they are.
        frames = self._decode(rewriting.END_OF_SEQUENCE)
        require(len(frames) == 1 and not frames[0].is_corrupt, _UNDECODABLE)
        frame = Frame(
            *(
                np.frombuffer(memoryview(plane), np.uint8).reshape(-1, plane.line_size)[:, : plane.width]
                for plane in frames[0].planes
            )
        )
        require(
            not self._coverage or self._coverage.check(frames[0], frame), "a part of a picture is missing"
        )
        return frame

    def _decode(self, data: bytes) -> Sequence[av.VideoFrame]:
        try:
            return self._codec.decode(av.Packet(data))
        except MemoryError:
            raise
        except av.FFmpegError as error:
            raise BitstreamError(_UNDECODABLE) from error
