"""Whatever is encoded, FFmpeg decodes to exactly the encoder's own reconstruction."""

import os
import subprocess
import sys

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from mvrc._pictures.frames import Frame
from mvrc.rate import Controller
from scenes import dimmed, encode, flat, noise, round_trip, scene

PRESETS = ["fast", "medium", "slow", "exhaustive"]


@st.composite
def clips(draw, most_frames=20):
    width, height = (2 * draw(st.integers(8, 48)) for _ in range(2))
    frames, views = draw(st.integers(1, most_frames)), draw(st.sampled_from([1, 2, 2, 2, 3, 4, 5, 8]))
    kinds = draw(
        st.lists(
            st.sampled_from(["scene"] * 4 + ["black", "white", "noise", "extreme", "fade"]),
            min_size=1,
            max_size=3,
        )
    )
    random = np.random.default_rng(draw(st.integers(0, 99)))
    moving = scene(most_frames, 96, 96, 8)

    def picture(view, frame):
        kind = kinds[frame * len(kinds) // frames]
        if kind in ("black", "white"):
            return flat(255 * (kind == "white"), width, height)
        if kind in ("noise", "extreme"):
            return noise(random, width, height, extreme=kind == "extreme")
        y, u, v = moving[view][frame]
        cropped = Frame(y[:height, :width], u[: height // 2, : width // 2], v[: height // 2, : width // 2])
        return dimmed(cropped, 1 - (frame + view) / 30) if kind == "fade" else cropped

    return [[picture(view, frame) for frame in range(frames)] for view in range(views)]


structures = st.fixed_dictionaries(
    {
        "keyint": st.sampled_from([1, 2, 5, 8, 15, 32]),
        "bframes": st.sampled_from([None, 0, 1, 2, 7, 14, 15]),
        "preset": st.sampled_from(PRESETS),
        "inter_view": st.sampled_from([True, True, False]),
    }
)


@settings(max_examples=50)
@given(clips(), structures, st.sampled_from(["qp", "quality"]), st.integers(0, 51), st.integers(1, 6))
def test_any_clip_structure_and_qp(tmp_path, views, structure, mode, qp, slices):
    rows = (views[0][0].y.shape[0] + 15) // 16
    report, decoded = round_trip(views, tmp_path, **structure, **{mode: qp}, slices=min(slices, rows))
    for picture in report.pictures:
        error = decoded[picture.frame][picture.view].y.astype(float) - views[picture.view][picture.frame].y
        assert picture.mse == pytest.approx(np.mean(error**2))
    keys = sorted({picture.frame for picture in report.pictures if picture.key})
    assert max(np.diff([*keys, report.frames])) <= structure["keyint"]


@settings(max_examples=20)
@given(clips(most_frames=6), structures, st.integers(0, 99))
def test_any_qp_map(tmp_path, views, structure, seed):
    random, costs = np.random.default_rng(seed), []

    class Mosaic(Controller):
        wants_macroblocks = True

        def choose(self, picture):
            self.qps = random.integers(0, 52, self.stream.mb_shape)
            return self.qps

        def report(self, picture, cost):
            costs.append((self.qps, cost))

    round_trip(views, tmp_path, rc=Mosaic, **structure)
    for qps, cost in costs:
        blocks = cost.macroblocks
        assert np.array_equal(blocks.qp[qps > 36], qps[qps > 36])  # lower ones may pass the limit on bits
        assert (blocks.qp >= qps).all()
        assert blocks.texture_bits.sum() == cost.texture_bits
        assert blocks.header_bits.sum() <= cost.header_bits
        assert (blocks.header_bits + blocks.texture_bits).max() <= 3200
        assert blocks.mad.mean() == pytest.approx(cost.mad)


def test_qp_0_is_nearly_lossless_even_for_noise(tmp_path):
    random = np.random.default_rng(1)
    views = [[noise(random, 48, 32) for _ in range(3)] for _ in range(2)]
    assert round_trip(views, tmp_path, qp=0, bframes=0)[0].psnr > 55


@pytest.mark.parametrize("shift", [(0, 172), (-12, -160), (20, 40)])
def test_a_wide_and_vertical_disparity_is_found(tmp_path, shift):
    down, right = shift
    blocks = np.random.default_rng(2).integers(0, 256, (60, 260)).repeat(4, 0).repeat(4, 1).astype(np.uint8)
    views = [
        [flat(0, 640, 160)._replace(y=blocks[40 + y : 200 + y, 200 + x : 840 + x])]
        for y, x in ((0, 0), (down, right))
    ]
    base, dependent = round_trip(views, tmp_path, qp=26)[0].views
    unseen = 1 - (1 - abs(right) / 640) * (1 - abs(down) / 160)
    assert dependent.bits < (unseen + 0.15) * base.bits


@pytest.mark.parametrize("rate", [{}, {"bitrate": "300k", "maxrate": "400k", "bufsize": "100k"}])
def test_the_thread_count_changes_no_byte(tmp_path, rate):
    for threads in (1, 2, 7):
        encode(scene(40, 176, 288, 3), tmp_path, f"{threads}.264", threads=threads, keyint=24, **rate)
    assert len({path.read_bytes() for path in tmp_path.iterdir()}) == 1


def test_the_simd_level_changes_no_byte(tmp_path):
    program = """
import sys, mvrc
from mvrc._pictures.synthetic import stereo_scene
mvrc.encode(stereo_scene(112, 80, 20), sys.argv[1], fps=25, bitrate="150k", preset="slow", fast_modes="bjnd")
"""
    for level in ("scalar", "sse4", "avx2", "avx512"):
        command = [sys.executable, "-c", program, tmp_path / f"{level}.264"]
        subprocess.run(command, env=os.environ | {"MVRC_SIMD": level}, check=True)
    assert len({path.read_bytes() for path in tmp_path.iterdir()}) == 1
