"""The time of the frames: pulldown, variable rates, bare streams, cuts and joins."""

import re
from fractions import Fraction
from itertools import accumulate, cycle, islice

import av
import numpy as np
import pytest
from footage import has_note, opened, pipe_in, remux, scene, views_of, worst_error, write_video

from mvrc._pictures import timing

FILM, VIDEO = Fraction(24000, 1001), Fraction(30000, 1001)
FRAMES = scene(64, 64, 40, 1)[0]
OPEN_GOPS = "keyint=12:min-keyint=12:open-gop=1:scenecut=0:b-adapt=0:bframes=3:repeat-headers=1"


def decoded(path):
    with av.open(str(path)) as container:
        return [frame.to_ndarray()[:64] for frame in container.decode(video=0)]


def lumas(source, *span):
    return [frame.y for frame in views_of(source, *span)[0]]


def h264_with_pulldown(folder, phase=0, fps=VIDEO):
    """The picture timing messages get pic_struct 5, 4, 6 and 3 in turn (Table D-1)."""
    options = {"x264-params": "pic-struct=1:bframes=0", "preset": "veryfast"}
    path = write_video(folder / "a.264", FRAMES, codec="libx264", options=options, fps=fps)
    cadence = islice(cycle(b"\x51\x42\x61\x32"), phase, None)
    message = re.compile(b"(?<=\0\0\1\6\1\1)\4")
    path.write_bytes(message.sub(lambda _: bytes([next(cadence)]), path.read_bytes()))
    return path


def mpeg2_with_pulldown(folder, interlaced_from=None):
    """Sets the flags of the sequence extension and of each picture coding extension."""
    path = write_video(folder / "a.m2v", FRAMES, codec="mpeg2video", fps=VIDEO, max_b_frames=0)
    data, cadence, number = bytearray(path.read_bytes()), cycle(b"\x82\0\2\x80"), 0
    for match in re.finditer(b"\0\0\1\xb5", bytes(data)):
        at = match.end()
        if data[at] >> 4 == 1:
            data[at + 1] &= ~8  # progressive_sequence
        elif data[at] >> 4 == 8:
            if interlaced_from is None or number < interlaced_from:
                data[at + 3] |= next(cadence)  # top_field_first and repeat_first_field
            else:
                data[at + 4] &= ~0x80  # progressive_frame
            number += 1
    path.write_bytes(data)
    return path


@pytest.mark.parametrize("form", ["bare", "late phase", "pipe", "3:2", "even", "flags overlooked", "mpeg2"])
def test_pulldown_gives_the_untouched_film(tmp_path, monkeypatch, form):
    path = (
        mpeg2_with_pulldown(tmp_path)
        if form == "mpeg2"
        else h264_with_pulldown(tmp_path, form == "late phase")
    )
    expected = decoded(path)
    if steps := {"3:2": (4504, 3003), "even": (3753.75,), "flags overlooked": (3003,)}.get(form):
        times = [round(time) for time in accumulate(islice(cycle(steps), 39), initial=0)]
        path = remux(path, tmp_path / ("a.ts" if form == "3:2" else "a.mkv"), times=times)
    pipe_in(monkeypatch, path.read_bytes())
    source = opened("-" if form == "pipe" else path, layout="mono")
    assert source.format.fps == FILM
    assert np.array_equal(lumas(source), expected)
    assert has_note(source, "pulldown")
    assert not has_note(source, "Interlaced pictures")


def test_flags_that_a_remuxer_left_do_not_slow_the_film(tmp_path):
    assert opened(h264_with_pulldown(tmp_path, fps=FILM), layout="mono").format.fps == FILM


def test_video_among_film_is_deinterlaced(tmp_path):
    path = mpeg2_with_pulldown(tmp_path, interlaced_from=24)
    source, expected = opened(path, layout="mono"), decoded(path)
    found = lumas(source)
    assert np.array_equal(found[0], expected[0])
    assert not np.array_equal(found[-1], expected[-1])
    assert has_note(source, "deinterlaced")


@pytest.mark.parametrize("tick", [Fraction(1, 90_000), Fraction(1, 1000)])
@pytest.mark.parametrize(
    ("stretches", "rate"),
    [
        ([(29.99, 300), (24, 150)], 30),
        ([(24, 400), (30, 60)], 30),
        ([(30, 200), (25, 200), (15, 100)], 30),
        ([(59.94, 200), (50, 900)], Fraction(60000, 1001)),
        ([(29.97, 40), (27, 40)] * 4, VIDEO),
    ],
)
def test_the_quicker_stretches_set_the_rate(stretches, rate, tick):
    steps = [1 / fps / tick for fps, count in stretches for _ in range(count)]
    times = [round(time) + number * 7 % 4 * (tick < 1e-4) for number, time in enumerate(accumulate(steps))]
    assert timing.typical_rate(times, tick) == rate
    assert timing.dropped(times, tick, rate) == 0


