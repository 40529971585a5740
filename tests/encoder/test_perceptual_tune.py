"""`--tune perceptual` against `--tune psnr`."""

import numpy as np
import pytest

import mvrc
from mvrc._pictures.frames import Frame
from mvrc._study import metrics
from scenes import encode, flat, round_trip, scene


def decoded_views(folder):
    return list(zip(*mvrc.read_views(folder / "out.264"), strict=True))


def contrast(views):
    """The deviation within 8×8 windows that straddle the transform's blocks."""
    luma = np.array([frame.y[4:, 4:] for view in views for frame in view], np.float32)
    rows, columns = (side // 8 for side in luma.shape[1:])
    windows = luma[:, : 8 * rows, : 8 * columns].reshape(-1, rows, 8, columns, 8)
    return float(np.sqrt(windows.var(axis=(2, 4)).mean()))


def test_each_tune_wins_by_its_own_measure_at_one_rate(tmp_path):
    views, scores = scene(33), {}
    for tune in ("psnr", "perceptual"):
        report = encode(views, tmp_path, bitrate=150_000, tune=tune)
        scores[tune] = report.psnr, metrics.ssim(views, decoded_views(tmp_path))
    assert scores["psnr"][0] > scores["perceptual"][0]
    assert scores["psnr"][1] < scores["perceptual"][1]


@pytest.mark.parametrize("quality", [25, 35])
def test_lost_contrast_is_restored_and_none_is_added(tmp_path, quality):
    views, kept = scene(33), {}
    for tune in ("psnr", "perceptual"):
        encode(views, tmp_path, quality=quality, tune=tune)
        kept[tune] = contrast(decoded_views(tmp_path)) / contrast(views)
    assert kept["psnr"] < kept["perceptual"] < 1.015


def test_an_edge_gets_no_halo_in_the_flat_areas_beside_it(tmp_path):
    luma = np.full((112, 176), 60, np.uint8)
    luma[:, 88:] = 200
    _, decoded = round_trip([[Frame(luma, *flat(0)[1:])]] * 2, tmp_path, quality=25)
    errors = np.abs(decoded[0][0].y.astype(int) - luma).mean(axis=0)
    assert errors[:84].max() <= 1.5
    assert errors[92:].max() <= 1.5


def test_the_best_quality_stays_near_lossless(tmp_path):
    assert encode(scene(5), tmp_path, quality=0).psnr > 54
