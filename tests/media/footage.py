"""Files as users bring them, made from one clean scene."""

import io
import sys
from fractions import Fraction
from functools import cache
from itertools import islice

import av
import numpy as np

from mvrc._containers import ebml
from mvrc._inputs.open import open_source
from mvrc._pictures.frames import Frame
from mvrc._pictures.source import InputOptions
from mvrc._pictures.synthetic import stereo_scene

LOSSLESS_H264 = {"codec": "libx264", "options": {"qp": "0", "preset": "ultrafast"}}
SAMPLE_RATE = 48_000


@cache
def scene(width=64, height=48, frames=6, views=2):
    return stereo_scene(width, height, frames, views=views)


def opened(inputs, **options):
    return open_source(inputs, InputOptions.parse(options))


def views_of(source, *span):
    return [list(view) for view in zip(*source.read(*span), strict=True)]


def worst_error(views, expected):
    return max(
        int(np.abs(plane.astype(int) - other).max())
        for view, wanted in zip(views, expected, strict=True)
        for frame, reference in zip(view, wanted, strict=True)
        for plane, other in zip(frame, reference, strict=True)
    )


def packed(left, right, axis):
    return [
        Frame(*(np.concatenate(planes, axis) for planes in zip(one, other, strict=True)))
        for one, other in zip(left, right, strict=True)
    ]


def alternating(left, right):
    return [frame for pair in zip(left, right, strict=True) for frame in pair]


def in_444(frame):
    return Frame(frame.y, *(plane.repeat(2, 0).repeat(2, 1) for plane in frame[1:]))


def rgb(frame):
    """By the equations of BT.709, in floats from 0 to 1."""
    y, u, v = (plane.astype(float) for plane in in_444(frame))
    y, u, v = (y - 16) / 219, (u - 128) / 224, (v - 128) / 224
    return np.dstack([y + 1.5748 * v, y - 0.1873 * u - 0.4681 * v, y + 1.8556 * u]).clip(0, 1)


def rgb8(frame):
    return np.rint(255 * rgb(frame)).astype(np.uint8)


