"""--crop, --scale and --start, in every command that reads views."""

import json
from datetime import time
from fractions import Fraction

import numpy as np
import pytest
from footage import (
    has_note,
    in_444,
    opened,
    packed,
    pipe_in,
    scene,
    views_of,
    worst_error,
    write_y4m,
    y4m_bytes,
)
from playback import lumas

import mvrc
from mvrc import InputError
from mvrc._cli import run
from mvrc._inputs.bluray import fit_bluray
from mvrc._pictures.frames import BT709, Frame
from mvrc._pictures.pixels import grey_frame, to_420
from mvrc._pictures.source import InputOptions

LEFT, RIGHT = CLEAN = scene(96, 64, 10)


def part(views, width, height, left, top):
    rows, columns = slice(top, top + height), slice(left, left + width)
    return [
        [to_420(Frame(*(plane[rows, columns] for plane in in_444(frame)))) for frame in view]
        for view in views
    ]


@pytest.mark.parametrize(
    ("name", "texts", "value"),
    [
        (
            "start",
            ["90.5", 90.5, "1:30.5", "00:01:30.500", "1m30.5s", "90500ms", time(0, 1, 30, 500_000)],
            90.5,
        ),
        ("crop", ["64:32:2:0", "crop=64:32:2:0", "64x32+2+0", [64, 32, 2, 0]], (64, 32, 2, 0)),
        ("crop", ["auto", " AUTO"], "auto"),
        ("scale", ["64x32", "64:32", "64×32", (64, 32)], (64, 32)),
        ("scale", ["64x-1", "64:-2", "64x"], (64, -1)),
        ("offset", ["-5", -5, np.int64(-5), -5.0], (-5,)),
    ],
)
def test_spellings(name, texts, value):
    assert [getattr(InputOptions.parse({name: text}), name) for text in texts] == [value] * len(texts)


@pytest.mark.parametrize(
    ("name", "values"),
    [
        ("start", ["-1", "1:75", "soon", "nan", True, "0.4"]),
        ("crop", ["0:0:0:0", "64:32:2", "64:32:-2:0", "97:64:0:0", "64:32:34:0", True]),
        ("scale", ["0x0", "63x32", "-1x-1", "big", 2]),
        ("offset", ["1.5", "", True, "1,2", 10]),
    ],
)
def test_values_that_are_refused_name_their_option(name, values):
    for value in values:
        with pytest.raises(InputError, match=f"--{name}.*; give"):
            opened(CLEAN, **{name: value})


@pytest.mark.parametrize("crop", [(64, 32, 8, 4), (64, 32, 7, 5), (63, 31, 33, 33), (96, 64, 0, 0)])
def test_a_crop_is_of_each_view(tmp_path, crop):
    source = opened(write_y4m(tmp_path / "a.y4m", packed(*CLEAN, 1)), layout="sbs", crop=crop)
    assert worst_error(views_of(source), part(CLEAN, *crop)) == 0
    assert worst_error(views_of(opened(CLEAN, crop="64:32")), part(CLEAN, 64, 32, 16, 16)) == 0


def boxed(view, left, top, right, bottom, noise=0):
    rng, frames = np.random.default_rng(0), []
    for frame in view:
        luma = rng.normal(16, noise, frame.y.shape).round().clip(0).astype(np.uint8)
        inside = slice(top, 64 - bottom), slice(left, 96 - right)
        luma[inside] = frame.y[inside]
        frames.append(frame._replace(y=luma))
    return frames


@pytest.mark.parametrize(
    ("margins", "noise", "crop"),
    [
        ([(0, 8, 0, 8)] * 2, 0, (96, 48, 0, 8)),
        ([(12, 0, 10, 0)] * 2, 3, (74, 64, 12, 0)),
        ([(4, 7, 0, 9)] * 2, 0, (92, 46, 4, 8)),
        ([(10, 8, 0, 8), (0, 6, 10, 8)], 0, (96, 50, 0, 6)),  # a floating window stays
    ],
)
def test_black_bars(margins, noise, crop):
    views = [boxed(view, *each, noise) for view, each in zip(CLEAN, margins, strict=True)]
    for view in views:
        view[0] = view[1] = grey_frame(np.full((64, 96), 16, np.uint8))  # a fade from black
    source = opened(views, crop="auto")
    assert worst_error(views_of(source), part(views, *crop)) == 0
    assert has_note(source, "--crop " + ":".join(map(str, crop)))


def test_darkness_is_no_bar(monkeypatch):
    fading = np.linspace(0, 1, 64)[:, None] ** 3
    night = [frame._replace(y=(16 + fading * (frame.y - 16) / 2).astype(np.uint8)) for frame in LEFT]
    black = [grey_frame(np.full((64, 96), 16, np.uint8))]
    for views in (CLEAN, [night, night], [black, black]):
        assert has_note(opened(views, crop="auto"), "No black bars")
    pipe_in(monkeypatch, y4m_bytes(LEFT))
    with pytest.raises(InputError, match="pipe gives it once"):
        opened("-", layout="mono", crop="auto")


