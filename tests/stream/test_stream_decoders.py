"""The encoder's reconstruction, bit for bit, from our decoder and from every outside one on PATH."""

import shutil
import subprocess

import av
import numpy as np
import pytest
from tampering import encode_scene, units_of, write_units

import mvrc
import outside
from mvrc._encoding.presets import PRESETS
from mvrc._encoding.tunes import TUNES
from mvrc._h264.syntax import nal
from mvrc._inputs.mvc.stream import open_stream


def samples(frames):
    return [np.concatenate([plane.ravel() for plane in frame]).tobytes() for frame in frames]


def read_y4m(path):
    with av.open(str(path)) as container:
        return [frame.to_ndarray().tobytes() for frame in container.decode(video=0)]


def assert_same(got, wanted, what):
    assert len(got) == len(wanted), what
    assert [index for index, (a, b) in enumerate(zip(got, wanted, strict=True)) if a != b] == [], what


def check_everywhere(stream, recon, *, skip=()):
    found = mvrc.verify(stream)
    assert not found.warnings
    wanted = [read_y4m(recon / f"view{view}.y4m") for view in range(found.views)]
    decoded = {"mvrc": list(zip(*mvrc.read_views(stream), strict=True))}
    for name, counts in outside.VIEW_COUNTS.items():
        if found.views in counts and outside.available(name) and name not in skip:
            decoded[name] = outside.decode_with(name, stream, found.views, found.width, found.height)
    for name, views in decoded.items():
        assert len(views) == (1 if name == "ffmpeg" else found.views)
        for view, frames in enumerate(views):
            assert_same(samples(frames), wanted[view], f"{name}, view {view}")
    return found


def check_scene(folder, skip=(), **options):
    stream = encode_scene(folder / "out.264", recon=folder / "recon", **options)
    return check_everywhere(stream, folder / "recon", skip=skip)


@pytest.mark.parametrize("views", range(1, 9))
def test_each_number_of_views(tmp_path, views):
    found = check_scene(tmp_path, views=views, frames=20, size=(70, 38), qp=27, keyint=13, preset="slow")
    assert found.profile == {1: "High", 2: "Stereo High"}.get(views, "Multiview High")


@pytest.mark.parametrize("views", [2, 3])
@pytest.mark.parametrize(
    ("bframes", "keyint"), [(0, 1), (0, 41), (1, 7), (3, 11), (7, 23), (14, 31), (15, 49)]
)
def test_each_structure(tmp_path, views, bframes, keyint):
    check_scene(
        tmp_path,
        views=views,
        frames=70,
        size=(48, 32),
        qp=24,
        bframes=bframes,
        keyint=keyint,
        preset="medium",
    )


@pytest.mark.parametrize("tune", TUNES)
@pytest.mark.parametrize("preset", PRESETS)
def test_each_preset_and_tune(tmp_path, preset, tune):
    """At a quality, since a fixed QP leaves the tune's scaling lists and offsets out."""
    check_scene(tmp_path, frames=9, quality=20, preset=preset, tune=tune)


@pytest.mark.parametrize("tune", TUNES)
def test_each_tune_in_three_views(tmp_path, tune):
    check_scene(tmp_path, views=3, frames=9, quality=20, tune=tune)


@pytest.mark.parametrize("views", [2, 4])
def test_without_inter_view_prediction(tmp_path, views):
    check_scene(tmp_path, views=views, qp=30, keyint=5, inter_view=False)


@pytest.mark.parametrize("views", [1, 2, 3])
@pytest.mark.parametrize("cbr", [False, True])
def test_with_a_buffer(tmp_path, views, cbr):
    rate = "4M" if cbr else "120k"  # more than QP 0 can spend, so that there is filler
    found = check_scene(
        tmp_path, views=views, frames=30, keyint=9, bitrate=rate, maxrate=rate, bufsize=rate, cbr=cbr
    )
    assert (found.cbr, found.bufsize) == (cbr, 4_000_000 if cbr else 120_000)


def test_1080p_has_the_slices_of_level_4(tmp_path):
    found = check_scene(tmp_path, frames=4, size=(1920, 1080), qp=36, bframes=3, fps=24)
    assert found.level in ("4", "4.1")
    assert [nal.nal_type(coded) for coded in units_of(tmp_path / "out.264")[1]].count(nal.VIEW_SLICE) == 4


def test_a_blu_ray_pair(tmp_path):
    base = encode_scene(
        tmp_path / "out.264",
        frames=9,
        bframes=3,
        size=(1280, 720),
        fps=50,
        bitrate="4M",
        bluray=True,
        recon=tmp_path / "recon",
    )
    assert mvrc.verify(base) == mvrc.verify(base.with_suffix(".mvc"))
    single = [
        sorted(
            (coded for coded in unit if coded[0] != nal.VIEW_DELIMITER),
            key=lambda c: nal.nal_type(c) in nal.SLICES,
        )
        for unit in units_of(base)
    ]
    # JMVC needs the prefix NAL units that Blu-ray leaves out. Intel's decoder reads the pair itself.
    joined = write_units(tmp_path / "single.264", single)
    assert check_everywhere(joined, tmp_path / "recon", skip=["jmvc", "intel"]).level == "4.1"
    check_everywhere(base, tmp_path / "recon", skip=["jm", "jmvc", "edge264"])


@pytest.mark.parametrize(
    ("clip", "views"),
    [("ballroom", 2), ("street", 2), ("plaza", 2), ("room", 2), ("suburb", 2), ("suburb", 3), ("suburb", 4)],
)
def test_real_footage(tmp_path, shared, clip, views):
    inputs = [shared / "clips" / clip / f"view{view}.mkv" for view in range(views)]
    mvrc.encode(inputs, tmp_path / "out.264", frames=6, keyint=4, recon=tmp_path / "recon")
    check_everywhere(tmp_path / "out.264", tmp_path / "recon")


@pytest.mark.parametrize("bframes", [0, 3, 15])
def test_decoding_from_each_key_frame(tmp_path, bframes):
    path = encode_scene(tmp_path / "out.264", frames=60, qp=26, keyint=19, bframes=bframes, preset="medium")
    stream, units = open_stream(path), units_of(path)
    left, right = map(samples, zip(*stream.read(), strict=True))
    starts = [index for index, unit in enumerate(units) if nal.nal_type(unit[0]) == nal.SPS]
    keys = [frame for unit, frame in stream.units() if unit.key]
    assert len(starts) == len(keys) == 4
    for start, key in zip(starts, keys, strict=True):
        (frames,) = outside.decode_with("ffmpeg", write_units(tmp_path / "cut.264", units[start:]), 1, 64, 48)
        assert_same(samples(frames)[key - 60 :], left[key:], f"FFmpeg from frame {key}")
        assert_same(
            samples(views[1] for views in stream.read(key + 1, key + 9)), right[key + 1 : key + 9], key
        )


@pytest.mark.skipif(not shutil.which("mediainfo"), reason="no mediainfo on PATH")
def test_mediainfo_reads_the_headers(tmp_path):
    path = encode_scene(tmp_path / "out.264", qp=30, fps="30000/1001")
    query = "--Output=Video;%Format_Profile%|%MultiView_Count%|%FrameRate%"
    answer = subprocess.run(["mediainfo", query, path], capture_output=True, text=True, check=True).stdout
    assert answer.strip() == "Stereo High@L2.1 / High@L2.1|2|29.970"
