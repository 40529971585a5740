"""mvrc probe."""

import json

import numpy as np
import pytest
from footage import packed, scene, write_video

import mvrc
from mvrc._cli import run
from mvrc._pictures.pixels import grey_frame

LEFT, RIGHT = scene(256, 160, 2)


def moved(view, down=0, across=0):
    return [frame._replace(y=np.roll(frame.y, (down, across), (0, 1))) for frame in view]


def test_text_and_json(tmp_path, capsys):
    tags = {"stereo_mode": "right_left"}
    path = write_video(
        tmp_path / "[b]a.mkv", packed(RIGHT, LEFT, 1), metadata=tags, sound=("flac", 0, 0.1, 0), colorspace=1
    )
    assert run(["probe", str(path)]) == 0
    text, errors = capsys.readouterr()
    for part in (
        "2, sbs, right eye first",
        "256x160",
        "25 frames a second",
        "BT.709",
        "(flac, ita): copied",
        "[b]a",
    ):
        assert part in text
    assert not errors
    assert run(["probe", str(path), "--json", "--format", "264", "--swap-views"]) == 0
    found = json.loads(capsys.readouterr().out)
    assert (found["format"], found["format_version"], found["eye_order"]) == ("mvrc-probe", 1, "left")
    assert (found["frames"], found["display_aspect"], found["tracks"][0]["becomes"]) == (2, 1.6, None)
    assert "swapped" in found["warnings"][0]
    assert list(tmp_path.iterdir()) == [path]


@pytest.mark.parametrize("across", [0, 14, -6])
def test_swapped_eyes_however_they_converge(across):
    right = moved(RIGHT, across=across)
    assert not mvrc.probe([LEFT, right]).warnings
    (warning,) = mvrc.probe([right, LEFT]).warnings
    assert "--swap-views" in warning


@pytest.mark.parametrize(("down", "way"), [(3, "3 pixels (1.9% of the height) lower"), (-12, "higher")])
def test_a_vertical_shift_is_measured(down, way):
    found = mvrc.probe([LEFT, moved(RIGHT, down)])
    (warning,) = found.warnings
    assert (found.stereo[0].vertical_shift, found.stereo[0].swapped, way in warning) == (down, False, True)


def test_a_roll_is_seen():
    rows, columns = np.indices((160, 256))
    sheared = [frame._replace(y=frame.y[(rows - (columns - 128) // 28) % 160, columns]) for frame in RIGHT]
    (pair,) = mvrc.probe([LEFT, sheared]).stereo
    assert (pair.misaligned, pair.roll) == (True, pytest.approx(2, abs=0.5))


def test_pictures_that_tell_nothing():
    noise = np.random.default_rng(0).integers(0, 255, (2, 96, 128), np.uint8)
    black = grey_frame(np.zeros((96, 128), np.uint8))
    for views in ([[noise[0]], [noise[1]]], [[black], [black]], scene(16, 16, 1), [LEFT]):
        assert not mvrc.probe(views).warnings
    assert "same picture" in mvrc.probe([LEFT, LEFT]).warnings[0]


@pytest.mark.parametrize("clip", ["ballroom", "street", "plaza", "room", "suburb"])
def test_real_clips(shared, clip):
    paths = sorted((shared / "clips" / clip).iterdir())
    found = mvrc.probe(paths, frames=None if clip == "plaza" else 2)
    assert [(each.swapped, each.misaligned) for each in found.stereo] == [(False, clip == "room")] * (
        len(paths) - 1
    )
    assert mvrc.probe(paths[1::-1], frames=1).stereo[0].swapped
