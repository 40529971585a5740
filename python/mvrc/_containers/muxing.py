"""Matroska and MP4 files of an MVC stream."""

import io
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

import av
from av.container import OutputContainer

from mvrc._containers import records
from mvrc._containers.carry import MATROSKA, Carried, write_container
from mvrc._errors import MvrcError
from mvrc._h264.syntax.parameter_sets import ParameterSets
from mvrc._pictures.av_frames import describe_video
from mvrc._pictures.frames import VideoFormat

_HEADER_BYTES = 1 << 16  # the video track's sample entry lies within these, since the index comes first


class Sample(NamedTuple):
    frame: int
    key: bool
    data: bytes


@dataclass(frozen=True)
class VideoTrack:
    format: VideoFormat
    views: int
    parameter_sets: ParameterSets
    reorder_frames: int
    samples: Iterable[Sample]  # in coding order


def _add_stream(output: OutputContainer, track: VideoTrack, muxer: str) -> av.VideoStream:
    # Only a stream made from a template takes extradata without opening an encoder.
    with av.open(io.BytesIO(), "w", format="null") as unused:
        template = unused.add_stream("h264", rate=track.format.fps)
        stream = output.add_stream_from_template(template, opaque=True)
    describe_video(stream, track.format)
    sets = track.parameter_sets
    stream.codec_context.extradata = records.avc_record(sets) + records.mvc_box(
        sets, matroska=muxer == MATROSKA
    )
    if muxer == MATROSKA and track.views == 2:
        stream.metadata["stereo_mode"] = "block_lr"  # StereoMode 13: both eyes in one block, left first
    return stream


def _packets(stream: av.VideoStream, track: VideoTrack) -> Iterator[Any]:
    for index, sample in enumerate(track.samples):
        packet: Any = av.Packet(sample.data)
        packet.stream, packet.time_base = stream, 1 / track.format.fps
        packet.pts, packet.dts, packet.duration = sample.frame, index - track.reorder_frames, 1
        packet.is_keyframe = sample.key
        yield packet


def _move_mvc_box(path: Path, sets: ParameterSets) -> None:
    """FFmpeg wrote mvcC inside avcC. Ending avcC earlier sets it beside, and moves no byte."""
    record = b"avcC" + records.avc_record(sets)
    with path.open("r+b") as file:
        position = file.read(_HEADER_BYTES).find(record + records.mvc_box(sets, matroska=False))
        if position < 0:
            raise MvrcError("this version of FFmpeg rewrote the MP4 sample entry; write .mkv instead")
        file.seek(position - 4)
        file.write((4 + len(record)).to_bytes(4))


def mux(path: Path, muxer: str, track: VideoTrack, carried: Carried | None) -> None:
    write_container(path, muxer, lambda output: _packets(_add_stream(output, track, muxer), track), carried)
    if muxer != MATROSKA and track.views > 1:
        _move_mvc_box(path, track.parameter_sets)
