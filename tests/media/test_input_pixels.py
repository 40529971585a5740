"""Pixel formats, ranges, orientation, interlacing and HDR."""

from fractions import Fraction

import av
import numpy as np
import pytest
from footage import (
    LOSSLESS_H264,
    in_444,
    muted,
    opened,
    rgb,
    rgb8,
    scene,
    video_frame,
    views_of,
    worst_error,
    write_video,
    write_y4m,
)

from mvrc import InputError
from mvrc._pictures.filters import frame_filter
from mvrc._pictures.frames import Frame

VIEW = muted(scene()[0])


def read(path, **options):
    source = opened(path, layout="mono", **options)
    return source, views_of(source)


def deeper(frame, depth):
    return Frame(*(plane.astype("<u2") << depth - 8 for plane in frame)) if depth > 8 else frame


def with_chroma(frame, chroma):
    if chroma == "422":
        return Frame(frame.y, frame.u.repeat(2, 0), frame.v.repeat(2, 0))
    return in_444(frame) if chroma == "444" else frame


def full_range(frame):
    chroma = ((plane - 128.0) * 255 / 224 + 128 for plane in frame[1:])
    return Frame(*(np.rint(plane).astype(np.uint8) for plane in ((frame.y - 16.0) * 255 / 219, *chroma)))


@pytest.mark.parametrize("depth", [8, 10, 12, 16])
@pytest.mark.parametrize("chroma", ["420", "422", "444"])
def test_planar_formats_are_exact(tmp_path, chroma, depth):
    frames = [deeper(with_chroma(frame, chroma), depth) for frame in VIEW]
    name = f"yuv{chroma}p" + (f"{depth}le" if depth > 8 else "")
    movie = write_video(tmp_path / "a.mkv", [video_frame(frame, name) for frame in frames])
    y4m = write_y4m(tmp_path / "a.y4m", frames, f"F25:1 C{chroma}" + (f"p{depth}" if depth > 8 else ""))
    for path in (movie, y4m):
        assert worst_error(read(path)[1], [VIEW]) == 0


@pytest.mark.parametrize(
    "name", ["nv12", "yuyv422", "uyvy422", "yuva420p", "yuv420p10be", "yuv440p", "yuv411p"]
)
def test_other_yuv_formats(tmp_path, name):
    frames = [video_frame(frame).reformat(format=name) for frame in VIEW]
    (view,) = read(write_video(tmp_path / "a.nut", frames, codec="rawvideo"))[1]
    assert np.array_equal(view[3].y, VIEW[3].y)
    assert np.abs(view[3].u.astype(int) - VIEW[3].u).mean() < 1.5


@pytest.mark.parametrize("name", ["rgb24", "bgr0", "rgba", "gbrp", "rgb48le", "gbrp10le"])
def test_rgb_is_converted_with_the_matrix_that_is_signalled(tmp_path, name):
    if name in ("rgb48le", "gbrp10le"):
        scale = 65535 if name == "rgb48le" else 1023
        frames = [av.VideoFrame.from_ndarray(np.rint(scale * rgb(each)).astype("u2"), name) for each in VIEW]
    else:
        frames = [av.VideoFrame.from_ndarray(rgb8(each), "rgb24").reformat(format=name) for each in VIEW]
    source, views = read(write_video(tmp_path / "a.nut", frames, codec="rawvideo"))
    assert worst_error(views, [VIEW]) <= 1
    assert (source.format.matrix, source.format.full_range) == (1, False)


def test_full_range_becomes_limited(tmp_path):
    frames = list(map(full_range, VIEW))
    movie = write_video(tmp_path / "a.mkv", frames, color_range=2, colorspace=6)
    for path in (movie, write_y4m(tmp_path / "a.y4m", frames, "F25:1 XCOLORRANGE=FULL")):
        source, views = read(path)
        assert worst_error(views, [VIEW]) == 0
        assert not source.format.full_range
        assert "Full range is converted to limited range." in source.notes
    assert read(movie)[0].format.matrix == 6


@pytest.mark.parametrize("name", ["gray", "gray16le"])
def test_grey_keeps_its_samples_and_range(tmp_path, name):
    lumas = [frame.y if name == "gray" else frame.y.astype("<u2") * 257 for frame in VIEW]
    source, (view,) = read(write_video(tmp_path / "a.mkv", [video_frame([luma], name) for luma in lumas]))
    assert source.format.full_range
    assert np.array_equal(view[2].y, VIEW[2].y)
    assert (view[2].u == 128).all()


