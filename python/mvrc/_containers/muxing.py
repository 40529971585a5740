"""Matroska and MP4 files of an MVC stream."""

import io
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

import av
from av.container import OutputContainer

from mvrc._containers import display_size, records
from mvrc._containers.boxes import Box, edited_track, make_room, sample_entry
from mvrc._containers.carry import MATROSKA, Carried, write_container
from mvrc._containers.view_boxes import multiview_information, view_identifiers
from mvrc._h264.syntax.parameter_sets import ParameterSets
from mvrc._pictures.av_frames import describe_video
from mvrc._pictures.frames import VideoFormat
from mvrc._structure.plan import ViewPlan


class Sample(NamedTuple):
    frame: int
    key: bool
    data: bytes


@dataclass(frozen=True)
class VideoTrack:
    format: VideoFormat
    views: tuple[ViewPlan, ...]  # in coding order
    parameter_sets: ParameterSets
    reorder_frames: int
    samples: Iterable[Sample]  # in coding order


def _add_stream(output: OutputContainer, track: VideoTrack, muxer: str) -> av.VideoStream:
    # Only a stream made from a template takes extradata without opening an encoder.
    with av.open(io.BytesIO(), "w", format="null") as unused:
        template = unused.add_stream("h264", rate=track.format.fps)
        stream = output.add_stream_from_template(template, opaque=True)
    describe_video(stream, track.format)
    if muxer == MATROSKA:
        stream.codec_context.extradata = records.codec_private(track.parameter_sets)
        if len(track.views) == 2:
            stream.metadata["stereo_mode"] = "block_lr"  # StereoMode 13: both eyes in one block, left first
    else:
        stream.codec_context.extradata = records.avc_record(track.parameter_sets, mp4=True)
        make_room(stream, sum(len(bytes(box)) for box in _mvc_boxes(track)))
    return stream


def _packets(stream: av.VideoStream, track: VideoTrack) -> Iterator[Any]:
    for index, sample in enumerate(track.samples):
        packet: Any = av.Packet(sample.data)
        packet.stream, packet.time_base = stream, 1 / track.format.fps
        packet.pts, packet.dts, packet.duration = sample.frame, index - track.reorder_frames, 1
        packet.is_keyframe = sample.key
        yield packet


def _mvc_boxes(track: VideoTrack) -> list[Box]:
    if len(track.views) == 1:
        return []
    record = Box(b"mvcC", records.mvc_record(track.parameter_sets))
    return [record, view_identifiers(track.views), multiview_information(track.views)]


def mux(path: Path, muxer: str, track: VideoTrack, carried: Carried | None) -> None:
    write_container(path, muxer, lambda output: _packets(_add_stream(output, track, muxer), track), carried)
    if muxer == MATROSKA:
        display_size.set_in_matroska(path, track.format)
        return
    with edited_track(path) as written:
        display_size.set_in_mp4(written, track.format)
        if boxes := _mvc_boxes(track):
            *of_entry, information = boxes
            sample_entry(written).children[1:1] = of_entry  # after avcC
            written.find(b"mdia", b"minf").children.append(information)
