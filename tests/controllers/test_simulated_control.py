"""Every paper's controller against the simulated encoder."""

from itertools import pairwise
from statistics import fmean

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from controllers.simulated import rate_error, run, stream_for
from mvrc import InputError
from mvrc.rate import Bits, MacroblockLayer
from mvrc.rate._papers import METHODS

every_method = pytest.mark.parametrize("method", METHODS.values(), ids=METHODS)
stereo_methods = pytest.mark.parametrize("name", ["sbrc", "ubrc", "iubrc", "rrq", "symmetric"])


def mean_qp(coded, frames=range(10_000), view=0):
    return fmean(each.cost.qp for each in coded if each.picture.frame in frames and each.picture.view == view)


def left_share(coded):
    return sum(each.cost.bits for each in coded if not each.picture.view) / sum(
        each.cost.bits for each in coded
    )


@every_method
def test_a_steady_scene_hits_the_rate_with_and_without_landing(method):
    for changes, bound in (({}, 0.001), ({"options": {"landing": "off"}}, 0.01), ({"frames": None}, 0.01)):
        stream = stream_for(method, **changes)
        coded = run(method, stream, frames=150)
        assert abs(rate_error(stream, coded)) < bound
        landed = [index for index, each in enumerate(coded) if isinstance(each.decision, Bits)]
        assert not landed if changes else (landed[0] >= 270 and landed[-6] == 294)


@every_method
def test_a_cut_to_a_busier_scene_raises_qp_and_keeps_the_rate(method):
    stream = stream_for(method)
    coded = run(method, stream, lambda frame: 1 if frame < 67 else 12 if frame == 67 else 3)
    assert mean_qp(coded, range(100, 140)) > mean_qp(coded, range(20, 60)) + 4
    assert abs(rate_error(stream, coded)) < 0.003


@every_method
def test_a_frozen_stretch_lowers_qp_and_is_recovered_from(method):
    stream = stream_for(method)
    coded = run(method, stream, lambda frame: 0 if 30 <= frame < 60 else 1)
    assert mean_qp(coded, range(45, 60)) < mean_qp(coded, range(30)) - 2
    assert abs(rate_error(stream, coded)) < 0.003


@every_method
def test_a_still_clip_stays_near_the_rate(method):
    """Key pictures take nearly all of a GOP here, so the floor of u/(4F) on the others overspends."""
    stream = stream_for(method)
    assert abs(rate_error(stream, run(method, stream, lambda frame: 0.02))) < 0.05


@every_method
@pytest.mark.parametrize(("bitrate", "limit"), [(2_000, 51), (10**9, 0)], ids=["starved", "flooded"])
def test_an_impossible_budget_drives_qp_to_its_limit(method, bitrate, limit):
    coded = run(method, stream_for(method, bitrate=bitrate, frames=60))
    late = [each.cost.qp for each in coded[::2] if each.picture.frame >= 45 and not each.picture.layer]
    assert max(abs(qp - limit) for qp in late) <= 1  # a key QP is one below the mean


