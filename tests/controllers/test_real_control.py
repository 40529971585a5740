"""The controllers, and the docs' examples, on the real encoder."""

import re
from pathlib import Path

import numpy as np
import pytest

import mvrc
from mvrc._pictures.synthetic import stereo_scene
from mvrc.rate._papers import METHODS

DOCS = Path(__file__).resolve().parents[2] / "docs"


def example(page):
    return re.search(r"```python\n(.*?)```", (DOCS / page).read_text(encoding="utf-8"), re.DOTALL)[1]


@pytest.fixture(scope="module")
def scene():
    return stereo_scene(160, 96, 45, views=3)


@pytest.mark.parametrize("name", METHODS)
def test_each_method_hits_its_rate_in_its_papers_structure(scene, tmp_path, name):
    method = METHODS[name]
    views = scene[:2] if method.view_counts else scene
    report = mvrc.encode(views, tmp_path / "out.264", bitrate="300k", rc=name, fps=25)
    assert abs(report.rate_error) < 0.01
    assert sorted({picture.frame for picture in report.pictures if picture.key}) == [
        *range(0, 45, method.keyint)
    ]
    assert any(picture.layer for picture in report.pictures) == bool(method.bframes)


def gap_beyond_threshold(views, folder, **settings):
    report = mvrc.encode(views, folder / "out.264", rc="rrq", overwrite=True, **settings)
    left, right = (view.qp for view in report.views)
    return right - left - (17.35 - 0.3265 * left)


@pytest.mark.parametrize("bitrate", ["150k", "900k"])
def test_rrq_holds_its_threshold_by_default(scene, tmp_path, bitrate):
    """The threshold is a most: key frames are capped by it, but not raised to it."""
    assert -2.5 < gap_beyond_threshold(scene[:2], tmp_path, bitrate=bitrate, fps=25) < 0.7


def test_rrq_holds_its_threshold_on_real_footage_where_pooled_constants_do_not(tmp_path, shared):
    views = sorted((shared / "clips" / "ballroom").glob("*.mkv"))
    settings = {"bitrate": "2M", "frames": 45, "preset": "fast"}
    assert abs(gap_beyond_threshold(views, tmp_path, **settings)) < 0.7
    assert gap_beyond_threshold(views, tmp_path, rc_options={"b1": -0.0023, "b2": 0.234}, **settings) > 1.5


@pytest.mark.parametrize("name", ["sbrc", "ubrc", "iubrc", "rrq", "symmetric"])
def test_stereo_methods_refuse_three_views(scene, tmp_path, name):
    with pytest.raises(mvrc.InputError, match="views"):
        mvrc.encode(scene, tmp_path / "out.264", bitrate="300k", rc=name)


@pytest.mark.parametrize("name", ["g012", "jnd"])
def test_the_macroblock_layer_comes_closer_to_each_target_than_one_qp_does(scene, tmp_path, name):
    def miss(unit):
        options = {"unit": unit, "landing": "off"}
        report = mvrc.encode(
            scene, tmp_path / f"{unit}.264", bitrate="900k", rc=name, rc_options=options, fps=25
        )
        return np.mean(
            [
                abs(each.bits - each.trace["target_bits"])
                for each in report.pictures
                if "target_bits" in each.trace
            ]
        )

    assert miss("macroblock") < miss("picture")


def test_the_example_controller_runs_from_its_file(scene, tmp_path, monkeypatch):
    code = example("controllers.md")
    assert len(code.splitlines()) <= 20
    (tmp_path / "masked.py").write_text(code)
    monkeypatch.chdir(tmp_path)
    for rate in (200_000, 400_000):
        report = mvrc.encode(scene[:2], f"{rate}.264", bitrate=rate, rc="masked:Masked", fps=25)
        assert abs(report.rate_error) < 0.1


def test_the_analysis_example_finds_its_shift():
    names = {}
    exec(example("analysis.md"), names)
    assert np.median(names["disparity"]) == 5
    assert names["vectors"][0, 0].tolist() == [5, 0]
