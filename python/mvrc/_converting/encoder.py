"""One of PyAV's encoders, set up for one picture of each frame."""

import os
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from itertools import chain
from pathlib import Path
from typing import NamedTuple

import av
from av.codec.context import Flags

from mvrc._converting.codecs import CODECS, PRESETS
from mvrc._errors import InputError, MvrcError
from mvrc._hevc import nal, sei
from mvrc._pictures.av_frames import describe_codec
from mvrc._pictures.frames import VideoFormat
from mvrc._units import format_rate

_X265_TREE_WIDTH = 64  # in a narrower picture, the assembly of x265's CU tree can write past its buffer


@dataclass(frozen=True, kw_only=True)
class Coding:
    codec: str
    preset: str
    keyint: int
    threads: int | None
    quality: float | None
    bitrate: int | None
    first_frame: int = 0  # of a chunk, in its title
    statistics: Path | None = None  # written by the first pass and read by the second
    second_pass: bool = False
    rehearsal: bool = False  # a first pass whose pictures are thrown away
    parameters: Mapping[str, object] = field(default_factory=dict)


class CodedFrame(NamedTuple):
    frame: int
    key: bool
    data: bytes


class CodedStream(NamedTuple):
    headers: bytes
    records: Mapping[bytes, bytes]  # MP4's decoder configuration, where FFmpeg cannot derive it
    frames: Iterable[CodedFrame]  # in coding order


def _grading_parameters(coding: Coding, format: VideoFormat) -> dict[str, object]:
    codec, parameters = CODECS[coding.codec], dict[str, object]()
    if display := format.grading.display:
        whole = coding.codec != "av1"  # SVT-AV1 takes chromaticities and cd/m²
        values = (
            display
            if whole
            else [f"{value / (50_000, 10_000)[i >= 8]:.5f}" for i, value in enumerate(display)]
        )
        parameters[codec.mastering_key] = "G({},{})B({},{})R({},{})WP({},{})L({},{})".format(*values)
    if format.grading.light_level:
        parameters[codec.light_level_key] = "{},{}".format(*format.grading.light_level)
    return parameters


def _options(coding: Coding, format: VideoFormat) -> dict[str, str]:
    codec = CODECS[coding.codec]
    options = {"preset": codec.presets[PRESETS.index(coding.preset)]}
    parameters = {**codec.parameters, **_grading_parameters(coding, format), **coding.parameters}
    if coding.quality is not None:
        parameters["crf"] = f"{coding.quality:g}"
    if coding.codec == "hevc" and format.width < _X265_TREE_WIDTH:
        parameters["cutree"] = 0
    if coding.threads and codec.threads_key:
        parameters[codec.threads_key] = min(coding.threads, codec.most_threads)
    if coding.statistics and codec.statistics_option:
        options[codec.statistics_option] = str(coding.statistics)
        if coding.codec == "h264":
            options["fastfirstpass"] = str(int(coding.rehearsal))
        else:
            parameters["slow-firstpass"] = int(not coding.rehearsal)
    return options | {
        codec.parameters_option: ":".join(f"{key}={value}" for key, value in parameters.items())
    }


class Encoder:
    def __init__(self, coding: Coding, format: VideoFormat) -> None:
        self._codec = codec = CODECS[coding.codec]
        if codec.encoder not in av.codecs_available:
            raise MvrcError(f"this PyAV has no {codec.encoder}; install its wheel, or choose another --codec")
        os.environ.setdefault("SVT_LOG", "0")  # SVT-AV1 has no other way to keep it quiet
        context = av.CodecContext.create(codec.encoder, "w")
        assert isinstance(context, av.VideoCodecContext)
        describe_codec(context, format)
        context.options = _options(coding, format)
        context.gop_size, context.bit_rate = coding.keyint, coding.bitrate or 0
        context.thread_type, context.thread_count = "FRAME", 0 if codec.threads_key else coding.threads or 0
        context.flags |= Flags.global_header
        if coding.statistics and codec.statistics_option:
            context.flags |= Flags.pass2 if coding.second_pass else Flags.pass1
        try:
            context.open()
        except av.FFmpegError as error:
            what = f"{format.width}x{format.height} at {float(format.fps):.5g} frames a second"
            what += f" and {format_rate(coding.bitrate)}" if coding.bitrate else ""
            others = "--bitrate, --to" if coding.bitrate else "--to"
            raise InputError(
                f"the {codec.title} encoder refuses {what}; use --scale, or another {others} or --codec"
            ) from error
        self._context, self._first, self._frames = context, coding.first_frame, 0
        self.headers = context.extradata or b""

    def encode(self, picture: av.VideoFrame | None) -> list[CodedFrame]:
        """The pictures that are ready, in coding order. None ends the stream."""
        if picture is not None:
            picture.pts, self._frames = self._frames, self._frames + 1
        try:
            packets = self._context.encode(picture)
        except av.FFmpegError as error:
            raise MvrcError(
                f"the {self._codec.title} encoder failed: {error.strerror}; try another --codec"
            ) from error
        if picture is None:
            del self._context  # which closes the encoder, and so completes its statistics
        return [CodedFrame(self._first + (each.pts or 0), each.is_keyframe, bytes(each)) for each in packets]


class PackedEncoder:
    """Both eyes in one picture. `arrangement` is what the frame packing SEI says, if there is one."""

    def __init__(self, coding: Coding, format: VideoFormat, arrangement: int | None) -> None:
        self._message = b""
        if arrangement and coding.codec == "h264":
            coding = replace(coding, parameters={"frame-packing": arrangement})
        elif arrangement and coding.codec == "hevc":  # x265 does not write it
            self._message = sei.frame_packing(arrangement)
        self._encoder = Encoder(coding, format)
        self.headers, self.records = self._encoder.headers, dict[bytes, bytes]()

    def coded(self, pictures: Iterable[Sequence[av.VideoFrame]]) -> Iterator[CodedFrame]:
        for (picture,) in chain(pictures, [(None,)]):
            for coded in self._encoder.encode(picture):
                yield self._announced(coded) if coded.key and self._message else coded

    def _announced(self, picture: CodedFrame) -> CodedFrame:
        units = nal.split(picture.data)
        units.insert([*map(nal.is_slice, units)].index(True), self._message)
        return picture._replace(data=nal.annex_b(units))
