"""What a conversion shares with an encode: options, sound, progress, and care for outputs."""

import inspect
import os
import subprocess
import sys
from fractions import Fraction
from itertools import islice

import av
import numpy as np
import pytest
from converted import frames
from long_title import worst_lag, write_title

import mvrc
from mvrc._cli import run
from mvrc._converting.settings import ConversionSettings
from mvrc._pictures.av_frames import planes_of
from mvrc._pictures.synthetic import stereo_scene

SLOW = Fraction(500, 1001)  # few frames, on NTSC's clock; bench/convert.py takes every format at 23.976


@pytest.fixture(scope="module")
def title(tmp_path_factory):
    return write_title(tmp_path_factory.mktemp("title") / "title.mkv", SLOW, "flac", 8000)


@pytest.mark.parametrize(
    ("to", "codec", "name", "sound"),
    [
        ("half-sbs", "h264", "a.mkv", "flac"),
        ("tb", "av1", "a.mp4", "flac"),
        ("anaglyph", "h264", "a.mov", "aac"),
        ("spatial", None, "a.mp4", "aac"),
    ],
)
def test_sound_keeps_time_for_ten_minutes(tmp_path, title, to, codec, name, sound):
    result = mvrc.convert(title, tmp_path / name, to=to, codec=codec, preset="fastest", threads=1)
    assert worst_lag(tmp_path / name, SLOW) < 0.005
    with av.open(result.output) as container:
        assert container.streams.audio[0].codec_context.name == sound
    assert any("converted to aac" in note for note in result.notes) == (sound == "aac")


def test_the_keywords_are_the_options():
    keywords, declared = inspect.signature(mvrc.convert).parameters, ConversionSettings.declared()
    assert keywords.keys() - {"inputs", "output", "overwrite", "progress"} == declared.keys()
    assert all(keywords[name].default == each.default for name, each in declared.items() if name != "to")


@pytest.mark.parametrize(("codec", "passes"), [("h264", 1), ("h264", 2), ("hevc", 1), ("av1", 1)])
def test_a_rate_is_met_or_the_miss_is_told(tmp_path, codec, passes):
    calls, options = [], {"codec": codec, "bitrate": "60k", "passes": passes, "preset": "fastest"}
    views = [view * 5 for view in stereo_scene(64, 64, 10)]
    result = mvrc.convert(views, tmp_path / "a.mkv", to="sbs", progress=lambda *c: calls.append(c), **options)
    with av.open(result.output) as container:
        rate = 8 * sum(packet.size for packet in container.demux()) / 2
    assert rate == pytest.approx(60_000, rel=0.15)
    assert result.bitrate == pytest.approx(rate, rel=0.01)
    assert bool(result.warnings) == (abs(result.rate_error) > 0.03)
    assert [done for done, _ in calls] == [*range(1, calls[-1][1] + 1)]
    assert [path.name for path in tmp_path.iterdir()] == ["a.mkv"]


@pytest.fixture
def rip(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    mvrc.encode(stereo_scene(64, 48, 4), "rip.mkv", preset="fast")
    return (tmp_path / "rip.mkv").read_bytes()


def test_the_command_converts_a_rip(rip, tmp_path, capsys):
    assert run(["convert", "rip.mkv", "--to", "TB", "-o", "film.HSBS.mkv", "--frames", "3"]) == 0
    printed = capsys.readouterr()
    assert "3 frames of 64x96" in printed.out
    assert "its name says HSBS" in printed.err
    assert len(frames(tmp_path / "film.HSBS.mkv")) == 3


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("-o a.mkv", "--to is missing"),
        ("--to sbs -o rip.mkv --overwrite", "also an input"),
        ("--to sbs -o a.avi", "no known output extension"),
        ("--to spatial -o a.mkv", "cannot hold spatial video"),
        ("--to spatial -o a.mov --codec av1", "always HEVC"),
        ("--to sbs -o a.mov --codec av1", "cannot hold AV1"),
        ("--to sbs -o a.mkv --fov 60", "belongs to --to spatial"),
        ("--to sbs -o a.mkv --quality 20 --bitrate 1M", "both set the rate"),
        ("--to sbs -o a.mkv --quality 60", "from 0 to 51"),
        ("--to sbs -o a.y4m --quality 20", "uncompressed"),
        ("--to sbs -o a.mkv --layout mono", "needs two views"),
    ],
)
def test_a_refusal_is_one_line_and_changes_nothing(rip, tmp_path, capsys, arguments, message):
    assert run(["convert", "rip.mkv", *arguments.split()]) == 2
    (line,) = capsys.readouterr().err.splitlines()
    assert message in line
    assert [path.read_bytes() for path in tmp_path.iterdir()] == [rip]


def test_both_views_of_an_interlaced_stream_are_deinterlaced(shared, tmp_path):
    stream = shared / "mvc" / "intel-1080i.264"
    mvrc.convert(stream, tmp_path / "a.y4m", to="tb", frames=2)
    eyes = np.vsplit(planes_of(frames(tmp_path / "a.y4m")[1]).y, 2)
    for eye, woven in zip(eyes, next(islice(mvrc.read_views(stream), 1, None)), strict=True):
        assert [np.array_equal(eye[field::2], woven.y[field::2]) for field in (0, 1)] == [True, False]


def test_a_failure_midway_keeps_the_earlier_file(tmp_path):
    left, right = stereo_scene(64, 48, 4)
    (tmp_path / "a.mov").write_text("earlier")
    with pytest.raises(mvrc.InputError, match="differ in length"):
        mvrc.convert([iter(left), iter(right[:3])], tmp_path / "a.mov", to="spatial", overwrite=True)
    assert [path.read_text() for path in tmp_path.iterdir()] == ["earlier"]


def test_narrow_pictures_leave_the_heap_whole(tmp_path):
    program = """
import numpy as np, mvrc
views = list(np.random.default_rng(0).integers(90, 110, (2, 6, 34, 48), np.uint8))
for to in ("tb", "spatial"):
    mvrc.convert(views, f"{to}.mp4", to=to, codec="hevc")
"""
    checks = {"LD_PRELOAD": "libc_malloc_debug.so.0", "MALLOC_CHECK_": "3"}  # glibc's, where it is there
    subprocess.run([sys.executable, "-c", program], cwd=tmp_path, env=os.environ | checks, check=True)
    assert [len(frames(path)) for path in tmp_path.iterdir()] == [6, 6]
