"""Cameras that started apart."""

from fractions import Fraction

import numpy as np
import pytest
from footage import (
    SAMPLE_RATE,
    add_samples,
    has_note,
    opened,
    packed,
    pipe_in,
    scene,
    views_of,
    worst_error,
    write_video,
    write_y4m,
    y4m_bytes,
)
from playback import beep_after_first_picture

import mvrc
from mvrc import InputError

LEFT, RIGHT = CLEAN = scene(32, 32, 40)


def together(start, stop):
    return [LEFT[start:stop], RIGHT[start:stop]]


@pytest.mark.parametrize(("left", "right"), [(0, 5), (5, 0), (0, 0)])
def test_an_offset_aligns_and_trims(left, right):
    source = opened([LEFT[left:30], RIGHT[right:33]], offset=right - left)
    first = max(left, right)
    assert (source.frames, worst_error(views_of(source), together(first, 30))) == (30 - first, 0)
    assert worst_error(views_of(source, 2, 4), together(first + 2, first + 4)) == 0
    assert has_note(source, "view 1 is trimmed by 3 frames")


def test_iterators_and_more_views():
    source = opened([iter(LEFT[:30]), iter(RIGHT[2:]), iter(LEFT[5:])], offset="2,5")
    assert worst_error(views_of(source), [*together(5, 30), LEFT[5:30]]) == 0


def test_views_that_differ_by_much_are_still_refused():
    with pytest.raises(InputError, match="once aligned; pass --frames 10"):
        opened([LEFT * 3, RIGHT[:10]], offset=1)


@pytest.mark.parametrize("piped", [False, True])
def test_the_views_of_one_input(tmp_path, monkeypatch, piped):
    frames = packed(LEFT[2:20], RIGHT[:18], 1)
    pipe_in(monkeypatch, y4m_bytes(frames))
    source = opened("-" if piped else write_y4m(tmp_path / "a.y4m", frames), layout="sbs", offset=-2)
    assert worst_error(views_of(source), together(2, 18)) == 0


@pytest.mark.parametrize(
    ("fps", "timecodes"),
    [
        (25, ("10:00:00:23", "10:00:01:03")),
        (25, ("23:59:59:22", "00:00:00:02")),
        (Fraction(30000, 1001), ("01:00:59;27", "01:01:00;04")),
        (25, None),
    ],
)
def test_a_stated_offset_is_named_and_found(tmp_path, fps, timecodes):
    paths = []
    for eye, view in enumerate((LEFT[:20], RIGHT[5:25])):
        if timecodes:
            path, settings = tmp_path / f"{eye}.mp4", {"metadata": {"timecode": timecodes[eye]}}
        else:
            path, settings = tmp_path / f"{eye}.mkv", {"times": range(9000 + 200 * eye, 11_000, 40)}
        paths.append(write_video(path, view, fps=fps, **settings))
    (warning,) = opened(paths).warnings
    assert "5 frames" in warning
    assert "--offset 5 " in warning
    assert "--offset -5 " in opened(paths[::-1], frames=2).warnings[0]
    assert not opened(paths, offset=0).warnings
    assert worst_error(views_of(opened(paths, offset="auto")), together(5, 20)) == 0
    if not timecodes:
        assert mvrc.encode(paths, tmp_path / "a.264", frames=1, preset="fast").warnings == [warning]


def camera(path, view, heard, sound_start=0, **settings):
    return write_video(
        path, view, extra=lambda output: add_samples(output, "aac", heard, sound_start), **settings
    )


@pytest.mark.parametrize("timecodes", [None, ("00:00:00:00",) * 2, ("03:00:00:00", "17:00:00:00")])
def test_auto_listens_where_no_clock_helps(tmp_path, timecodes):
    rng = np.random.default_rng(0)
    world = np.convolve(rng.normal(0, 0.05, 2 * SAMPLE_RATE), np.hanning(12) / 3)
    room = world + 0.5 * np.roll(world, 300) + rng.normal(0, 0.05, len(world))
    tags = [{"metadata": {"timecode": timecodes[eye]}} if timecodes else {} for eye in (0, 1)]
    left = camera(tmp_path / "l.mp4", LEFT[:30], world[: SAMPLE_RATE * 30 // 25], **tags[0])
    late = SAMPLE_RATE * 7 // 25 + SAMPLE_RATE // 10  # its sound begins after its pictures
    right = camera(tmp_path / "r.mp4", RIGHT[7:], -0.3 * room[late:], 0.1, **tags[1])
    source = opened([left, right], offset="auto")
    assert worst_error(views_of(source), together(7, 30)) == 0
    assert has_note(source, "By their sound, the views need --offset 7")
    assert has_note(opened([right, left], offset="auto"), "--offset -7")


@pytest.mark.parametrize("kind", ["unrelated", "silent", "hum", "none"])
def test_auto_does_not_guess(tmp_path, kind):
    rng, hum = np.random.default_rng(0), np.sin(np.arange(2 * SAMPLE_RATE) / 10) / 4
    paths = []
    for eye, view in enumerate(together(0, 25)):
        heard = {"unrelated": rng.normal(0, 0.1, SAMPLE_RATE), "hum": hum[9000 * eye :][:SAMPLE_RATE]}
        path = tmp_path / f"{eye}.mp4"
        paths.append(
            write_video(path, view) if kind == "none" else camera(path, view, heard.get(kind, 0 * hum))
        )
    with pytest.raises(InputError, match="give the number of frames"):
        opened(paths, offset="auto")


@pytest.mark.parametrize("loud", [0, 1])
def test_sound_follows_its_own_camera(tmp_path, loud):
    sounds = ("flac", 0, 1, 0.6), ("flac", 0, 1, 0.4)
    paths = [
        write_video(tmp_path / f"{eye}.mkv", view, sound=sounds[eye] if eye == loud else None)
        for eye, view in enumerate((LEFT[:25], RIGHT[5:30]))
    ]
    mvrc.encode(paths, tmp_path / "a.mkv", offset=5, preset="fast")
    assert beep_after_first_picture(tmp_path / "a.mkv") == pytest.approx(0.4, abs=0.003)
