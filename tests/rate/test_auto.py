"""The default controller on what breaks rate control. Sizes are taken from the files."""

import numpy as np
import pytest

import mvrc
from mvrc._h264.syntax.nal import split_annex_b
from mvrc.rate import Auto
from scenes import FPS, dimmed, encode, flat, noise, scene

WORST_ERROR = 0.003
FILLER = 12


def joined(*parts):
    return [[frame for part in parts for frame in part[view]] for view in range(2)]


def black(frames):
    return [[flat(16)] * frames] * 2


def frozen(frames):
    return [[view[30]] * frames for view in scene(60)]


def burst(frames):
    random = np.random.default_rng(0)
    return [[noise(random) for _ in range(frames)] for _ in range(2)]


def fade(frames):
    return [
        [dimmed(view[frame], 1 - frame / frames) for frame in range(frames)] for view in scene(60, seed=2)
    ]


CLIPS = {
    "plain": lambda: scene(60),
    "black first": lambda: joined(black(150), scene(60)),
    "black last": lambda: joined(scene(60), black(150)),
    "black between": lambda: joined(scene(60), black(100), scene(60, seed=1)),
    "frozen between": lambda: joined(scene(60), frozen(100), scene(60, seed=1)),
    "cuts and a fade": lambda: joined(scene(60), scene(60, seed=1), fade(20), scene(60, seed=3)),
    "noise bursts": lambda: joined(scene(60), burst(6), scene(60, seed=1), burst(3)),
    "identical views": lambda: [scene(60)[0]] * 2,
    "unrelated views": lambda: [scene(60)[0], scene(60, seed=4)[1]],
    "one view": lambda: scene(60)[:1],
    "five views": lambda: scene(50, views=5),
}


def rate_error(folder, report, bitrate, *, padded=False):
    stream = folder / "out.264"
    with stream.open("rb") as file:
        assert padded or all(unit[0] & 31 != FILLER for unit in split_annex_b(file))
    return 8 * stream.stat().st_size * FPS / report.frames / bitrate - 1


@pytest.mark.parametrize("clip", CLIPS)
def test_the_rate_is_met(tmp_path, clip):
    report = encode(CLIPS[clip](), tmp_path, bitrate=100_000, keyint=32)
    assert abs(rate_error(tmp_path, report, 100_000)) < WORST_ERROR
    assert not report.warnings


@pytest.mark.parametrize(
    "settings",
    [{"keyint": 1}, {"keyint": 7}, {"keyint": 21}, {"bframes": 0}, {"passes": 2}, {"tune": "psnr"}],
)
def test_the_rate_is_met_with_any_structure(tmp_path, settings):
    report = encode(scene(60), tmp_path, bitrate=200_000, **settings)
    assert abs(rate_error(tmp_path, report, 200_000)) < WORST_ERROR
    assert not report.notes


@pytest.mark.parametrize("frames", range(1, 11))
def test_the_rate_is_met_on_a_few_frames(tmp_path, frames):
    report = encode(scene(60), tmp_path, bitrate=600_000, frames=frames)
    assert abs(rate_error(tmp_path, report, 600_000)) < max(WORST_ERROR, 160 / report.bits)


@pytest.mark.parametrize("clip", ["plain", "cuts and a fade", "black first", "frozen between"])
def test_the_rate_is_met_when_the_length_is_unknown(tmp_path, clip):
    report = encode([iter(view) for view in CLIPS[clip]()], tmp_path, bitrate=100_000, keyint=32)
    assert abs(rate_error(tmp_path, report, 100_000)) < WORST_ERROR


@pytest.mark.parametrize("name", ["out.264", "out.mkv", "out.mp4"])
def test_a_target_size_is_met_from_below(tmp_path, name):
    encode(scene(60), tmp_path, name, target_size="120kB")
    assert 120_000 * (1 - WORST_ERROR) < (tmp_path / name).stat().st_size <= 120_000


def test_the_end_has_no_dip_or_burst_and_costs_little(tmp_path):
    chosen = []

    class Counting(Auto):
        def choose(self, picture):
            chosen.append(picture.index)
            return super().choose(picture)

    def psnrs(report):
        return np.array(
            [10 * np.log10(255**2 / p.mse) for p in sorted(report.pictures, key=lambda p: (p.frame, p.view))]
        )

    free = encode(scene(100), tmp_path, quality=26, keyint=32)
    exact = encode(scene(100), tmp_path, bitrate=free.bitrate, keyint=32, rc=Counting)
    assert len(chosen) < 1.25 * len(exact.pictures)
    assert abs(psnrs(exact) - psnrs(free))[-16:].max() < 1
    assert exact.psnr > free.psnr - 0.15


