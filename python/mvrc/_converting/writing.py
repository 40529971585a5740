"""A conversion's pictures into its file. Each function returns the bytes of video that it wrote."""

import io
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path
from typing import Any

import av
from av.container import OutputContainer

from mvrc._containers import display_size, y4m
from mvrc._containers.boxes import edited_track, make_room
from mvrc._containers.carry import MATROSKA, write_container
from mvrc._converting.codecs import CODECS
from mvrc._converting.encoder import CodedStream
from mvrc._converting.plan import Conversion
from mvrc._converting.tags import STEREO_MODES, tag_track
from mvrc._pictures.av_frames import describe_video, planes_of
from mvrc._pictures.frames import VideoFormat


def write_uncompressed(path: Path, format: VideoFormat, pictures: Iterable[Sequence[av.VideoFrame]]) -> int:
    with path.open("wb") as file:
        file.write(y4m.header(format))
        for (picture,) in pictures:
            y4m.write_frame(file, planes_of(picture))
        return file.tell()


def write_coded(path: Path, conversion: Conversion, coded: CodedStream) -> int:
    assert conversion.muxer
    format, codec, size = conversion.format, CODECS[conversion.coding.codec], 0

    def packets(stream: av.VideoStream) -> Iterator[Any]:
        nonlocal size
        for index, picture in enumerate(coded.frames):
            packet: Any = av.Packet(picture.data)
            packet.stream, packet.time_base, packet.is_keyframe = stream, 1 / format.fps, picture.key
            packet.pts, packet.dts, packet.duration = picture.frame, index - codec.reordering, 1
            size += len(picture.data)
            yield packet

    def add_video(output: OutputContainer) -> Iterator[Any]:
        with av.open(io.BytesIO(), "w", format="matroska") as unused:
            template = unused.add_stream(codec.encoder, rate=format.fps)
            stream = output.add_stream_from_template(template, opaque=True)
        assert isinstance(stream, av.VideoStream)
        describe_video(stream, format)
        stream.codec_context.extradata = coded.headers
        if conversion.muxer == MATROSKA:
            stream.metadata["stereo_mode"] = STEREO_MODES[conversion.to]
        else:
            make_room(stream)
            if conversion.coding.codec == "hevc":
                stream.codec_context.codec_tag = "hvc1"  # Apple's players refuse hev1
        return packets(stream)

    write_container(path, conversion.muxer, add_video, conversion.carried)
    if conversion.muxer == MATROSKA:
        display_size.set_in_matroska(path, conversion.source.format)
    else:
        with edited_track(path) as track:
            display_size.set_in_mp4(track, format)
            tag_track(track, format, conversion.to, coded.records)
    return size
