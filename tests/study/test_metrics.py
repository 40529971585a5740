"""Metrics, BD figures and the x264 peer."""

import math
from fractions import Fraction
from io import BytesIO

import numpy as np
import pytest
from matplotlib.image import imread

from mvrc._pictures.frames import Frame, VideoFormat
from mvrc._pictures.synthetic import stereo_scene
from mvrc._study import metrics
from mvrc._study.bd import bd_quality, bd_rate
from mvrc._study.crops import Cropper
from mvrc._study.fine_texture import block_energies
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


def test_chroma_psnr_is_that_of_the_mean_error_of_both_planes_and_all_views(scene):
    tinted = [frame._replace(u=frame.u + 2, v=frame.v - 4) for frame in noisy(scene[1], 9)]
    assert metrics.chroma_psnr(scene, [scene[0], tinted]) == pytest.approx(10 * math.log10(255**2 / 5))
    assert metrics.chroma_psnr(scene, scene) == 100


def test_fine_texture_is_the_picture_less_its_gaussian_blur():
    luma = np.random.default_rng(0).integers(0, 256, (40, 70), np.uint8)
    bell = np.exp(-(np.hypot(*np.mgrid[-6:7, -6:7]) ** 2) / (2 * 1.2**2))
    windows = np.lib.stride_tricks.sliding_window_view(np.pad(luma, 6, "reflect"), bell.shape)
    detail = luma - (windows * bell).sum(axis=(2, 3)) / bell.sum()
    expected = (detail[:32, :64] ** 2).reshape(2, 16, 4, 16).mean(axis=(1, 3))
    assert block_energies(luma) == pytest.approx(expected, rel=1e-3)


def grainy(*shares, bar=0):
    """Frames with that share of their grain above, strong detail below, and a black bar `bar` high."""
    noise = np.random.default_rng(0).choice([-1, 1], (144, 64))
    for share in shares:
        luma = 128 + noise * np.repeat([round(10 * share), 60], [80, 64])[:, None]
        yield Frame(np.pad(luma, [(0, bar), (0, 0)]).astype(np.uint8), None, None)


@pytest.mark.parametrize("bar", [0, 256])
def test_texture_is_that_of_the_worse_eye_in_the_quieter_half(bar):
    originals = [grainy(1, 1, 1, bar=bar), grainy(1, 1, 1, bar=bar)]
    decoded = [grainy(1, 0.2, 1, bar=bar), grainy(0.6, 0.4, 0.8, bar=bar)]
    assert metrics.texture(originals, decoded) == pytest.approx((0.6, 0.3), abs=0.02)


def test_one_flat_frame_has_no_texture_to_lose():
    flat = [[Frame(np.full((2, 6), 200, np.uint8), None, None)]]
    assert metrics.texture(flat, flat) == (1, 0)


def test_crops_are_of_consecutive_frames_in_the_outer_views():
    views = [list(grainy(*np.arange(9) / 10 + view / 10)) for view in (1, 2, 3)]
    grey = np.full((72, 32), 128, np.uint8)
    views = [[Frame(frame.y, grey, grey) for frame in view] for view in views]
    cropper = Cropper.in_the_middle(views[0], 9, VideoFormat(64, 144, Fraction(25), full_range=True))
    detailed, quiet = (
        {
            view: [round(255 * imread(BytesIO(each))[..., 1].std()) for each in row]
            for view, row in rows.items()
        }
        for rows in cropper.cut(views).values()
    )
    assert detailed == {0: [60] * 5, 2: [60] * 5}
    assert quiet == {0: [3, 4, 5, 6, 7], 2: [5, 6, 7, 8, 9]}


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