def test_a_burst_or_jitter_does_not_raise_the_rate():
    jitter = np.random.default_rng(0).integers(-12, 13, 900)
    times = [round(1000 * number / 30) + int(each) for number, each in enumerate(jitter)]
    assert abs(timing.typical_rate(times, Fraction(1, 1000)) - 30) < 0.1
    burst = sorted([*range(0, 40_000, 40), 410, 420, 430])
    assert timing.typical_rate(burst, Fraction(1, 1000)) == 25


@pytest.mark.parametrize(
    ("name", "settings"),
    [
        ("a.h265", {"codec": "libx265", "options": {"x265-params": "log-level=none:vui-timing-info=0"}}),
        ("a.264", {"codec": "libx264", "times": [0, 33, 67, 100]}),
        ("a.mjpeg", {"codec": "mjpeg", "options": {"strict": "unofficial"}}),
    ],
)
def test_an_assumed_rate_is_noted(tmp_path, name, settings):
    path = write_video(tmp_path / name, FRAMES[:4], fps=30, **settings)
    assert has_note(opened(path, layout="mono"), "25 frames a second is assumed; --fps")
    source = opened(path, layout="mono", fps=30)
    assert (source.frames, source.format.fps, has_note(source, "a second")) == (4, 30, False)


ENCODERS = {
    "264": {"codec": "libx264", "options": {"x264-params": OPEN_GOPS, "preset": "veryfast"}},
    "hevc": {
        "codec": "libx265",
        "options": {"x265-params": f"log-level=none:{OPEN_GOPS}", "preset": "ultrafast"},
    },
    "m2v": {"codec": "mpeg2video", "gop_size": 12, "max_b_frames": 2},
}


@pytest.mark.parametrize("bare", ENCODERS)
def test_a_lossless_cut_at_an_open_gop(tmp_path, bare):
    path = write_video(tmp_path / "a.ts", FRAMES, **ENCODERS[bare])
    with av.open(str(path)) as container:
        key = [number for number, packet in enumerate(container.demux()) if packet.is_keyframe][1]
    whole = decoded(path)
    for suffix in ("mkv", "mp4", "ts", bare):
        source = opened(remux(path, tmp_path / f"cut.{suffix}", key), layout="mono")
        assert np.array_equal(lumas(source), whole[12:]), suffix
        assert np.array_equal(lumas(source, 26, 27), whole[38:39]), suffix
        assert has_note(source, f"{12 - key} frames cannot be decoded"), suffix
    source = opened(remux(path, tmp_path / "early.mkv", key - 3), layout="mono")
    assert np.array_equal(lumas(source), whole[12:])


def test_leading_pictures_that_decode_are_kept(tmp_path):
    options = {"x265-params": f"log-level=none:{OPEN_GOPS}:open-gop=0:radl=2", "preset": "ultrafast"}
    path = write_video(tmp_path / "a.ts", FRAMES[:24], codec="libx265", options=options)
    source = opened(remux(path, tmp_path / "cut.mkv", 10), layout="mono")
    assert np.array_equal(lumas(source), decoded(path)[10:])


def test_a_join_at_an_open_gop(tmp_path):
    path = write_video(tmp_path / "a.ts", FRAMES, **ENCODERS["264"])
    (whole,) = views_of(opened(path, layout="mono"))
    path.write_bytes(path.read_bytes() + remux(path, tmp_path / "b.ts", 9).read_bytes())
    assert worst_error(views_of(opened(path, layout="mono")), [whole + whole[12:]]) == 0


@pytest.mark.parametrize("suffix", ["mkv", "mp4"])
def test_a_gop_that_was_cut_out(tmp_path, suffix):
    whole = write_video(tmp_path / "a.ts", FRAMES, **ENCODERS["264"])
    with av.open(str(whole)) as container, av.open(str(path := tmp_path / f"b.{suffix}"), "w") as output:
        stream = output.add_stream_from_template(container.streams.video[0])
        packets = [packet for packet in container.demux() if packet.size]
        first, second = [number for number, packet in enumerate(packets) if packet.is_keyframe][1:3]
        shift = (second - first) * packets[0].duration
        for packet in packets[second:]:
            packet.pts, packet.dts = packet.pts - shift, packet.dts - shift
        for packet in packets[:first] + packets[second:]:
            packet.stream = stream
            output.mux(packet)
    source, pictures = opened(path, layout="mono"), decoded(whole)
    expected = [*pictures[:first], *[pictures[first - 1]] * (24 - second), *pictures[24:]]
    assert np.array_equal(lumas(source), expected)
    assert np.array_equal(lumas(source, 13, 15), expected[13:15])
    assert has_note(source, f"{24 - second} frames cannot be decoded")


def test_still_pictures_do_not_set_the_rate():
    times = [0, 12, 24, 36, 48, 60, 72, 75, 78, 90]
    assert timing.variable_rate(times, Fraction(1, 25), [Fraction(25)]) == 25


def test_a_camera_that_slows_by_degrees():
    times = [round(3000 * number + 2.25 * number**2) for number in range(270)]
    assert round(timing.typical_rate(times, Fraction(1, 90_000))) == 30
