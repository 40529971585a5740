"""One input for each view: files, images, raw YUV, y4m and pipes; their timing; and what is refused."""

import os
import threading
from fractions import Fraction

import av
import numpy as np
import pytest
from footage import (
    LOSSLESS_H264,
    muted,
    opened,
    packed,
    pipe_in,
    raw_bytes,
    rgb8,
    scene,
    views_of,
    worst_error,
    write_image,
    write_video,
    write_y4m,
    y4m_bytes,
)

from mvrc import InputError
from mvrc._containers.y4m import ViewWriter
from mvrc._pictures.frames import VideoFormat

LEFT, RIGHT = CLEAN = scene()
LONG = scene(frames=60)[0]


@pytest.mark.parametrize(
    "name", ["a b [1].mkv", "100%d 50%.mkv", "été 東京.mkv", "pipe:0.mkv", "http:x.mkv", "a*.mkv"]
)
def test_odd_names_are_files(tmp_path, monkeypatch, name):
    if os.name == "nt" and set(name) & set(":*"):
        pytest.skip("not a name on Windows")
    monkeypatch.chdir(tmp_path)
    write_video(tmp_path / name, LEFT)
    assert worst_error(views_of(opened([name, write_y4m(tmp_path / "r.y4m", RIGHT)])), CLEAN) == 0


def test_tags_in_a_legacy_code_page(tmp_path):
    path = write_video(tmp_path / "a.mkv", LEFT, metadata={"title": "Caf?"})
    path.write_bytes(path.read_bytes().replace(b"Caf?", b"Caf\xe9"))
    assert worst_error(views_of(opened(path, layout="mono")), [LEFT]) == 0


@pytest.mark.parametrize("name", ["50%d/f%d.png", "a*{b}/[1]?.jpg"])
def test_an_image_whose_path_looks_like_a_pattern(tmp_path, name):
    if os.name == "nt" and "*" in name:
        pytest.skip("not a name on Windows")
    path = write_image(tmp_path / name, rgb8(LEFT[0]))
    assert [len(view) for view in views_of(opened([path, path.parent]))] == [1, 1]


def test_a_url_is_a_missing_file():
    with pytest.raises(InputError, match="does not exist; mvrc reads local files only"):
        opened("file:///no/such/film.mkv")


def test_a_playlist_is_not_followed(tmp_path):
    write_video(tmp_path / "a.mkv", LEFT)
    (tmp_path / "list.mkv").write_text("ffconcat version 1.0\nfile a.mkv\n")
    with pytest.raises(InputError, match="not a video file"):
        opened(tmp_path / "list.mkv", layout="mono")


@pytest.mark.parametrize("form", ["{}", "{}/*.png", "{}/*", "{}/f%d.png"])
def test_image_sequences_in_natural_order_among_strays(tmp_path, form):
    views = list(map(muted, scene(frames=12)))
    folders = [tmp_path / "take [1]" / side for side in "lr"]
    for folder, view in zip(folders, views, strict=True):
        for number, frame in enumerate(view, 1):
            write_image(folder / f"f{number}.png", rgb8(frame))
        write_image(folder / "preview.png", np.zeros((8, 8, 3), np.uint8))
        for stray in ("Thumbs.db", "._f1.png", "times.txt"):
            (folder / stray).write_text("stray")
        (folder / "old.png").mkdir()
    source = opened([form.format(folder) for folder in folders], fps=Fraction(10))
    assert worst_error(views_of(source), views) <= 1
    assert (source.frames, source.format.fps, len(source.paths)) == (12, 10, 24)


@pytest.mark.parametrize(("suffix", "tolerance"), [(".bmp", 1), (".tif", 1), (".ppm", 1), (".jpg", 9)])
def test_image_formats(tmp_path, suffix, tolerance):
    for number, frame in enumerate(muted(LEFT)):
        write_image(tmp_path / f"{number:06}{suffix}", rgb8(frame))
    source = opened(str(tmp_path / f"%06d{suffix}"), layout="mono")
    assert np.abs(views_of(source)[0][4].y.astype(int) - muted(LEFT)[4].y).max() <= tolerance