def muted(view):
    """With every colour inside RGB's gamut."""
    return [Frame(*(plane // 2 + 64 for plane in frame)) for frame in view]


def video_frame(planes, pixel_format="yuv420p"):
    frame = av.VideoFrame(planes[0].shape[1], planes[0].shape[0], pixel_format)
    for target, plane in zip(frame.planes, planes, strict=True):
        np.frombuffer(target, plane.dtype).reshape(target.height, -1)[:, : plane.shape[1]] = plane
    return frame


def add_samples(container, codec, samples, start=0):
    """Adds a sound track, and gives the function that makes its packets."""
    stream = container.add_stream(codec, rate=SAMPLE_RATE, layout="mono", bit_rate=96_000)
    stream.metadata["language"] = "ita"
    frame = av.AudioFrame.from_ndarray(samples[None].astype(np.float32), format="fltp", layout="mono")
    frame.sample_rate, frame.time_base = SAMPLE_RATE, Fraction(1, SAMPLE_RATE)
    frame.pts = int(start * SAMPLE_RATE)
    return lambda: [*stream.encode(frame), *stream.encode(None)]


def _add_sound(container, codec, start, seconds, beep):
    time = np.arange(int(seconds * SAMPLE_RATE)) / SAMPLE_RATE + float(start)
    tone = np.sin(2 * np.pi * 1000 * time) * ((time >= beep) & (time < beep + 0.05)) / 2
    return add_samples(container, codec, tone, start)


def write_video(
    path,
    frames,
    *,
    codec="ffv1",
    options=None,
    fps=25,
    times=None,
    metadata=None,
    matrix=None,
    container_options=None,
    sound=None,
    extra=None,
    **properties,
):
    """`times` are in milliseconds. `sound` is (codec, start, seconds, the time of a beep)."""
    frames = [video_frame(frame) if isinstance(frame, tuple) else frame for frame in frames]
    with av.open(f"file:{path}", "w", container_options=container_options or {}) as container:
        tick = Fraction(1, 1000) if times else 1 / Fraction(fps)
        size = {"width": frames[0].width, "height": frames[0].height}
        stream = container.add_stream(codec, rate=fps, options=options, time_base=tick, **size)
        stream.codec_context.pix_fmt = frames[0].format.name
        stream.metadata.update(metadata or {})
        stream.set_display_matrix(matrix)
        for name, value in properties.items():
            setattr(stream.codec_context, name, value)
        others = [_add_sound(container, *sound)] if sound else []
        others += [extra(container)] if extra else []
        container.start_encoding()
        packets = [packet for other in others for packet in other()]
        for number, frame in enumerate(frames):
            frame.pts, frame.time_base = times[number] if times else number, tick
            packets += stream.encode(frame)
        packets += stream.encode(None)
        container.mux(sorted(packets, key=lambda packet: packet.dts * packet.time_base))
    return path


def remux(source, target, first=0, times=None):
    """A lossless copy of the video, from the packet `first` on."""
    with av.open(str(source)) as container, av.open(str(target), "w") as output:
        stream = output.add_stream_from_template(container.streams.video[0])
        for number, packet in enumerate([each for each in container.demux(video=0) if each.size][first:]):
            if times:
                packet.time_base, packet.pts, packet.dts = Fraction(1, 90_000), times[number], times[number]
            packet.stream = stream
            output.mux(packet)
    return target


MATROSKA_FIELDS = {"stereo_mode": 0x53B8, "display_width": 0x54B0, "display_height": 0x54BA}
MATROSKA_FIELDS |= {"crop_left": 0x54CC, "crop_top": 0x54BB, "crop_right": 0x54DD, "crop_bottom": 0x54AA}
MATROSKA_FIELDS |= {"pixel_height": 0xBA, "display_unit": 0x54B2}


def set_matroska_fields(path, **fields):
    """In the video track's header, as mkvmerge would write them."""
    values = {MATROSKA_FIELDS[name]: value for name, value in {**fields, "display_unit": 0}.items()}
    cues, seek_head = 0x1C53BB6B, 0x114D9B74

    def rebuilt(file, element):
        if element.identifier in (*values, cues, seek_head, ebml.CRC32):
            return b""
        if element.identifier not in (ebml.SEGMENT, 0x1654AE6B, 0xAE, 0xE0):  # Tracks, TrackEntry and Video
            return ebml.element(element.identifier, ebml.content(file, element))
        body = b"".join(rebuilt(file, child) for child in ebml.children(file, element))
        if element.identifier == 0xE0:
            body += b"".join(ebml.element(key, value.to_bytes(2)) for key, value in values.items())
        return ebml.element(element.identifier, body)

    with path.open("rb") as file:
        data = b"".join(rebuilt(file, element) for element in islice(ebml.children(file), 2))
    path.write_bytes(data)
    return path


def pipe_in(monkeypatch, data):
    monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(data)))


def has_note(source, text):
    return any(text in note for note in source.notes)


def raw_bytes(frames):
    return b"".join(plane.tobytes() for frame in frames for plane in frame)


def y4m_bytes(frames, header="F25:1 Ip A1:1 C420jpeg", marker=b"FRAME\n"):
    height, width = frames[0][0].shape
    head = f"YUV4MPEG2 W{width} H{height} {header}".strip().encode() + b"\n"
    return head + b"".join(marker + raw_bytes([frame]) for frame in frames)


def write_y4m(path, frames, *arguments):
    path.write_bytes(y4m_bytes(frames, *arguments))
    return path


def write_image(path, picture, pixel_format="rgb24"):
    path.parent.mkdir(parents=True, exist_ok=True)
    codec = av.CodecContext.create({".jpg": "mjpeg", ".tif": "tiff"}.get(path.suffix, path.suffix[1:]), "w")
    codec.height, codec.width = picture.shape[:2]
    codec.pix_fmt = {".jpg": "yuvj444p", ".bmp": "bgr24"}.get(path.suffix, pixel_format)
    codec.time_base, codec.qmax = Fraction(1, 25), 2
    packets = [*codec.encode(av.VideoFrame.from_ndarray(picture, pixel_format)), *codec.encode(None)]
    path.write_bytes(b"".join(map(bytes, packets)))
    return path
