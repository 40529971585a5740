"""Metrics, BD figures and the x264 peer."""

import math
from fractions import Fraction

import numpy as np
import pytest

from mvrc._pictures.synthetic import stereo_scene
from mvrc._study import metrics
from mvrc._study.bd import bd_quality, bd_rate
from mvrc._study.x264 import X264Settings, encode_x264

RATES, QUALITY = [100, 200, 400, 800], [30, 33, 36, 39]


@pytest.fixture(scope="module")
def scene():
    return stereo_scene(162, 96, 10)


def noisy(view, amplitude):
    rng = np.random.default_rng(0)
    return [
        frame._replace(y=(frame.y + rng.choice([-amplitude, amplitude], frame.y.shape)).astype(np.uint8))
        for frame in view
    ]


def test_bd_figures_of_a_shifted_curve():
    assert bd_rate(RATES, QUALITY, [0.9 * rate for rate in RATES[::-1]], QUALITY[::-1]) == pytest.approx(-10)
    assert bd_quality(RATES, QUALITY, [rate / 2 for rate in RATES], QUALITY) == pytest.approx(3)
    assert bd_rate(RATES, QUALITY, [*RATES, 900], [*QUALITY, 38]) == pytest.approx(0)


@pytest.mark.parametrize(("rates", "quality"), [([100], [30]), (RATES, [50, 51, 52, 53]), (RATES, [33] * 4)])
def test_bd_rate_is_nan_without_two_overlapping_curves(rates, quality):
    assert math.isnan(bd_rate(RATES, QUALITY, rates, quality))


def test_psnr_is_that_of_the_mean_error_of_all_views(scene):
    assert metrics.psnr(scene, [noisy(scene[0], 1), noisy(scene[1], 3)]) == pytest.approx(
        10 * math.log10(255**2 / 5)
    )


def test_ssim_and_vmaf_fall_with_noise_in_either_view(scene):
    versions = [scene, [scene[0], noisy(scene[1], 12)], [noisy(view, 12) for view in scene]]
    perfect, half, whole = (metrics.ssim(scene, version) for version in versions)
    assert perfect == 1 and half == pytest.approx((1 + whole) / 2, abs=0.02) and whole < 0.8
    if not metrics.has_vmaf(162, 96):
        pytest.skip("this PyAV has no libvmaf")
    perfect, half, whole = (metrics.vmaf(scene, version) for version in versions)
    assert perfect.vmaf > 97 > half.vmaf > whole.vmaf > whole.neg


@pytest.mark.parametrize("alternate", [False, True])
def test_x264_gives_each_view_back_in_order(scene, alternate):
    result = encode_x264(scene, Fraction(25), X264Settings(qp=0, alternate=alternate, preset="veryfast"))
    assert metrics.psnr(scene, result.decoded()) == 100
    assert sorted((frame, view) for frame, view, _ in result.picture_bits()) == list(np.ndindex(10, 2))
    assert not any(b"x264 - core" in data for packets in result.streams for _, data in packets)


@pytest.mark.parametrize("alternate", [False, True])
def test_x264_shares_a_rate_between_the_views(scene, alternate):
    result = encode_x264(scene, Fraction(5), X264Settings(bitrate=100_000, passes=2, alternate=alternate))
    assert result.bits / 2 == pytest.approx(100_000, rel=0.25)