def test_a_surprise_near_the_end_is_spread_over_the_last_frames(tmp_path):
    random = np.random.default_rng(0)

    def grainy(frame):  # opposite values side by side, which vanish at the lookahead's half size
        grain = np.kron(random.integers(-12, 13, (56, 88)), [[1, -1], [-1, 1]])
        return frame._replace(y=(frame.y + grain).clip(0, 255).astype(np.uint8))

    views = [[*view[:54], *map(grainy, view[54:])] for view in scene(60)]
    report = encode(views, tmp_path, bitrate=600_000, keyint=32)
    assert abs(rate_error(tmp_path, report, 600_000)) < WORST_ERROR
    assert not report.notes
    assert np.ptp([picture.trace["base_qp"] for picture in report.pictures[-40:-4]]) < 3


def test_samples_and_two_passes_share_the_bits_evenly_over_a_long_title(tmp_path):
    quiet = [[dimmed(view[0], 0.2)] * 300 for view in scene(60, 64, 48)]
    views = joined(quiet, *[scene(60, 64, 48, seed=1)] * 4)[:1]

    def qp_spread(views, **settings):
        report = encode(views, tmp_path, bitrate=16_000, keyint=60, bframes=7, preset="fast", **settings)
        assert abs(report.rate_error) < WORST_ERROR
        assert not report.notes
        return np.std([picture.trace["base_qp"] for picture in report.pictures])

    unsampled = qp_spread([iter(view) for view in views])  # as from a pipe
    assert qp_spread(views) < unsampled / 4
    assert qp_spread(views, passes=2) < 1


@pytest.mark.parametrize("clip", ["plain", "noise bursts", "black between", "cuts and a fade", "five views"])
@pytest.mark.parametrize(
    "rate",
    [
        {"quality": 15},
        {"qp": 10, "slices": 4},
        {"bitrate": 100_000},
        {"bitrate": 100_000, "passes": 2, "slices": 3},
    ],
)
def test_a_small_buffer_never_runs_dry(tmp_path, clip, rate):
    report = encode(
        CLIPS[clip](), tmp_path, maxrate=300_000, bufsize=40_000, keyint=32, preset="fast", **rate
    )
    assert mvrc.verify(tmp_path / "out.264").lowest_buffer_bits >= 0
    level = 0.8 * 40_000
    for index, picture in enumerate(report.pictures, 1):
        level -= picture.bits
        assert level >= 0
        level = level if index % len(report.views) else min(40_000, level + 300_000 / FPS)
    if "bitrate" in rate:
        assert abs(rate_error(tmp_path, report, 100_000)) < WORST_ERROR


@pytest.mark.parametrize("clip", ["plain", "noise bursts", "black last"])
def test_a_constant_rate_is_exact(tmp_path, clip):
    report = encode(CLIPS[clip](), tmp_path, bitrate=128_000, cbr=True, bufsize=64_000, keyint=32)
    assert mvrc.verify(tmp_path / "out.264").lowest_buffer_bits >= 0
    assert abs(rate_error(tmp_path, report, 128_000, padded=True)) < WORST_ERROR
    if clip == "plain":
        assert sum(picture.bits for picture in report.pictures) > 0.97 * report.bits


@pytest.mark.parametrize(
    ("bitrate", "words"), [(2_000, "too low even at QP 51"), (90_000_000, "too high even at QP 0")]
)
def test_a_target_out_of_reach_is_said_so_with_one_in_reach(tmp_path, bitrate, words):
    report = encode(scene(60), tmp_path, bitrate=bitrate)
    (warning,) = report.warnings
    assert words in warning
    assert mvrc._units.format_rate(report.bitrate) in warning
    assert abs(encode(scene(60), tmp_path, bitrate=report.bitrate).rate_error) < 0.03


def test_real_footage_meets_its_rate(tmp_path, shared):
    report = mvrc.encode(
        sorted((shared / "clips" / "room").glob("*.mkv")), tmp_path / "out.264", bitrate="200k"
    )
    assert abs(report.rate_error) < WORST_ERROR
    assert report.psnr > 39