@stereo_methods
def test_qp_moves_by_at_most_two_and_the_first_p_shares_the_key_qp(name):
    stream = stream_for(METHODS[name], options={"landing": "off"})
    coded = run(METHODS[name], stream, lambda frame: 6 if frame // 20 % 2 else 1)
    for view in (0, 1):
        own = [each for each in coded if each.picture.view == view]
        for before, after in pairwise(own):
            limit = {0: 51, 1: 0}.get(after.picture.gop_position, 2)
            assert abs(after.decision - before.decision) <= limit
        assert all(abs(b.decision - a.decision) <= 2 for a, b in pairwise(own[::15]))


@pytest.mark.parametrize(
    ("name", "options", "share"),
    [("sbrc", {}, 0.6), ("symmetric", {}, 0.5), ("symmetric", {"shares": "2:1"}, 2 / 3), ("g012", {}, 0.535)],
)
def test_separate_budgets_keep_their_shares(name, options, share):
    coded = run(METHODS[name], stream_for(METHODS[name], options=options))
    assert left_share(coded) == pytest.approx(share, abs=0.005)


@pytest.mark.parametrize(("name", "share"), [("ubrc", 1.2 / 1.85), ("iubrc", 0.6)])
def test_a_united_budget_follows_mad_or_relative_mad(name, share):
    assert left_share(run(METHODS[name], stream_for(METHODS[name]))) == pytest.approx(share, abs=0.02)


@pytest.mark.parametrize("bitrate", [200_000, 500_000, 2_000_000])
def test_rrq_keeps_the_right_view_about_one_threshold_coarser(bitrate):
    coded = run(METHODS["rrq"], stream_for(METHODS["rrq"], bitrate=bitrate))
    left, right = mean_qp(coded), mean_qp(coded, view=1)
    assert right - left == pytest.approx(17.35 - 0.3265 * left, abs=0.5)


@stereo_methods
def test_the_trace_follows_the_buffer(name):
    method = METHODS[name]
    coded = run(method, stream_for(method, frames=None), frames=30)
    traced = [each for each in coded if each.trace]
    assert len(traced) == (30 if method.united else 60)
    fullness = sum(each.trace["buffer"] for each in traced if each.picture.frame == 20)
    assert fullness == pytest.approx(sum(each.cost.bits for each in coded[:42]) - 21 * 20_000)
    trace = traced[5].trace
    assert trace["eta"] == pytest.approx(trace["target_buffer"] / trace["buffer"])


def test_g012_and_jnd_hand_the_macroblock_layer_mad_and_mapd():
    def complexities(name, **options):
        coded = run(METHODS[name], stream_for(METHODS[name], frames=25, views=3, options=options))
        return [
            each.decision.complexity.mean() for each in coded if isinstance(each.decision, MacroblockLayer)
        ]

    assert fmean(complexities("jnd")) < fmean(complexities("g012")) / 2
    assert not complexities("g012", unit="picture")


@pytest.mark.parametrize("frames", [31, 33, 47])
def test_a_short_last_gop_has_been_saved_for(frames):
    method = METHODS["sbrc"]
    stream = stream_for(method, frames=frames)
    coded = run(method, stream)
    assert abs(rate_error(stream, coded)) < 0.005
    assert mean_qp(coded, [frames - 1]) < mean_qp(coded) + 6


@pytest.mark.parametrize(("keyint", "bframes"), [(1, 0), (2, 0), (2, 1), (3, 0), (15, 14), (32, 3), (250, 0)])
def test_g012_follows_the_rate_in_any_structure_of_unknown_length(keyint, bframes):
    stream = stream_for(METHODS["g012"], keyint=keyint, bframes=bframes, frames=None, views=1)
    assert abs(rate_error(stream, run(METHODS["g012"], stream, frames=200))) < 0.02


@settings(max_examples=40)
@given(st.data(), st.sampled_from(sorted(METHODS)), st.integers(1, 30), st.integers(1, 20), st.integers(0, 9))
def test_any_structure_and_rate_gets_valid_decisions(data, name, frames, keyint, bframes):
    method = METHODS[name]
    stream = stream_for(
        method,
        views=2 if method.view_counts else data.draw(st.integers(1, 8)),
        frames=data.draw(st.sampled_from([frames, None])),
        keyint=keyint,
        bframes=min(bframes, keyint - 1),
        bitrate=10 ** data.draw(st.floats(0, 10)),
    )
    script = data.draw(st.lists(st.sampled_from([0, 0.01, 1, 30]), min_size=frames, max_size=frames))
    assert len(run(method, stream, script.__getitem__, frames)) == frames * stream.views


@pytest.mark.parametrize(
    ("name", "options", "message"),
    [
        ("rrq", {"shares": "2:1"}, "no option 'shares'; it takes b1, b2, landing"),
        ("sbrc", {"shares": "1:2:3"}, "such as 2:1"),
        ("sbrc", {"shares": "1:nan"}, "such as 2:1"),
        ("ubrc", {"alpha": "big"}, "from 0.2 to 1.8"),
        ("g012", {"unit": "row"}, "macroblock or picture"),
    ],
)
def test_bad_options_are_named(name, options, message):
    with pytest.raises(InputError, match=message):
        METHODS[name](stream_for(METHODS[name], options=options))
