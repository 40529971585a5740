"""The NAL units of a container's H.264 tracks."""

import io
from collections.abc import Iterator
from itertools import chain
from pathlib import Path
from typing import IO, cast

from av.container import InputContainer

from mvrc._containers import records
from mvrc._containers.ffmpeg import damaged, open_container, reading, video_streams
from mvrc._containers.integrity import check_container
from mvrc._errors import InputError
from mvrc._h264.syntax import nal


def _samples(path: Path, container: InputContainer) -> Iterator[bytes]:
    stream = video_streams(container)[0]
    with container:
        try:
            with reading(str(path)):
                sets, length_bytes = records.read_records(bytes(stream.codec_context.extradata or b""))
                for packet in container.demux(stream):
                    if packet.is_corrupt:
                        raise ValueError("a frame is incomplete")
                    units = list(records.split_sample(bytes(packet), length_bytes))
                    yield from (each for each in sets if each not in units)
                    yield from units
                    sets = []
        except InputError:
            raise
        except ValueError as error:
            raise damaged(str(path), str(error)) from error
        check_container(path, container)


class _Payload(io.RawIOBase):
    """Packets as one byte stream."""

    def __init__(self, packets: Iterator[bytes]) -> None:
        self._packets = filter(None, packets)

    def read(self, size: int = -1, /) -> bytes:
        return next(self._packets, b"")


def _transported(path: Path, position: int) -> Iterator[bytes]:
    # FFmpeg's parser knows no dependent view, and would gather all of it into one packet.
    with open_container(path, fflags="+noparse+nofillin-genpts") as container, reading(str(path)):
        packets = container.demux(video_streams(container)[position])
        yield from nal.split_annex_b(cast(IO[bytes], _Payload(bytes(packet) for packet in packets)))


def read_tracks(path: Path) -> tuple[Iterator[bytes], Iterator[bytes] | None]:
    """The first video track; and the dependent view, where a Blu-ray transport stream has it apart."""
    container = open_container(path)
    codecs = [
        each.codec_context.name if each.codec_context else "unknown" for each in video_streams(container)
    ]
    if codecs[:1] != ["h264"]:
        container.close()
        found = f"{codecs[0]} video" if codecs else "no video"
        raise InputError(f"{path} holds {found}, not H.264; name a file that mvrc encode wrote")
    if container.format.name != "mpegts":
        return _samples(path, container), None
    container.close()
    base = _transported(path, 0)
    if codecs[1:2] == ["h264"]:
        second = _transported(path, 1)
        if (opening := next(second, None)) and nal.nal_type(opening) == nal.VIEW_DELIMITER:
            return base, chain([opening], second)
    return base, None
