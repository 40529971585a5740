"""x264, the one inside PyAV, as a peer to compare with."""

import time
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from fractions import Fraction
from itertools import chain, islice
from pathlib import Path
from tempfile import TemporaryDirectory

import av

from mvrc._errors import InputError, MvrcError
from mvrc._pictures.av_frames import planes_of
from mvrc._pictures.frames import Frame
from mvrc._study.pictures import to_av

_BANNER = b"x264 - core"
_START_CODE = b"\0\0\1"


@dataclass(frozen=True, kw_only=True)
class X264Settings:
    """Give one of `crf`, `qp` and `bitrate`. The last counts all views, and `keyint` the frames of one."""

    crf: float | None = None
    qp: int | None = None
    bitrate: float | None = None
    passes: int = 1
    preset: str = "medium"
    tune: str | None = None
    keyint: int | None = None
    bframes: int | None = None
    alternate: bool = False  # one stream of the views in turn, or else a stream for each view
    threads: int | None = None
    parameters: tuple[str, ...] = ()  # any others, as "name=value"


@dataclass(frozen=True)
class X264Result:
    streams: list[list[tuple[int, bytes]]]  # each packet's display position and bytes, in coding order
    views: int
    seconds: float  # of wall time, all passes

    @property
    def bits(self) -> int:
        """Without the text of its settings that x264 puts in each stream, which would skew short clips."""
        return sum(bits for _, _, bits in self.picture_bits())

    def picture_bits(self) -> Iterator[tuple[int, int, int]]:
        """The frame, view and bits of each picture, stream by stream in coding order."""
        per_stream = self.views // len(self.streams)
        for index, packets in enumerate(self.streams):
            for position, data in packets:
                yield position // per_stream, index + position % per_stream, 8 * len(data)

    def decoded(self) -> list[Iterator[Frame]]:
        """Each view's frames, decoded as they are asked for."""
        if len(self.streams) == self.views:
            return [_decode(packets) for packets in self.streams]
        return [islice(_decode(self.streams[0]), view, None, self.views) for view in range(self.views)]


def _decode(packets: list[tuple[int, bytes]]) -> Iterator[Frame]:
    decoder = av.CodecContext.create("h264", "r")
    for packet in chain((av.Packet(data) for _, data in packets), [None]):
        yield from map(planes_of, decoder.decode(packet))


def _without_banner(data: bytes) -> bytes:
    return _START_CODE.join(unit for unit in data.split(_START_CODE) if _BANNER not in unit[:64])


def _options(settings: X264Settings, views: int, interleaved: int) -> dict[str, str]:
    parameters = [*settings.parameters, *["frame-packing=5"] * (interleaved == 2)]
    if settings.keyint is not None:
        parameters.append(f"keyint={settings.keyint * interleaved}")
    if settings.bframes is not None:
        parameters.append(f"bframes={settings.bframes}")
    rate = settings.bitrate and max(round(settings.bitrate * interleaved / views / 1000), 1) * 1000
    options = {
        "preset": settings.preset,
        "tune": settings.tune,
        "crf": settings.crf,
        "qp": settings.qp,
        "b": rate,  # x264 counts in whole kb/s
        "x264-params": ":".join(parameters) or None,
    }
    return {name: str(value) for name, value in options.items() if value is not None}


def _encode_pass(
    frames: Iterator[Frame], fps: Fraction, options: dict[str, str], threads: int | None
) -> list[tuple[int, bytes]]:
    first = next(frames)
    encoder = av.CodecContext.create("libx264", "w")
    encoder.height, encoder.width = first.y.shape
    encoder.pix_fmt, encoder.framerate, encoder.time_base = "yuv420p", fps, 1 / fps
    encoder.thread_type = "FRAME"  # x264's own default; PyAV's, slices, costs it bits and speed
    encoder.thread_count = threads or 0
    encoder.options = dict(options)
    pictures = chain((to_av(frame, pts) for pts, frame in enumerate(chain([first], frames))), [None])
    packets = [(packet.pts or 0, bytes(packet)) for picture in pictures for packet in encoder.encode(picture)]
    packets[0] = packets[0][0], _without_banner(packets[0][1])
    return packets


def encode_x264(views: Sequence[Iterable[Frame]], fps: Fraction, settings: X264Settings) -> X264Result:
    """Separate views are encoded one after another. Two passes iterate over each view twice."""
    if "libx264" not in av.codecs_available:
        raise InputError("this PyAV has no libx264; install PyAV's own wheel, or leave x264 out")
    groups = [views] if settings.alternate else [[view] for view in views]
    options = _options(settings, len(views), len(groups[0]))
    streams = []
    with TemporaryDirectory(prefix="mvrc-") as folder:
        stats = str(Path(folder) / "x264.log")
        passes = [{"flags": f"+pass{n}", "stats": stats} for n in (1, 2)] if settings.passes == 2 else [{}]
        start = time.perf_counter()
        for group in groups:
            for extra in passes:
                frames = chain.from_iterable(zip(*group, strict=True))
                try:
                    packets = _encode_pass(frames, fps * len(group), options | extra, settings.threads)
                except av.FFmpegError as error:
                    raise MvrcError(
                        "x264 refused these settings; try a higher rate or another preset"
                    ) from error
            streams.append(packets)
        return X264Result(streams, len(views), time.perf_counter() - start)