@pytest.mark.parametrize("names", [("left_", "right_"), ("cam0_", "cam1_")])
def test_two_sequences_in_one_folder_are_not_mixed(tmp_path, names):
    for name in names:
        for number in range(4):
            write_image(tmp_path / f"{name}{number}.png", rgb8(LEFT[0]))
    with pytest.raises(InputError, match="pattern for each view"):
        opened(tmp_path, layout="mono")


@pytest.mark.parametrize("suffix", [".png", ".jpg", ".tif"])
def test_a_bad_image_is_named(tmp_path, suffix):
    paths = [write_image(tmp_path / f"{number}{suffix}", rgb8(LEFT[0])) for number in range(3)]
    paths[2].write_bytes(paths[2].read_bytes()[:-300])
    with pytest.raises(InputError, match=rf"2\{suffix} is truncated or damaged"):
        views_of(opened(tmp_path, layout="mono"))
    write_image(paths[1], rgb8(LEFT[0])[:32])
    with pytest.raises(InputError, match=rf"1\{suffix} is 64x32"):
        views_of(opened(tmp_path, layout="mono"))


@pytest.mark.parametrize(
    ("name", "options", "fps"),
    [
        ("Kendo_64x48_30.yuv", {}, 30),
        ("Kendo_64x48_30_cam1.yuv", {}, 30),
        ("Balloons_64x48_1.yuv", {}, 25),
        ("dance_29.97fps_64x48_420.yuv", {}, Fraction(30000, 1001)),
        ("run_64X48p50.YUV", {}, 50),
        ("wrong_32x32_30.yuv", {"raw_size": (64, 48), "fps": Fraction(12)}, 12),
        ("dump.bin", {"raw_size": (64, 48)}, 25),
    ],
)
def test_raw_yuv(tmp_path, name, options, fps):
    (tmp_path / name).write_bytes(raw_bytes(LEFT))
    source = opened(tmp_path / name, layout="mono", **options)
    assert worst_error(views_of(source, 1), [LEFT[1:]]) == 0
    assert source.format.fps == fps


def test_raw_depth_from_the_name(tmp_path):
    path = tmp_path / "Market_64x48_60fps_10bit_420.yuv"
    path.write_bytes(raw_bytes([[plane.astype("<u2") << 2 for plane in frame] for frame in LEFT]))
    assert worst_error(views_of(opened(path, layout="mono")), [LEFT]) == 0


@pytest.mark.parametrize(("name", "message"), [("a_64x48.yuv", "no whole number"), ("a.yuv", "--raw-size")])
def test_raw_refusals(tmp_path, name, message):
    (tmp_path / name).write_bytes(raw_bytes(LEFT)[:-1])
    with pytest.raises(InputError, match=message):
        opened(tmp_path / name, layout="mono")


@pytest.mark.parametrize(
    ("header", "marker", "fps", "aspect"),
    [
        ("", b"FRAME\n", 25, 1),
        ("F0:0 A0:0 I? C420", b"FRAME\n", 25, 1),
        (
            "XYSCSS=420PALDV C420paldv A128:117 F60000:2002 Xnote=é",
            b"FRAME\n",
            Fraction(30000, 1001),
            Fraction(128, 117),
        ),
        ("F24:1 C420mpeg2", b"FRAME Xtime=1\n", 24, 1),
    ],
)
def test_y4m_headers(tmp_path, header, marker, fps, aspect):
    source = opened(write_y4m(tmp_path / "a.y4m", LEFT, header, marker), layout="mono")
    assert worst_error(views_of(source, 3), [LEFT[3:]]) == 0
    assert (source.frames, source.format.fps, source.format.sample_aspect) == (6, fps, aspect)


