"""Each kernel against its formulas, and against itself at every level and with any strides."""

import sys
import threading

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from analysis import reference
from mvrc import InputError, analysis
from mvrc._pictures.synthetic import stereo_scene
from mvrc.analysis._jnd import base_thresholds
from mvrc.analysis._masking import macroblock_bjnd

SHAPES = [(1, 1), (2, 2), (7, 9), (16, 16), (33, 70), (24, 128), (21, 301)]


def textured(shape, seed=0):
    """Flat areas, steps and noise of every strength, from dark to bright."""
    rng = np.random.default_rng(seed)
    y, x = np.indices(shape)
    cells = (y + 3) // 12, (x + 5) // 12
    level = rng.uniform(0, 255, (shape[0], shape[1]))[cells]
    strength = rng.choice([0.5, 2, 8, 20, 60], shape)[cells]
    return (level + strength * rng.standard_normal(shape)).clip(0, 255).astype(np.uint8)


def everything(first, second):
    return [
        analysis.dct_jnd(first),
        analysis.pixel_jnd(first),
        analysis.block_classes(first),
        analysis.bjnd(first, disparity=second.astype(np.int32) - 128, noise=second / 32),
        macroblock_bjnd(first, second),
        analysis.mad(first, second),
        analysis.mapd(first, second),
        np.array([analysis.psnr(first, second), analysis.ipsnr(first, second)]),
        analysis.stereo_match(first, second, min_disparity=-40, max_disparity=40, window=15),
        *analysis.motion_search(first, second, block=8, radius=5, method="full"),
        *analysis.motion_search(first, second),
    ]


def assert_same_bits(results, expected):
    assert [result.tobytes() for result in results] == [result.tobytes() for result in expected]


def test_base_thresholds_have_the_published_values():
    table = base_thresholds(analysis.Viewing())
    assert table[0] == pytest.approx([5.07, 5.07, 2.01, 2.01, 2.57, 3.56, 5.09, 7.34], abs=0.005)
    assert (table[1, 1], table[7, 7]) == pytest.approx((3.25, 24.32), abs=0.005)


@pytest.mark.parametrize(("grey", "factor"), [(0, 3), (64, 1.25), (128, 1), (192, 1.2)])
def test_a_flat_block_has_only_luminance_adaptation(grey, factor):
    flat = np.full((8, 8), grey, np.uint8)
    assert analysis.dct_jnd(flat)[0, 0] == pytest.approx(factor * reference.base_thresholds(), rel=1e-5)
    assert analysis.pixel_jnd(flat) == pytest.approx(factor * 5.07 / 8, rel=2e-3)


@pytest.mark.parametrize("shape", SHAPES)
@pytest.mark.parametrize("conditions", [(0.0298, 65, 130, 0), (0.05, 10, 80, 1), (0.02, 400, 900, 2)])
def test_jnd_follows_the_formulas(shape, conditions):
    names = ("pixel_degrees", "luminance", "max_luminance", "min_luminance")
    viewing = analysis.Viewing(**dict(zip(names, conditions, strict=True)))
    luma, table = textured(shape), reference.base_thresholds(*conditions)
    *_, thresholds, classes = reference.jnd_terms(luma, table)
    np.testing.assert_array_equal(analysis.block_classes(luma), classes)
    np.testing.assert_allclose(analysis.dct_jnd(luma, viewing=viewing), thresholds, rtol=1e-4)
    expected = reference.pixel_jnd(luma, table)
    np.testing.assert_allclose(analysis.pixel_jnd(luma, viewing=viewing), expected, rtol=1e-4, atol=1e-3)


def test_blocks_are_classed_as_they_look():
    noise = np.random.default_rng(1).integers(100, 156, (8, 8))
    luma = np.hstack([np.full((8, 8), 90), np.tile(np.repeat([40, 200], 4), (8, 1)), noise]).astype(np.uint8)
    assert analysis.block_classes(luma).tolist() == [list(analysis.BlockClass)]


@pytest.mark.parametrize(("grey", "limit"), [(0, 8), (48, 1.78), (128, 2.93), (255, 7.39)])
def test_bjnd_of_a_flat_view_is_the_published_limit(grey, limit):
    assert analysis.bjnd(np.full((5, 5), grey, np.uint8)) == pytest.approx(limit, abs=0.005)