def test_views_are_brought_to_one_matrix(tmp_path):
    pictures = [av.VideoFrame.from_ndarray(rgb8(frame), "rgb24") for frame in VIEW]
    in_601 = [
        each.reformat(format="yuv444p", dst_colorspace="ITU601", dst_color_range=1) for each in pictures
    ]
    paths = [
        write_video(tmp_path / "l.mkv", VIEW, colorspace=1),
        write_video(tmp_path / "r.mkv", in_601, colorspace=6),
    ]
    assert worst_error(views_of(opened(paths[1], layout="mono")), [VIEW]) > 5
    pairs = zip(views_of(opened(paths))[1][0], VIEW[0], strict=True)
    assert max(np.abs(plane.astype(int) - clean).mean() for plane, clean in pairs) < 0.8


def test_odd_sizes_repeat_the_edge(tmp_path):
    source, (view,) = read(write_y4m(tmp_path / "a.y4m", [Frame(y[:47, :63], u, v) for y, u, v in VIEW]))
    assert (source.format.width, source.format.height) == (64, 48)
    assert np.array_equal(view[0].y, np.pad(VIEW[0].y[:47, :63], (0, 1), mode="edge"))
    assert any("63x47 is padded" in note for note in source.notes)


@pytest.mark.parametrize(
    ("abcd", "shown"),
    [
        ((0, 1, -1, 0), lambda plane: np.rot90(plane, -1)),
        ((0, -1, 1, 0), np.rot90),
        ((-1, 0, 0, -1), lambda plane: np.rot90(plane, 2)),
        ((-1, 0, 0, 1), np.fliplr),
        ((1, 0, 0, -1), np.flipud),
        ((0, 1, 1, 0), np.transpose),
        ((0, -1, -1, 0), lambda plane: np.rot90(plane, 2).T),
    ],
)
def test_orientation(tmp_path, abcd, shown):
    a, b, c, d = (value << 16 for value in abcd)
    matrix, aspect = [a, b, 0, c, d, 0, 0, 0, 1 << 30], Fraction(4, 3)
    path = write_video(tmp_path / "a.mp4", VIEW, matrix=matrix, sample_aspect_ratio=aspect, **LOSSLESS_H264)
    source, views = read(path)
    assert worst_error(views, [[Frame(*map(shown, frame)) for frame in VIEW]]) == 0
    assert source.format.sample_aspect == (1 / aspect if b else aspect)
    assert all(plane.strides[1] == 1 for plane in views[0][0])


def test_a_slanted_picture_is_refused(tmp_path):
    matrix = [46341, 46341, 0, -46341, 46341, 0, 0, 0, 1 << 30]
    with pytest.raises(InputError, match="rotation of -45"):
        read(write_video(tmp_path / "a.mp4", VIEW, matrix=matrix, **LOSSLESS_H264))


def moving_bar(time):
    luma = np.full((48, 64), 40, np.uint8)
    luma[:, 4 * time : 4 * time + 12] = 200
    return luma


@pytest.mark.parametrize("first_row", [0, 1])
@pytest.mark.parametrize("kind", ["y4m", "h264"])
def test_interlaced_input_shows_its_first_fields(tmp_path, kind, first_row):
    frames = []
    for number in range(6):
        luma = moving_bar(2 * number + 1)
        luma[first_row::2] = moving_bar(2 * number)[first_row::2]
        frames.append(Frame(luma, *VIEW[0][1:]))
    if kind == "y4m":
        path = write_y4m(tmp_path / "a.y4m", frames, f"F25:1 I{'tb'[first_row]}")
    else:
        options = {"qp": "1", "x264-params": "bff=1" if first_row else "tff=1"}
        flag = frame_filter(video_frame(frames[0]), ("setfield", "bff" if first_row else "tff"))
        flagged = [flag(video_frame(frame))[0] for frame in frames]
        path = write_video(tmp_path / "a.mp4", flagged, codec="libx264", options=options)
    source, (view,) = read(path)
    assert len(view) == source.frames == 6
    assert np.abs(frames[3].y.astype(int) - moving_bar(6)).mean() > 9
    assert np.abs(view[3].y.astype(int) - moving_bar(6)).mean() < 1
    assert worst_error(views_of(source, 2, 4), [view[2:4]]) == 0


@pytest.mark.parametrize(("transfer", "white"), [(16, 573), (18, 721)])
def test_hdr_is_tone_mapped(tmp_path, transfer, white):
    """`white` is BT.2408's reference white of 203 cd/m², in ten bits."""
    luma = np.tile(np.array([64, (64 + white) // 2, white, 940], "<u2").repeat(16), (48, 1))
    chroma = np.full((24, 32), 512, "<u2")
    frame = video_frame([luma, chroma, chroma], "yuv420p10le")
    path = write_video(tmp_path / "a.mkv", [frame], color_trc=transfer, color_primaries=9, colorspace=9)
    source, ((result,),) = read(path)
    black, grey, paper, peak = result.y[8, 8::16].tolist()
    assert (source.format.transfer, source.format.primaries, source.format.matrix) == (1, 1, 1)
    assert black == 16 < grey < 140 < 203 < paper < 208 < peak <= 235
    assert np.abs(result.u.astype(int) - 128).max() <= 1
