"""Previews, and fitting pictures to Blu-ray."""

from fractions import Fraction

import numpy as np
import pytest
from footage import muted, opened, packed, scene, views_of, worst_error, write_video, write_y4m
from playback import beep_after_first_picture

from mvrc import InputError
from mvrc._decoding.preview import write_preview
from mvrc._inputs.bluray import fit_bluray
from mvrc._pictures.frames import VideoFormat

LEFT, RIGHT = CLEAN = list(map(muted, scene(80, 48)))
STEREO_FRAMES = list(zip(*CLEAN, strict=True))
FORMAT = VideoFormat(80, 48, Fraction(25), matrix=1)
FILM = Fraction(24000, 1001)


@pytest.mark.parametrize("suffix", [".mp4", ".mkv", ".mov", ".y4m"])
@pytest.mark.parametrize("layout", ["sbs", "tb"])
def test_a_preview_is_tagged_and_holds_both_views(tmp_path, layout, suffix):
    path = tmp_path / f"a{suffix}"
    write_preview(path, FORMAT, STEREO_FRAMES, layout)
    views = views_of(opened(path, layout=layout if suffix == ".y4m" else None))
    for view, clean in zip(views, CLEAN, strict=True):
        assert np.abs(view[5].y.astype(int) - clean[5].y).mean() < 1.6
    assert np.abs(views[0][5].y.astype(int) - RIGHT[5].y).mean() > 2


def test_a_preview_keeps_the_sound(tmp_path):
    movie = write_video(tmp_path / "a.mkv", LEFT, sound=("aac", 0, 0.3, 0.1))
    companions = opened(movie, layout="mono").companions
    assert write_preview(tmp_path / "b.mp4", FORMAT, STEREO_FRAMES, "sbs", companions=companions) == []
    assert beep_after_first_picture(tmp_path / "b.mp4") == pytest.approx(0.1, abs=0.003)


def test_a_failed_preview_leaves_nothing(tmp_path):
    with pytest.raises(InputError, match="needs two views"):
        write_preview(tmp_path / "a.mp4", FORMAT, zip(LEFT), "sbs")
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize(("fps", "size"), [(FILM, (1920, 1080)), (Fraction(50), (1280, 720))])
def test_bluray_centres_the_picture_on_black(fps, size):
    source = fit_bluray(opened(CLEAN, fps=fps))
    assert source.format == VideoFormat(*size, fps, matrix=1, primaries=1, transfer=1)
    _, (y, u, _) = next(source.read(2))
    top, left = (size[1] - 48) // 2, (size[0] - 80) // 2
    assert np.array_equal(y[top : top + 48, left : left + 80], RIGHT[2].y)
    assert np.array_equal(u[top // 2 : top // 2 + 24, left // 2 : left // 2 + 40], RIGHT[2].u)
    assert (y[:top] == 16).all()
    assert (u[:, : left // 2] == 128).all()


def test_bluray_stretches_half_layouts(tmp_path):
    path = write_y4m(tmp_path / "a.y4m", packed(LEFT, RIGHT, 1), "F50:1")
    source = fit_bluray(opened(path, layout="half-sbs"))
    left, _ = next(source.read())
    assert np.abs(left.y[336:384, 560:720].astype(int) - LEFT[0].y.repeat(2, 1)).mean() < 2
    assert source.format.sample_aspect == 1


def test_bluray_is_limited_range():
    white = np.full((2, 1, 720, 1280), 255, np.uint8)
    source = fit_bluray(opened(white, fps=Fraction(50)))
    expected = [np.full((720, 1280), 235), np.full((360, 640), 128), np.full((360, 640), 128)]
    assert worst_error(views_of(source), [[expected]] * 2) == 0


@pytest.mark.parametrize(
    ("shape", "fps", "message"),
    [
        ((3, 1, 16, 16), FILM, "has 3"),
        ((2, 1, 16, 16), 24, "has 24 frames a second.*--fps 23.976"),
        ((2, 1, 1080, 1920), 50, "is 1280x720 and the views are 1920x1080"),
        ((1, 1, 1200, 1920), 25, "has 1.*has 25 frames.*1920x1200"),
    ],
)
def test_bluray_explains_each_refusal(shape, fps, message):
    with pytest.raises(InputError, match=message):
        fit_bluray(opened(np.zeros(shape, np.uint8), fps=Fraction(fps)))
