"""What each tune keeps of a picture."""

import numpy as np
import pytest

import mvrc
from mvrc._encoding.api import run_job
from mvrc._encoding.job import prepare
from mvrc._encoding.settings import Settings
from mvrc._pictures.frames import Frame
from mvrc._study import metrics
from scenes import FPS, encode, flat, round_trip, scene


def decoded_views(folder):
    return list(zip(*mvrc.read_views(folder / "out.264"), strict=True))


def grainy(frames, deviation):
    """A sky that drifts, with new grain in each frame and eye."""
    random = np.random.default_rng(1)
    sky = np.linspace(90, 170, 176 + frames) + np.linspace(0, 20, 112)[:, None]

    def frame(at):
        luma = sky[:, at : at + 176] + random.normal(0, deviation, (112, 176))
        return Frame(luma.round().astype(np.uint8), *flat(0)[1:])

    return [[frame(at) for at in range(frames)] for _ in range(2)]


def test_each_tune_wins_by_its_own_measure_at_one_rate(tmp_path):
    views, scores = scene(33), {}
    for tune in ("psnr", "perceptual"):
        report = encode(views, tmp_path, bitrate=150_000, tune=tune)
        scores[tune] = report.psnr, metrics.texture(views, decoded_views(tmp_path)).kept
    assert scores["psnr"][0] > scores["perceptual"][0]
    assert scores["psnr"][1] < scores["perceptual"][1]


def test_grain_is_kept_steadily_and_more_of_it_by_its_own_tune(tmp_path):
    views, textures = grainy(25, 3), {}
    for tune in ("psnr", "perceptual", "grain"):
        encode(views, tmp_path, bitrate=700_000, tune=tune)
        textures[tune] = metrics.texture(views, decoded_views(tmp_path))
    assert textures["psnr"].kept < textures["perceptual"].kept < textures["grain"].kept < 1.05
    assert textures["perceptual"].change < 0.07


@pytest.mark.parametrize("quality", [15, 25, 35])
def test_no_texture_is_added(tmp_path, quality):
    views = scene(17)
    encode(views, tmp_path, quality=quality)
    assert metrics.texture(views, decoded_views(tmp_path)).kept < 1.03


def test_colour_is_coded_better_than_without_its_weights(tmp_path):
    views = scene(17)
    plain = encode(views, tmp_path, qp=30)
    untuned = metrics.chroma_psnr(views, decoded_views(tmp_path))
    encode(views, tmp_path, bitrate=round(plain.bitrate))
    assert metrics.chroma_psnr(views, decoded_views(tmp_path)) > untuned + 0.5


def test_an_edge_gets_no_halo_in_the_flat_areas_beside_it(tmp_path):
    luma = np.full((112, 176), 60, np.uint8)
    luma[:, 88:] = 200
    _, decoded = round_trip([[Frame(luma, *flat(0)[1:])]] * 2, tmp_path, quality=25)
    errors = np.abs(decoded[0][0].y.astype(int) - luma).mean(axis=0)
    assert errors[:84].max() <= 1.5
    assert errors[92:].max() <= 1.5


def test_the_best_quality_stays_near_lossless(tmp_path):
    assert encode(scene(5), tmp_path, quality=0).psnr > 52


def test_the_quick_presets_search_less_only_where_the_other_eye_hides_the_error(tmp_path):
    def sizes(**constants):
        settings = Settings.parse({"fps": FPS, "preset": "fast", "quality": 20})
        job = prepare(scene(12), tmp_path / "out.264", settings, overwrite=True, constants=constants)
        return {(p.view, p.layer, p.bits) for p in run_job(job).pictures}

    changed = sizes() - sizes(bjnd_share=0)
    assert changed
    assert {view for view, _, _ in changed} == {1}