@pytest.mark.parametrize("kind", ["y4m", "raw", "mkv"])
def test_standard_input(tmp_path, monkeypatch, kind):
    frames = packed(LEFT, RIGHT, 1)
    data = {"y4m": y4m_bytes(frames), "raw": raw_bytes(frames)}.get(kind)
    pipe_in(monkeypatch, data or write_video(tmp_path / "a.mkv", frames).read_bytes())
    source = opened("-", layout="sbs", raw_size=(128, 48) if kind == "raw" else None)
    assert (source.frames, source.rereadable) == (None, False)
    assert worst_error(views_of(source), CLEAN) == 0
    with pytest.raises(InputError, match="only once"):
        views_of(source)


def test_a_pipe_that_ends_inside_a_frame(monkeypatch):
    pipe_in(monkeypatch, y4m_bytes(LEFT)[:-9])
    with pytest.raises(InputError, match="truncated inside frame 5"):
        views_of(opened("-", layout="mono"))


def test_a_piped_matroska_file_that_is_cut(tmp_path, monkeypatch):
    pipe_in(monkeypatch, write_video(tmp_path / "a.mkv", LONG).read_bytes()[:-9000])
    with pytest.raises(InputError, match="standard input is truncated"):
        views_of(opened("-", layout="mono"))


@pytest.mark.skipif(not hasattr(os, "mkfifo"), reason="no named pipes")
def test_a_named_pipe_that_is_shorter_than_the_other_view(tmp_path):
    os.mkfifo(tmp_path / "pipe")
    writer = threading.Thread(target=write_y4m, args=(tmp_path / "pipe", LEFT[:4]))
    writer.start()
    with pytest.raises(InputError, match=r"pipe has 4 frames, .*r\.y4m has 6; pass --frames 4"):
        views_of(opened([tmp_path / "pipe", write_y4m(tmp_path / "r.y4m", RIGHT)]))
    writer.join()


def test_unequal_views_give_both_counts(tmp_path):
    paths = [write_video(tmp_path / "l.mkv", LONG), write_video(tmp_path / "r.mkv", RIGHT)]
    for frames in (None, 7):
        with pytest.raises(InputError, match=r"has 60 frames, .* has 6 frames; pass --frames 6"):
            opened(paths, frames=frames)
    assert worst_error(views_of(opened(paths, frames=6)), CLEAN) == 0


@pytest.mark.parametrize(
    ("frames", "header", "what"),
    [
        (scene(48, 48)[0], "F25:1", "size"),
        (RIGHT, "F30:1", "frame rate"),
        (RIGHT, "F25:1 A2:1", "pixel aspect"),
    ],
)
def test_views_that_differ(tmp_path, frames, header, what):
    with pytest.raises(InputError, match=f"differ in {what}"):
        opened([write_y4m(tmp_path / "l.y4m", LEFT), write_y4m(tmp_path / "r.y4m", frames, header)])


@pytest.mark.parametrize("suffix", [".mkv", ".mp4", ".ts", ".avi", ".264"])
@pytest.mark.parametrize("params", ["keyint=8", "keyint=8:open-gop=1", "keyint=8:intra-refresh=1"])
def test_any_range_equals_a_whole_read(tmp_path, suffix, params):
    rate = Fraction(60000, 1001)
    path = write_video(
        tmp_path / f"a{suffix}", LONG, codec="libx264", options={"x264-params": params}, fps=rate
    )
    source = opened(path, layout="mono")
    (whole,) = views_of(source)
    assert (source.frames, len(whole), source.format.fps, source.notes) == (60, 60, rate, ())
    for start, stop in [(7, 9), (16, 17), (31, 45), (55, 99)]:
        assert worst_error(views_of(source, start, stop), [whole[start:stop]]) == 0
    assert worst_error(views_of(opened(path, layout="mono", frames=5)), [whole[:5]]) == 0


