"""Spatial video: an HEVC encoder for each eye, and their streams joined as MV-HEVC.

The pictures of one frame must share an access unit, so both streams need one coding order. The left encoder
chooses the picture types, at scene cuts too. The right eye's frames wait for that choice and are given it.
"""

from collections import deque
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace

import av
from av.video.frame import PictureType

from mvrc._converting.encoder import CodedFrame, Coding, Encoder
from mvrc._errors import MvrcError
from mvrc._h264.syntax.bits import BitstreamError, require
from mvrc._hevc import nal, records
from mvrc._hevc.multiview import Joiner
from mvrc._pictures.frames import VideoFormat

_FOLLOWING = {"scenecut": 0, "min-keyint": 1}  # it starts no GOP of its own, and any that it is told to


@contextmanager
def _joining() -> Iterator[None]:
    try:
        yield
    except BitstreamError as error:
        raise MvrcError(
            f"this version of x265 cannot make spatial video: {error}; use another PyAV"
        ) from error


def _for_eye(coding: Coding, eye: str) -> Coding:
    return replace(
        coding,
        bitrate=coding.bitrate and coding.bitrate // 2,
        statistics=coding.statistics and coding.statistics.with_name(eye),
        parameters=_FOLLOWING if eye == "right" else {},
    )


class SpatialEncoder:
    def __init__(self, coding: Coding, format: VideoFormat) -> None:
        self._left, self._right = (Encoder(_for_eye(coding, eye), format) for eye in ("left", "right"))
        with _joining():
            self._joiner = joiner = Joiner(nal.split(self._left.headers), nal.split(self._right.headers))
        self.headers = records.hevc_record(joiner.sps, joiner.base_headers)
        self.records = {b"hvcC": self.headers, b"lhvC": records.layered_record(joiner.second_headers)}
        self._untyped: deque[av.VideoFrame] = deque()  # of the right eye, from the frame `_typed` on
        self._typed = coding.first_frame
        self._unpaired: deque[CodedFrame] = deque()  # of the left eye

    def coded(self, pictures: Iterable[Sequence[av.VideoFrame]]) -> Iterator[CodedFrame]:
        for left, right in pictures:
            self._untyped.append(right)
            yield from self._follow(self._left.encode(left))
        yield from self._follow(self._left.encode(None))
        yield from map(self._join, self._right.encode(None))

    def _follow(self, leaders: Iterable[CodedFrame]) -> Iterator[CodedFrame]:
        for leader in leaders:
            self._unpaired.append(leader)
            while self._typed <= leader.frame:  # the frames that it has skipped are B pictures
                picture = self._untyped.popleft()
                anchor = PictureType.I if leader.key else PictureType.P
                picture.pict_type = anchor if self._typed == leader.frame else PictureType.B
                self._typed += 1
                yield from map(self._join, self._right.encode(picture))

    def _join(self, right: CodedFrame) -> CodedFrame:
        left = self._unpaired.popleft()
        with _joining():
            require(left.frame == right.frame, "the views are coded in different orders")
            units = self._joiner.access_unit(left.frame, nal.split(left.data), nal.split(right.data))
        return left._replace(data=nal.length_prefixed(units))