def test_bjnd_follows_the_formulas_at_every_background():
    """Each 5×5 square is one grey level brighter, in one pixel, than the square before it."""
    totals = np.arange(25 * 255 + 1)[:, None]
    other = np.hstack(((totals + np.arange(25)) // 25).reshape(-1, 5, 5).astype(np.uint8))
    np.testing.assert_allclose(analysis.bjnd(other), reference.bjnd(other), rtol=1e-5)


def test_bjnd_edge_and_noise_terms():
    step = np.tile(np.repeat(np.uint8([100, 150]), 4), (5, 1))  # at x = 3: bg = 120 and eh = 50
    assert analysis.bjnd(step)[2, 3] == pytest.approx(2.756 + 0.05608 * 50)
    black = np.zeros((1, 4), np.uint8)
    assert analysis.bjnd(black, noise=[[0, 4, 8, 99]])[0] == pytest.approx([8, 5.1718, 0, 0], abs=1e-3)


@pytest.mark.parametrize("shape", SHAPES)
def test_bjnd_follows_the_formulas(shape):
    rng, other = np.random.default_rng(2), textured(shape)
    disparity, noise = rng.integers(-20, 20, shape), rng.uniform(0, 6, shape)
    np.testing.assert_allclose(analysis.bjnd(other), reference.bjnd(other), rtol=1e-5)
    np.testing.assert_allclose(analysis.bjnd(other, disparity=2**40), reference.bjnd(other, 2**40), rtol=1e-5)
    result = analysis.bjnd(other, disparity=disparity, noise=noise)
    np.testing.assert_allclose(result, reference.bjnd(other, disparity, noise), atol=1e-3)


@pytest.mark.parametrize("shape", SHAPES)
def test_macroblock_bjnd_of_equal_views_is_the_mean_of_the_map(shape):
    luma = textured(shape)
    expected = reference.macroblock_means(reference.bjnd(luma))
    np.testing.assert_allclose(macroblock_bjnd(luma, luma), expected, rtol=1e-5)


def test_macroblock_bjnd_follows_the_disparity():
    wide = textured((48, 344))
    luma, other = wide[:, 24:], wide[:, :-24]
    expected = reference.macroblock_means(reference.bjnd(other, 24))
    np.testing.assert_allclose(macroblock_bjnd(luma, other)[:, 1:-3], expected[:, 1:-3], rtol=1e-5)


def test_mapd_and_ipsnr_of_a_worked_example():
    original, other = np.uint8([[10, 10]]), np.uint8([[12, 4]])  # λ = 2, then (2 + 3)/2; v = 0, then 1
    assert analysis.mad(original, other).item() == 4
    assert analysis.mapd(original, other, jnd=[[1, 2]]).item() == 0.5
    assert analysis.ipsnr(original, other, jnd=[[1, 2]]) == pytest.approx(51.1411, abs=1e-4)
    assert analysis.psnr(original, other) == pytest.approx(35.1205, abs=1e-4)
    assert analysis.psnr(original, original) == analysis.ipsnr(original, original) == np.inf
    assert analysis.mapd(original, original).item() == 0.01


@pytest.mark.parametrize("shape", SHAPES[2:])
def test_errors_follow_the_formulas(shape):
    original, other = textured(shape), textured(shape, 1)
    error = np.abs(original.astype(float) - other)
    visible = reference.visible_error(original, other, reference.pixel_jnd(original))
    np.testing.assert_allclose(analysis.mad(original, other), reference.macroblock_means(error))
    expected = np.maximum(reference.macroblock_means(visible), 0.01)
    np.testing.assert_allclose(analysis.mapd(original, other), expected, rtol=1e-3)
    for measure, values in ((analysis.psnr, error), (analysis.ipsnr, visible)):
        assert measure(original, other) == pytest.approx(10 * np.log10(255**2 / (values**2).mean()), abs=0.01)


@pytest.mark.parametrize("shape", SHAPES[:5])
@pytest.mark.parametrize(("lowest", "highest", "window"), [(-3, 5, 1), (4, 4, 3), (-70, 80, 5), (-9, 0, 15)])
def test_stereo_matching_finds_the_least_ssd(shape, lowest, highest, window):
    for luma, other in ((textured(shape), textured(shape, 1)), (textured(shape) // 128 * 255,) * 2):
        for view in (other, 255 - other):  # many ties, and the largest costs
            found = analysis.stereo_match(
                luma, view, min_disparity=lowest, max_disparity=highest, window=window
            )
            np.testing.assert_array_equal(found, reference.stereo_match(luma, view, lowest, highest, window))


@pytest.mark.parametrize("shape", SHAPES[:5])
@pytest.mark.parametrize(("block", "radius"), [(8, 3), (16, 6), (16, 0)])
def test_motion_search_against_every_offset(shape, block, radius):
    luma, other = textured(shape) // 64, textured(shape, 1) // 64
    vectors, mads = reference.full_search(luma, other, block, radius)
    full = analysis.motion_search(luma, other, block=block, radius=radius, method="full")
    np.testing.assert_array_equal(full.vectors, vectors)
    np.testing.assert_array_equal(full.mad, mads)
    fast = analysis.motion_search(luma, other, block=block, radius=radius)
    assert np.abs(fast.vectors).max() <= radius
    for at in np.ndindex(mads.shape):
        assert fast.mad[at] == reference.block_mads(luma, other, block, *fast.vectors[at])[at]


def test_fast_search_finds_a_pan():
    luma = stereo_scene(208, 144, 1)[0][0].y
    motion = analysis.motion_search(luma[5:133, 9:201], luma[8:136, 2:194])
    assert (motion.vectors[1:, :-1] == (7, -3)).all(axis=2).mean() > 0.9


@settings(max_examples=25)
@given(st.integers(1, 40), st.integers(1, 280), st.sampled_from(["textured", "extremes", "black"]))
def test_every_level_gives_the_same_bits(height, width, kind):
    planes = [textured((height, width), seed) for seed in (height, width + 50)]
    if kind != "textured":
        planes = [plane % 2 * 255 * (kind == "extremes") for plane in planes]
    results = []
    for level in ("scalar", "sse4", "avx2", "avx512"):
        with pytest.MonkeyPatch.context() as patch:
            patch.setenv("MVRC_SIMD", level)
            results.append(everything(*planes))
    for result in results[1:]:
        assert_same_bits(result, results[0])


@pytest.mark.parametrize(
    "cut",
    [
        np.s_[3:40, 5:90],
        np.s_[3:40, 5:133],
        np.s_[::-1],
        np.s_[::2, ::3],
        np.s_[::-1, ::-1],
        "transposed",
        "broadcast",
    ],
    ids=str,
)
def test_strides_change_nothing(cut):
    special = {"transposed": np.transpose, "broadcast": lambda plane: np.broadcast_to(plane[0], plane.shape)}
    take = special[cut] if isinstance(cut, str) else lambda plane: plane[cut]
    planes = [take(textured((50, 144), seed)) for seed in (0, 1)]
    assert_same_bits(everything(*planes), everything(*map(np.ascontiguousarray, planes)))


def test_the_gil_is_released():
    """With no forced switches, this thread runs during the worker's loop only if a kernel lets it."""
    luma, interrupted, calls = textured((256, 512)), threading.Event(), []

    def work():
        while not interrupted.is_set() and len(calls) < 2000:
            calls.append(analysis.pixel_jnd(luma).size)

    interval, worker = sys.getswitchinterval(), threading.Thread(target=work)
    sys.setswitchinterval(1000)
    try:
        worker.start()
        interrupted.set()
        worker.join()
    finally:
        sys.setswitchinterval(interval)
    assert len(calls) < 2000


GOOD = np.zeros((4, 4), np.uint8)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: analysis.pixel_jnd(GOOD.astype(float)), "luma is a float64 array"),
        (lambda: analysis.pixel_jnd(GOOD[:0]), r"shape \(0, 4\)"),
        (lambda: analysis.dct_jnd(GOOD[None]), "two-dimensional"),
        (lambda: analysis.bjnd([[1]]), "other is a list"),
        (lambda: analysis.bjnd(GOOD, disparity=1.5), "give an integer"),
        (lambda: analysis.bjnd(GOOD, noise=GOOD[:2]), "noise"),
        (lambda: analysis.mad(GOOD, GOOD[:2]), "one shape"),
        (lambda: analysis.mapd(GOOD, GOOD, jnd=0), "above 0"),
        (lambda: analysis.ipsnr(GOOD, GOOD, jnd=np.nan), "finite"),
        (lambda: analysis.stereo_match(GOOD, GOOD, window=4), "odd"),
        (lambda: analysis.stereo_match(GOOD, GOOD, max_disparity=-99), "max_disparity"),
        (lambda: analysis.motion_search(GOOD, GOOD, block=4), "8 or 16"),
        (lambda: analysis.motion_search(GOOD, GOOD, radius=-1), "radius"),
        (lambda: analysis.motion_search(GOOD, GOOD, method="best"), "method"),
        (lambda: analysis.Viewing(pixel_degrees=0), "angle"),
        (lambda: analysis.Viewing(max_luminance=0), "luminance"),
    ],
)
def test_bad_arguments_are_named(call, message):
    with pytest.raises(InputError, match=message):
        call()
