"""The shape of the views: display sizes, crops in headers, frame packing, and a track for each eye."""

import struct
from fractions import Fraction

import numpy as np
import pytest
from footage import (
    LOSSLESS_H264,
    has_note,
    opened,
    packed,
    pipe_in,
    scene,
    set_matroska_fields,
    video_frame,
    views_of,
    worst_error,
    write_video,
    write_y4m,
)

import mvrc
from mvrc import InputError
from mvrc._containers import boxes
from mvrc._inputs.shapes import looks_squeezed
from mvrc._pictures.clip import Packing
from mvrc._pictures.frames import Frame, VideoFormat
from mvrc._pictures.pixels import grey_frame

LEFT, RIGHT = CLEAN = scene(96, 48, 3)
SBS, TB = 1, 3  # Matroska's stereo modes


def blank(width, height):
    return [grey_frame(np.full((height, width), 90, np.uint8))]


def eye_shape(source):
    return source.format.width * source.format.sample_aspect / source.format.height


def padded(frames, rows, columns):
    return [
        Frame(
            *(
                np.pad(plane, np.array([rows, columns]) // step)
                for plane, step in zip(frame, (1, 2, 2), strict=True)
            )
        )
        for frame in frames
    ]


@pytest.mark.parametrize(
    ("size", "mode", "display", "layout", "shape"),
    [
        ((256, 72), SBS, (256, 72), None, "16/9"),  # mkvmerge's default
        ((256, 72), SBS, (256, 72), "sbs", "16/9"),
        ((256, 72), SBS, (256, 72), "half-sbs", "32/9"),
        ((256, 72), SBS, (256, 72), "mono", "32/9"),
        ((256, 72), SBS, (128, 72), None, "16/9"),  # as the specification has it
        ((96, 80), TB, (96, 80), None, "12/5"),
        ((128, 144), TB, (128, 144), "tb", "16/9"),
        ((128, 72), SBS, (128, 72), None, "16/9"),  # half size
        ((128, 72), SBS, (128, 72), "sbs", "8/9"),
        ((128, 72), TB, (128, 72), None, "16/9"),
        ((128, 60), SBS, (128, 60), None, "32/15"),
        ((96, 72), SBS, (128, 72), "half-sbs", "16/9"),  # anamorphic
        ((192, 72), SBS, (128, 72), "sbs", "16/9"),
    ],
)
def test_matroska_display_size(tmp_path, size, mode, display, layout, shape):
    path = write_video(tmp_path / "a.mkv", blank(*size), **LOSSLESS_H264)
    set_matroska_fields(path, stereo_mode=mode, display_width=display[0], display_height=display[1])
    assert eye_shape(opened(path, layout=layout)) == Fraction(shape)


@pytest.mark.parametrize(
    ("kind", "half", "full"),
    [
        ("sbs", "1920x1012 1920x872 960x506 960x436 1920x804 1920x696 1792x1080", "3840x1080 2880x1080"),
        ("sbs", "1920x1080 1440x1080 1920x900", "1920x720 3840x1920 704x288 2560x1024 2160x1920"),
        ("tb", "1920x1012 1920x872 1920x960 1792x1080", "1920x2160 1920x1600 3840x3840 1242x750"),
    ],
)
def test_which_shapes_count_as_squeezed(kind, half, full):
    for size in (half + " " + full).split():
        format = VideoFormat(*map(int, size.split("x")), Fraction(25))
        assert looks_squeezed(format, Packing(kind)) == (size in half.split()), size


def test_a_guess_says_that_it_is_one(tmp_path):
    options = {"x264-params": "frame-packing=3", "preset": "ultrafast"}
    path = write_video(tmp_path / "a.mp4", blank(152, 80), codec="libx264", options=options)
    assert eye_shape(opened(path)) == Fraction(19, 10)
    assert has_note(opened(path), "half size is a guess")
    assert not opened(path, layout="sbs").notes


@pytest.mark.parametrize("piped", [False, True])
@pytest.mark.parametrize("display", [(96, 96), (104, 110)])
def test_matroska_crop_comes_before_the_split(tmp_path, monkeypatch, piped, display):
    path = write_video(tmp_path / "a.mkv", padded(packed(*CLEAN, 0), (2, 12), (8, 0)))
    size = {"display_width": display[0], "display_height": display[1]}
    set_matroska_fields(path, stereo_mode=TB, crop_top=2, crop_bottom=12, crop_left=8, **size)
    pipe_in(monkeypatch, path.read_bytes())
    source = opened("-" if piped else path)
    assert (worst_error(views_of(source), CLEAN), source.format.sample_aspect) == (0, 1)
    assert has_note(source, "cropped to 96x96")


def test_what_the_codec_has_cropped_is_not_cropped_again(tmp_path):
    path = write_video(tmp_path / "a.mkv", scene(96, 40, 1)[0], **LOSSLESS_H264)
    set_matroska_fields(path, pixel_height=48, crop_bottom=8)
    assert opened(path, layout="mono").format.height == 40


def test_matroska_crop_of_mvc(tmp_path):
    mvrc.encode(CLEAN, tmp_path / "a.mkv", preset="fast")
    whole = views_of(opened(tmp_path / "a.mkv"))
    cropped = views_of(opened(set_matroska_fields(tmp_path / "a.mkv", crop_top=6)))
    assert np.array_equal(cropped[1][2].y, whole[1][2].y[6:])


def test_a_clean_aperture_follows_the_rotation(tmp_path):
    path = write_video(
        tmp_path / "a.mp4",
        padded(LEFT, (0, 8), (0, 0)),
        matrix=[0, 65536, 0, -65536, 0, 0, 0, 0, 1 << 30],
        metadata={"handler_name": " " * 200},
        container_options={"movflags": "+faststart"},
        **LOSSLESS_H264,
    )
    with boxes.edited_track(path) as track:
        clap = boxes.Box(b"clap", struct.pack(">8i", 96, 1, 48, 1, 0, 1, -4, 1))
        boxes.sample_entry(track).children.append(clap)
    turned = [Frame(*(np.rot90(plane, -1) for plane in frame)) for frame in LEFT]
    assert worst_error(views_of(opened(path, layout="mono")), [turned]) == 0


@pytest.mark.parametrize("layout", [None, "tb"])
@pytest.mark.parametrize(
    ("width", "rows", "gap", "padding"), [(1920, 1080, 45, 0), (1920, 1080, 45, 1), (1280, 720, 30, 0)]
)
def test_hdmi_frame_packing(tmp_path, layout, width, rows, gap, padding):
    luma = np.full((2 * rows + gap + padding, width), 16, np.uint8)
    luma[40, :], luma[rows + gap + 40, :] = 200, 210
    source = opened(write_y4m(tmp_path / "a.y4m", [grey_frame(luma)]), layout=layout)
    left, right = next(source.read())
    assert (left.y.shape, right.y.shape, right.u.shape) == ((rows, width),) * 2 + ((rows // 2, width // 2),)
    assert (left.y[40, 0], right.y[40, 0]) == (200, 210)
    assert has_note(source, f"{gap} blank rows")


def test_pictures_of_that_size_without_blank_rows_are_halved(tmp_path):
    luma = np.random.default_rng(0).integers(16, 235, (1470, 1280), np.uint8)
    assert opened(write_y4m(tmp_path / "a.y4m", [grey_frame(luma)]), layout="tb").format.height == 736


def two_tracks(path, second=RIGHT, **settings):
    def add(container):
        height, width = second[0].y.shape
        stream = container.add_stream("ffv1", rate=25, width=width, height=height)
        return lambda: [
            packet for frame in [*map(video_frame, second), None] for packet in stream.encode(frame)
        ]

    return write_video(path, LEFT, extra=add, sound=("pcm_s16le", 0, 0.12, 0), **settings)


@pytest.mark.parametrize("suffix", [".avi", ".mkv", ".mp4"])
def test_a_track_for_each_eye(tmp_path, suffix):
    path = two_tracks(tmp_path / f"a{suffix}")
    source = opened(path)
    assert (worst_error(views_of(source), CLEAN), len(source.companions)) == (0, 1)
    assert has_note(source, "2 video tracks")
    assert worst_error(views_of(opened([path, path])), CLEAN) == 0
    assert worst_error(views_of(opened(path, offset="auto")), CLEAN) == 0
    assert worst_error(views_of(opened(path, layout="mono")), [LEFT]) == 0


def test_tracks_that_are_named_or_unlike(tmp_path, monkeypatch):
    named = two_tracks(tmp_path / "a.mkv", metadata={"title": "Right eye"})
    assert worst_error(views_of(opened(named)), CLEAN[::-1]) == 0
    assert (
        worst_error(views_of(opened(two_tracks(tmp_path / "b.mkv", RIGHT[:2]))), [LEFT[:2], RIGHT[:2]]) == 0
    )
    with pytest.raises(InputError, match="try --layout"):
        opened(two_tracks(tmp_path / "c.mkv", blank(32, 16)))
    pipe_in(monkeypatch, named.read_bytes())
    with pytest.raises(InputError, match="second video track"):
        opened("-")
