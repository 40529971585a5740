"""mvrc maps"""

from fractions import Fraction

import av
import numpy as np
import pytest

from mvrc import analysis
from mvrc._cli import run
from mvrc._containers.y4m import ViewWriter
from mvrc._pictures.frames import Frame, VideoFormat
from mvrc._pictures.synthetic import stereo_scene

KINDS = ("jnd", "classes", "disparity", "bjnd", "motion", "mad")


@pytest.fixture
def clip(tmp_path):
    """Two frames of two views, all cut from one picture: 6 pixels of disparity, and 2 of motion."""
    whole = stereo_scene(128, 70, 1)[0][0]

    def cut(left):
        return Frame(
            whole.y[:, left : left + 100], *(plane[:, left // 2 : left // 2 + 50] for plane in whole[1:])
        )

    with ViewWriter(tmp_path, VideoFormat(100, 70, Fraction(25)), 2) as writer:
        for frame in range(2):
            writer.write((cut(2 * frame), cut(2 * frame + 6)))
    return [str(path) for path in writer.paths], cut(0).y


def test_every_map_is_drawn_and_its_values_kept(clip, tmp_path):
    (inputs, luma), folder = clip, tmp_path / "maps"
    assert run(["maps", *inputs, "-o", str(folder)]) == 0
    pictures = sorted(folder.glob("*.png"))
    assert {path.stem for path in pictures} == {f"view{view}_{kind}" for view in (0, 1) for kind in KINDS}
    for path in pictures:
        with av.open(str(path)) as file:
            picture = next(file.decode(video=0)).to_ndarray()
        assert picture.shape == (70, 100, 3) and picture.std() > 0
    with np.load(folder / "maps.npz") as values:
        assert values["format_version"] == 1
        np.testing.assert_array_equal(values["view0_jnd"], analysis.pixel_jnd(luma))
        assert [np.median(values[f"view{view}_disparity"]) for view in (0, 1)] == [-6, 6]
        assert np.median(values["view0_motion"], axis=(0, 1)).tolist() == [-2, 0]
    assert run(["maps", *inputs, "-o", str(folder)]) == 2
    assert run(["maps", *inputs, "-o", str(folder), "--overwrite"]) == 0


def test_one_view_at_its_last_frame_has_only_its_own_maps(clip, tmp_path, capsys):
    assert run(["maps", clip[0][0], "--layout", "mono", "--frame", "1", "-o", str(tmp_path / "maps")]) == 0
    assert {path.stem for path in (tmp_path / "maps").glob("*.png")} == {"view0_jnd", "view0_classes"}
    assert "no disparity" in capsys.readouterr().out


@pytest.mark.parametrize("option", [("--frame", "2"), ("--frame", "-1"), ("--max-disparity", "101")])
def test_bad_options_leave_nothing(clip, tmp_path, capsys, option):
    assert run(["maps", *clip[0], "-o", str(tmp_path / "maps"), *option]) == 2
    assert option[0] in capsys.readouterr().err
    assert not (tmp_path / "maps").exists()