@pytest.mark.parametrize("suffix", [".mkv", ".mp4"])
def test_variable_rate_keeps_each_picture_at_its_time(tmp_path, suffix):
    times = [5000, 5040, 5080, 5200, 5240, 5280, 5320, 5400]
    source = opened(
        write_video(tmp_path / f"a{suffix}", LONG[:8], times=times, **LOSSLESS_H264), layout="mono"
    )
    expected = [LONG[index] for index in (0, 1, 2, 2, 2, 3, 4, 5, 6, 6, 7)]
    assert (source.format.fps, source.frames) == (25, 11)
    assert "variable frame rate" in source.notes[0]
    for start in range(11):
        assert worst_error(views_of(source, start, start + 2), [expected[start : start + 2]]) == 0


def test_jitter_costs_no_frame(tmp_path):
    times = [round(number * 1000 / 30) + (number * 7 % 9) for number in range(60)]
    source = opened(write_video(tmp_path / "a.mp4", LONG, times=times, **LOSSLESS_H264), layout="mono")
    assert worst_error(views_of(source), [LONG]) == 0
    assert abs(source.format.fps - 30) < 0.1


@pytest.mark.parametrize(
    "encoder",
    [
        {"codec": "libx264", "options": {"x264-params": "keyint=15:open-gop=1:scenecut=0:b-adapt=0"}},
        {"codec": "mpeg2video", "gop_size": 15, "max_b_frames": 2},
    ],
)
def test_a_broadcast_that_starts_inside_a_gop(tmp_path, encoder):
    path = write_video(tmp_path / "a.ts", LONG, **encoder)
    (whole,) = views_of(opened(path, layout="mono"))
    data = path.read_bytes()
    path.write_bytes(data[len(data) // 188 * 3 // 8 * 188 :])
    source = opened(path, layout="mono")
    assert worst_error(views_of(source), [whole[30:]]) == 0
    assert "is cut inside a GOP" in source.notes[0]


def test_a_broadcast_that_lost_whole_frames(tmp_path):
    path = write_video(tmp_path / "a.ts", LONG, codec="mpeg2video", gop_size=1)
    with av.open(str(path)) as container:
        starts = [packet.pos for packet in container.demux()]
    data = path.read_bytes()
    path.write_bytes(data[: starts[20]] + data[starts[21] :])
    with pytest.raises(InputError, match="frames are missing"):
        opened(path, layout="mono")


def test_joined_broadcasts_keep_every_frame(tmp_path):
    path = write_video(tmp_path / "a.ts", LONG, **LOSSLESS_H264)
    with av.open(str(path)) as source, av.open(str(tmp_path / "b.ts"), "w") as target:
        stream = target.add_stream_from_template(source.streams.video[0])
        for number, packet in enumerate(list(source.demux())[:-1]):
            packet.stream, packet.pts = stream, packet.pts + 90_000 * 600 * (number >= 30)
            packet.dts = packet.pts
            target.mux(packet)
    source = opened(tmp_path / "b.ts", layout="mono")
    assert worst_error(views_of(source), [LONG]) == 0
    assert "jumps" in source.notes[0]


@pytest.mark.parametrize(
    ("codec", "suffix"),
    [
        ("libx265", ".mp4"),
        ("libvpx-vp9", ".webm"),
        ("libvpx", ".webm"),
        ("mpeg4", ".avi"),
        ("mpeg2video", ".mpg"),
        ("wmv2", ".wmv"),
        ("flv", ".flv"),
    ],
)
def test_other_codecs(tmp_path, codec, suffix):
    options = {"x265-params": "log-level=none"} if codec == "libx265" else None
    path = write_video(tmp_path / f"a{suffix}", LONG[:20], codec=codec, options=options, bit_rate=400_000)
    source = opened(path, layout="mono")
    (view,) = views_of(source)
    assert (source.frames, len(view), source.format.fps, source.notes) == (20, 20, 25, ())
    assert np.abs(view[19].y.astype(int) - LONG[19].y).mean() < 3


MAKERS = {
    "ffv1.mkv": lambda path: write_video(path, LONG),
    "h264.mkv": lambda path: write_video(path, LONG, **LOSSLESS_H264),
    "h264.mp4": lambda path: write_video(path, LONG, **LOSSLESS_H264),
    "fast.mp4": lambda path: write_video(
        path, LONG, container_options={"movflags": "+faststart"}, **LOSSLESS_H264
    ),
    "h264.ts": lambda path: write_video(path, LONG, **LOSSLESS_H264),
    "h264.264": lambda path: write_video(path, LONG, **LOSSLESS_H264),
    "ffv1.avi": lambda path: write_video(path, LONG),
    "a.y4m": lambda path: write_y4m(path, LONG),
}


@pytest.mark.parametrize("harm", ["cut", "overwritten"])
@pytest.mark.parametrize("name", MAKERS)
def test_damage_is_never_concealed(tmp_path, name, harm):
    path = MAKERS[name](tmp_path / name)
    data = path.read_bytes()
    middle = len(data) * 6 // 11
    path.write_bytes(data[:middle] + (b"" if harm == "cut" else b"\xa7" * 6000 + data[middle + 6000 :]))
    with pytest.raises(InputError, match="truncated"):
        views_of(opened(path, layout="mono"))


@pytest.mark.parametrize(
    ("name", "data", "message"),
    [
        ("a.mp4", b"", "is empty"),
        ("a.mkv", b"not a film\n" * 99, "not a video file"),
        ("a.txt", b"not a film\n" * 999, "not a video file"),
        ("a.264", bytes(range(256)) * 9, "video file|no picture"),
        ("a.y4m", b"YUV4MPEG2 W64 F25:1\n", "damaged y4m header"),
        ("a.y4m", b"YUV4MPEG2 W64 H48 F25:1\n", "no frames"),
        ("a.y4m", b"YUV4MPEG2 W64 H48 Im\n", "interlaced"),
        ("a.y4m", b"YUV4MPEG2 W99999 H99999 F25:1\nFRAME\n", "highest level"),
        ("a.y4m", b"YUV4MPEG2 W16384 H4000 F25:1\nFRAME\n", "highest level"),
        ("a_99999x99999.yuv", b"\0", "highest level"),
    ],
    ids=lambda value: str(value)[:20],
)
def test_files_that_are_no_video(tmp_path, name, data, message):
    (tmp_path / name).write_bytes(data)
    with pytest.raises(InputError, match=message):
        opened(tmp_path / name, layout="mono")


def test_nine_views_are_refused_before_any_is_opened():
    with pytest.raises(InputError, match="limit is 8"):
        opened(["missing.mkv"] * 9)


def test_written_views_read_back(tmp_path):
    format = VideoFormat(64, 48, Fraction(24000, 1001), Fraction(2))
    with ViewWriter(tmp_path / "out", format, 2) as writer:
        for frame_set in zip(*CLEAN, strict=True):
            writer.write(frame_set)
        assert not list(tmp_path.glob("out/view*"))
    source = opened(str(tmp_path / "out" / "view*.y4m"))
    assert (source.format, worst_error(views_of(source), CLEAN)) == (format, 0)
    with pytest.raises(InputError, match="already exists"):
        ViewWriter(tmp_path / "out", format, 2)
    with pytest.raises(InputError, match="also an input"):
        ViewWriter(tmp_path / "out", format, 2, inputs=source.paths, overwrite=True)


def test_interrupted_views_leave_nothing(tmp_path):
    with (
        pytest.raises(KeyboardInterrupt),
        ViewWriter(tmp_path, VideoFormat(64, 48, Fraction(25)), 2) as writer,
    ):
        writer.write((LEFT[0], RIGHT[0]))
        raise KeyboardInterrupt
    assert not list(tmp_path.iterdir())
