"""Matroska, MP4 and the other containers that FFmpeg demuxes into whole samples."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from functools import partial
from itertools import chain, islice
from pathlib import Path
from typing import Any

import av

from mvrc._containers import records
from mvrc._containers.ffmpeg import Damaged, demux, fraction, open_container, video_streams
from mvrc._containers.integrity import MATROSKA, MP4, check_container
from mvrc._containers.tracks.coded import CodedFile, Place
from mvrc._containers.tracks.mvc_records import matroska_records, mp4_records
from mvrc._h264.syntax import nal
from mvrc._h264.syntax.bits import BitstreamError, require
from mvrc._pictures.timing import tidy

_STEREO_MODES = {"block_lr": False, "block_rl": True}  # Matroska's 13 and 14: whether the right eye is first
_AGGREGATOR, _EXTRACTOR = 30, 31  # ISO/IEC 14496-15's own NAL unit types
_BRIEF_PROBE = {"probesize": "32", "analyzeduration": "1"}  # FFmpeg need not decode anything
_PROBED_PACKETS = 200


@dataclass(frozen=True)
class _Samples:
    """A place's `packet` is the sample's byte in the file."""

    path: Path
    stream: int
    length_bytes: int

    def __call__(self, start: Place | None) -> Iterator[tuple[Place, bytes]]:
        try:
            for place, packet in self._packets(start):
                require(not packet.is_corrupt, "a frame is incomplete")
                for offset, unit in enumerate(self._nal_units(packet)):
                    if not start or place.packet != start.packet or offset >= start.offset:
                        yield Place(place.packet, offset, place.time), unit
        except av.FFmpegError as error:
            raise BitstreamError(str(error.strerror).lower()) from error

    def _packets(self, start: Place | None) -> Iterator[tuple[Place, Any]]:
        """Seeks by time, and reads from the beginning only if that does not find the very sample."""
        for seeking in (True, False) if start and start.time else (False,):
            with open_container(self.path, **_BRIEF_PROBE) as container:
                stream = container.streams[self.stream]
                tick = float(fraction(stream.time_base) or 0)
                if seeking and start and start.time:
                    with suppress(av.FFmpegError):
                        container.seek(round(start.time / tick), stream=stream)
                found = start is None
                for packet in demux(container, stream):
                    place = Place(packet.pos or 0, 0, None if packet.pts is None else packet.pts * tick)
                    found = found or (start is not None and place[::2] == start[::2])
                    if found:
                        yield place, packet
                    elif seeking and start and place.packet > start.packet:
                        break
                if found:
                    return

    def _nal_units(self, packet: Any) -> list[bytes]:
        try:
            changed = packet.has_sidedata("new_extradata") and bytes(packet.get_sidedata("new_extradata"))
            units = list(chain.from_iterable(records.read_records(changed)[:2])) if changed else []
            for unit in records.split_sample(bytes(packet), self.length_bytes):
                if nal.nal_type(unit) == _AGGREGATOR:
                    units += records.split_sample(unit[4 + self.length_bytes :], self.length_bytes)
                elif nal.nal_type(unit) != _EXTRACTOR:
                    units.append(unit)
        except ValueError as error:
            raise BitstreamError(str(error)) from error
        return units

    def is_dependent(self) -> bool:
        with suppress(BitstreamError):
            kinds = {nal.nal_type(unit) for _, unit in islice(self(None), _PROBED_PACKETS)}
            return kinds & nal.SLICES == {nal.VIEW_SLICE}
        return False


def _check_whole(path: Path) -> None:
    with open_container(path, **_BRIEF_PROBE) as container:
        try:
            check_container(path, container)
        except Damaged as error:
            raise BitstreamError(error.detail) from error


def open_samples(path: Path) -> CodedFile | str:
    """Or else what the file holds, if that is not H.264."""
    with open_container(path, **_BRIEF_PROBE) as container:
        streams = video_streams(container)
        codecs = [each.codec_context.name if each.codec_context else "unknown" for each in streams]
        if codecs[:1] != ["h264"]:
            return f"{codecs[0]} video" if codecs else "no video"
        extradata = bytes(streams[0].codec_context.extradata or b"")
        form, mode = container.format.name, streams[0].metadata.get("stereo_mode", "")
        first, *others = (
            s.index for s, codec in zip(streams, codecs, strict=True) if codec in ("h264", "unknown")
        )
        fps = fraction(streams[0].average_rate)
    try:
        base_sets, dependent_sets, length_bytes = records.read_records(extradata)
        for record in {MP4: mp4_records, MATROSKA: matroska_records}.get(form, lambda _: [])(path):
            dependent_sets += [unit for unit in records.read_mvc_record(record) if unit not in base_sets]
    except ValueError as error:
        raise BitstreamError(str(error)) from error
    tracks = (_Samples(path, index, length_bytes) for index in others[:2] if form in (MP4, MATROSKA))
    dependent = next(filter(_Samples.is_dependent, tracks), None)
    return CodedFile(
        paths=(path,),
        base=_Samples(path, first, length_bytes),
        dependent=dependent,
        header_sets=(base_sets, dependent_sets),
        says_stereo=bool(
            dependent or mode in _STEREO_MODES or nal.SUBSET_SPS in map(nal.nal_type, dependent_sets)
        ),
        container=form,
        right_eye_base=_STEREO_MODES.get(mode),
        fps=fps and tidy(fps),
        check_whole=partial(_check_whole, path),
    )