def test_scaling_keeps_the_picture_and_its_shape(tmp_path):
    source = opened(CLEAN, scale="48x32")
    halved = [
        [Frame(*(plane.reshape(len(plane) // 2, 2, -1, 2).mean((1, 3)) for plane in frame)) for frame in view]
        for view in CLEAN
    ]
    assert np.abs(views_of(source)[1][9].y - halved[1][9].y).mean() < 2
    assert np.abs(views_of(source)[1][9].v - halved[1][9].v).mean() < 2
    squeezed = opened(CLEAN, scale="48x64")
    assert (squeezed.format.sample_aspect, has_note(squeezed, "keep their shape")) == (2, True)
    half = opened(write_y4m(tmp_path / "a.y4m", packed(*CLEAN, 1)), layout="half-sbs", scale="-1x32").format
    assert (half.width, half.height, half.sample_aspect) == (96, 32, 1)


def test_views_of_two_sizes_are_scaled_to_one():
    source = opened([LEFT, scene(48, 32, 10)[1]], scale="48x32")
    assert worst_error(views_of(source)[1:], scene(48, 32, 10)[1:]) == 0


def test_untagged_hd_keeps_its_matrix_when_it_shrinks():
    frame = Frame(np.full((8, 1280), 100, np.uint8), *np.full((2, 4, 640), 190, np.uint8))
    source = opened([[frame]], scale="640x4")
    assert (source.format.matrix, {int(plane.max()) for plane in next(source.read())[0]}) == (
        BT709,
        {100, 190},
    )


@pytest.mark.parametrize(("size", "rows"), [((2560, 1440), 720), ((2560, 1080), 540)])
def test_scale_lets_bluray_take_larger_pictures(size, rows):
    views = [[Frame(*(np.full((size[1] // step, size[0] // step), 128, np.uint8) for step in (1, 2, 2)))]] * 2
    with pytest.raises(InputError, match="--scale 1280x720"):
        fit_bluray(opened(views, fps=50))
    left, _ = next(fit_bluray(opened(views, fps=50, scale="1280x720"), scaled=True).read())
    assert (left.y.shape, (left.y[:, 0] > 100).sum()) == ((720, 1280), rows)


@pytest.mark.parametrize(("start", "first"), [(0, 0), ("0.12", 3), ("0.13", 4), ("0.1205", 3)])
def test_start(tmp_path, monkeypatch, start, first):
    expected = [view[first : first + 5] for view in CLEAN]
    source = opened(CLEAN, start=start, frames=5)
    assert (source.frames, worst_error(views_of(source), expected)) == (5, 0)
    assert worst_error(views_of(source, 1, 3), [view[1:3] for view in expected]) == 0
    pipe_in(monkeypatch, y4m_bytes(packed(*CLEAN, 0)))
    assert worst_error(views_of(opened("-", layout="tb", start=start, frames=5, fps=50)), expected) == 0


def test_a_start_past_the_end_of_a_pipe(monkeypatch):
    pipe_in(monkeypatch, y4m_bytes(LEFT))
    with pytest.raises(InputError, match="ends before that"):
        views_of(opened("-", layout="mono", start=9))


def test_every_command_fits_an_mvc_input(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    mvrc.encode(CLEAN, "in.mkv", preset="fast")
    options = {"crop": "64:48:8:4", "scale": "32x24", "start": "0.08", "offset": 1}
    flags = [f"--{name}={value}" for name, value in options.items()]
    left, right = zip(*mvrc.read_views("in.mkv"), strict=True)
    expected = views_of(opened([list(left[3:]), list(right[2:9])], crop="64:48:8:4", scale="32x24"))
    assert worst_error(list(zip(*mvrc.read_views("in.mkv", **options), strict=True)), expected) == 0

    assert run(["convert", "in.mkv", "--to", "sbs", "-o", "sbs.y4m", *flags]) == 0
    assert worst_error(views_of(opened("sbs.y4m", layout="sbs")), expected) == 0
    assert run(["maps", "in.mkv", "-o", "maps", *flags]) == 0
    assert np.load("maps/maps.npz")["view0_jnd"].shape == (24, 32)
    capsys.readouterr()
    assert run(["probe", "in.mkv", "--json", *flags]) == 0
    found = json.loads(capsys.readouterr().out)
    assert (found["width"], found["frames"], found["layout"]) == (32, 7, "mvc")

    report = mvrc.encode("in.mkv", "out.mkv", qp=0, preset="fast", **options)
    assert (report.settings["crop"], Fraction(report.settings["start"])) == ([64, 48, 8, 4], Fraction(2, 25))
    assert worst_error(views_of(opened("out.mkv")), expected) <= 3
    job = 'inputs = "in.mkv"\ncrop = [64, 48, 8, 4]\nscale = "32x24"\nstart = 00:00:00.08\noffset = 1\nqp = 0'
    (tmp_path / "jobs.toml").write_text(f'[[jobs]]\n{job}\npreset = "fast"')
    assert not mvrc.encode_batch("jobs.toml", "batch", workers=1).failed
    assert np.array_equal([luma for _, luma in lumas("batch/in.mkv")], [luma for _, luma in lumas("out.mkv")])
