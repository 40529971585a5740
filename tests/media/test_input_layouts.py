"""One input that holds both views."""

from fractions import Fraction

import pytest
from footage import (
    LOSSLESS_H264,
    alternating,
    in_444,
    opened,
    packed,
    scene,
    video_frame,
    views_of,
    worst_error,
    write_video,
    write_y4m,
)

from mvrc import InputError
from mvrc._inputs.name_markers import packing_in_name
from mvrc._pictures.frames import Frame
from mvrc._pictures.pixels import to_420

LEFT, RIGHT = CLEAN = scene(80, 48)
PACKED = {"sbs": packed(LEFT, RIGHT, 1), "tb": packed(LEFT, RIGHT, 0), "alternate": alternating(LEFT, RIGHT)}


@pytest.mark.parametrize(
    ("layout", "aspect"), [("sbs", 1), ("half-sbs", 2), ("tb", 1), ("half-tb", 0.5), ("alternate", 1)]
)
def test_the_option_unpacks(tmp_path, layout, aspect):
    path = write_y4m(tmp_path / "a.y4m", PACKED[layout.removeprefix("half-")], "F50:1")
    source = opened(path, layout=layout)
    assert worst_error(views_of(source), CLEAN) == 0
    assert (source.frames, source.format.sample_aspect) == (6, aspect)
    assert source.format.fps == (25 if layout == "alternate" else 50)
    swapped = opened(path, layout=layout, swap_views=True)
    assert worst_error(views_of(swapped, 2, 5), [RIGHT[2:5], LEFT[2:5]]) == 0


@pytest.mark.parametrize(
    ("mode", "kind", "step"),
    [("left_right", "sbs", 1), ("right_left", "sbs", -1), ("top_bottom", "tb", 1), ("bottom_top", "tb", -1)],
)
def test_matroska_tag(tmp_path, mode, kind, step):
    source = opened(write_video(tmp_path / "a.mkv", PACKED[kind], metadata={"stereo_mode": mode}))
    assert worst_error(views_of(source), CLEAN[::step]) == 0
    assert source.format.sample_aspect == 1
    assert "from its tag" in source.notes[0]


@pytest.mark.parametrize("suffix", [".mp4", ".264"])
@pytest.mark.parametrize(("code", "kind"), [(3, "sbs"), (4, "tb"), (5, "alternate")])
def test_frame_packing_sei(tmp_path, code, kind, suffix):
    options = {"qp": "0", "x264-params": f"frame-packing={code}"}
    path = write_video(tmp_path / f"a{suffix}", PACKED[kind], codec="libx264", options=options)
    assert worst_error(views_of(opened(path)), CLEAN) == 0


def test_a_tagged_picture_of_a_screens_shape_is_half(tmp_path):
    frames = packed(*scene(64, 72), 1)
    source = opened(write_video(tmp_path / "a.mkv", frames, metadata={"stereo_mode": "left_right"}))
    assert source.format.width * source.format.sample_aspect / source.format.height == Fraction(16, 9)


def test_a_tag_follows_the_rotation(tmp_path):
    options = {"qp": "0", "x264-params": "frame-packing=3"}
    upside_down = [-65536, 0, 0, 0, -65536, 0, 0, 0, 1 << 30]
    path = write_video(
        tmp_path / "a.mp4", PACKED["sbs"], codec="libx264", options=options, matrix=upside_down
    )
    turned = [[Frame(*(plane[::-1, ::-1] for plane in frame)) for frame in view] for view in CLEAN]
    assert worst_error(views_of(opened(path)), turned) == 0


def test_packings_that_cannot_be_unpacked_are_named(tmp_path):
    path = write_video(tmp_path / "a.mkv", LEFT, metadata={"stereo_mode": "row_interleaved_lr"})
    with pytest.raises(InputError, match="row-interleaved"):
        opened(path)


@pytest.mark.parametrize(
    ("name", "expected"),
    [
        ("Film.2010.3D.HSBS.1080p.mkv", ("sbs", True)),
        ("film [Half-SBS].mkv", ("sbs", True)),
        ("film.H-OU.mkv", ("tb", True)),
        ("film_htab.mp4", ("tb", True)),
        ("film.3D.TAB.mkv", ("tb", None)),
        ("film Full SBS.mkv", ("sbs", False)),
        ("film_3DSBS.mkv", ("sbs", None)),
        ("beach_sbs.mkv", ("sbs", None)),
        ("roof_OU.mkv", ("tb", None)),
        ("clip_TB.mp4", ("tb", None)),
        ("over-under.mp4", ("tb", None)),
        ("table.mkv", None),
        ("without you.mkv", None),
        ("Tout ou rien.mkv", None),
        ("backup 2TB.mkv", None),
        ("sbs/film.mkv", None),
    ],
)
def test_name_markers(name, expected):
    found = packing_in_name(name)
    assert (found and (found[0].kind, found[0].half)) == expected


def test_a_name_marker_is_used_and_reported(tmp_path):
    source = opened(write_video(tmp_path / "trip.HSBS.mp4", PACKED["sbs"], **LOSSLESS_H264))
    assert worst_error(views_of(source), CLEAN) == 0
    assert source.format.sample_aspect == 2
    assert "HSBS in its name" in source.notes[0]


@pytest.mark.parametrize("layout", ["sbs", "tb", "alternate", "mono"])
def test_an_untagged_file_asks_and_suggests(tmp_path, layout):
    left, right = scene(160, 100)
    frames = {"sbs": packed(left, right, 1), "tb": packed(left, right, 0), "mono": left}
    path = write_y4m(tmp_path / "a.y4m", frames.get(layout) or alternating(left, right))
    with pytest.raises(InputError, match=f"try --layout {layout},"):
        opened(path)


def test_a_packed_file_is_not_taken_for_one_of_several_views(tmp_path):
    path = write_video(tmp_path / "a.mkv", PACKED["sbs"], metadata={"stereo_mode": "left_right"})
    with pytest.raises(InputError, match="tagged as sbs"):
        opened([path, path])
    assert opened([path, path], layout="mono").format.width == 160


def test_halves_of_odd_height_do_not_share_chroma(tmp_path):
    views = [[Frame(*(plane[:47] for plane in in_444(frame))) for frame in view] for view in CLEAN]
    path = write_video(tmp_path / "a.mkv", [video_frame(frame, "yuv444p") for frame in packed(*views, 0)])
    expected = [list(map(to_420, view)) for view in views]
    assert worst_error(views_of(opened(path, layout="tb")), expected) == 0


def test_an_odd_number_of_alternating_frames(tmp_path):
    path = write_y4m(tmp_path / "a.y4m", PACKED["alternate"][:11])
    with pytest.raises(InputError, match="6 and 5; pass --frames 5"):
        opened(path, layout="alternate")
    assert worst_error(views_of(opened(path, layout="alternate", frames=5)), [LEFT[:5], RIGHT[:5]]) == 0
