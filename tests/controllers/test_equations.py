"""Each equation of the papers, pinned to a value worked out from its printed form."""

from dataclasses import replace

import numpy as np
import pytest

from controllers.simulated import cost_at, pictures, stream_for
from mvrc.rate._papers import METHODS
from mvrc.rate._papers.jvt_g012 import GopBudget
from mvrc.rate._papers.models import QuadraticModel, ViewState, fit_mad, fit_rate, qp_of, step_of
from mvrc.rate._papers.rrq import fit_ratio, rate_ratio, visibility_threshold
from mvrc.rate._papers.united_buffer import allocation_factor, complexity_factor, left_share


def model(x1, x2=0.0, mad=1.0, header_bits=0.0):
    result = QuadraticModel()
    result.learn(28, mad, 0, header_bits)
    result.x1, result.x2 = x1, x2
    return result


def budget_after(*spent):
    """u/F = 1000 and N = 15."""
    budget = GopBudget(25_000, 25, None)
    budget.open_gop(15)
    for bits in spent:
        budget.spend(bits)
        budget.end_frame()
    return budget


def controller(name, **changes):
    return METHODS[name](stream_for(METHODS[name], **changes))


def picture_of(control, position):
    return [*pictures(control.stream, 30)][position * control.stream.views]


def test_quantiser_steps():
    assert [step_of(qp) for qp in (0, 4, 5, 28, 28.5, 51)] == [0.625, 1, 1.125, 16, 17, 224]
    assert [qp_of(step) for step in (-3, 16.9, 17.1, 1e30)] == [0, 28, 29, 51]


def test_the_quadratic_model_is_solved_for_q():
    assert model(1000, 5000, mad=2).step_for(300) == pytest.approx(10)  # 2·(1000/10 + 5000/100)
    assert model(1000, -5000, mad=2).step_for(400) == 5  # no root, so Q = X1·M/X


def test_the_fit_drops_an_outlier_but_never_the_newest():
    steps = np.array([8, 10, 13, 16, 20, 26.0])
    exact = 1000 / steps + 5000 / steps**2
    assert fit_rate(steps, exact * [1, 1, 2, 1, 1, 1]) == pytest.approx((1000, 5000))
    assert fit_rate(np.full(4, 10.0), np.array([10, 10, 10, 50.0])) == (200, 0)
    assert fit_mad(np.array([1, 2, 3, 4, 5.0]), np.array([2, 2.5, 9, 3.5, 4])) == pytest.approx((0.5, 1.5))
    assert fit_mad(np.array([2.0]), np.array([3.0])) == (1.5, 0)


def test_the_window_grows_by_one_and_shrinks_with_a_change_of_mad():
    fitted, windows = QuadraticModel(), []
    for mad in [1] * 25 + [4, 4, 400]:
        fitted.learn(28, mad, 1000, 0)
        windows.append(fitted.window)
    assert windows == [*range(1, 21), *[20] * 5, 5, 6, 1]


def test_texture_bits_leave_out_the_headers_and_have_a_floor():
    view = ViewState(28)
    view.models[0] = model(16_000, header_bits=500)
    assert view.model_qp(0, 1500, 1000) == 28  # X = 1000, so Q = 16
    assert view.model_qp(0, 510, 1000) == 40  # X = u/(4F), so Q = 64


def test_the_budget_carries_a_debt_into_the_next_gop():
    budget = budget_after(3000, *[1000] * 14)
    budget.open_gop(15)
    assert (budget.remaining, budget.buffer) == (13_000, 2000)
    assert budget.leftover_in_qp() == pytest.approx(-16 / 13)


def test_the_picture_target_mixes_budget_and_buffer():
    budget = budget_after(3800, 800)
    budget.set_level(13)
    assert budget.next_target(13) == pytest.approx(825)  # (10400/13 + 1000 + 0.75·(2400 − 2600))/2
    budget.spend(1600)
    budget.end_frame()
    assert budget.tracking() == pytest.approx({"target_buffer": 2400, "buffer_error": 0.8, "eta": 0.75})
    assert budget.next_target(12) == pytest.approx((8800 / 12 + 250) / 2)


def test_the_picture_target_is_clipped_to_the_buffer():
    empty, full = budget_after(100, 100), budget_after(52_200, 1000)
    assert empty.next_target(13) == 2800  # Lo
    assert "eta" not in empty.tracking()
    full.remaining = 1e6
    assert full.next_target(13) == pytest.approx(0)  # 0.9U


def test_b_pictures_are_weighed_by_their_layers():
    budget = budget_after(3800, 800)
    budget.set_level(13)
    assert budget.next_target(13, weight=0.5) == pytest.approx(825 / 2)
    assert budget.level == pytest.approx(2600 + 400 - 1000)


def test_a_short_last_gop_is_granted_its_key_picture():
    budget = GopBudget(25_000, 25, 16)
    budget.open_gop(15, keys_left=2, key_bits=4500)
    assert budget.remaining == 4500 + 14 * 500


@pytest.mark.parametrize(
    ("name", "history", "expected"),
    [
        ("sbrc", [(0, 30.6)] * 14, 30),  # 31 − 1
        ("sbrc", [(0, 40)] * 14, 32),
        ("g012", [(1, 29.4)] * 7, 30),  # (8): 29.4 − 1 + 16/13
    ],
)
def test_key_qp(name, history, expected):
    control, budget = controller(name), budget_after(3000, *[1000] * 14)
    budget.open_gop(15)
    control.views[0].key_qp, control.views[0].gop_qps = 30, history
    assert control.key_qps([0], budget) == [expected]


@pytest.mark.parametrize(
    ("mean_right", "last_right", "expected"), [(36, 35, 35), (45, 38, 37), (45, 33, 35), (20, 28, 29)]
)
def test_rrq_key_qps(mean_right, last_right, expected):
    control, budget = controller("rrq"), budget_after(3000, *[1000] * 14)
    budget.open_gop(15)
    for view, mean, last in zip(control.views, (30, mean_right), (30, last_right), strict=True):
        view.key_qp, view.gop_qps = last, [(0, mean)] * 14
    # (7): 30 + 16/13 − 1 − 1 = 29.2, and then (8) allows the right view 29 + 7.88.
    assert control.key_qps([0, 1], budget) == [29, expected]


def test_rrq_threshold_and_ratio():
    assert visibility_threshold(30) == pytest.approx(7.555)
    assert rate_ratio(30, 5, b1=0.002, b2=0.08) == pytest.approx(2.21513, abs=1e-5)  # 1.1·e^0.7


@pytest.mark.parametrize("given", [(None, None), (0.002, None), (None, 0.08), (0.002, 0.08)])
def test_rrq_fits_the_constants_that_are_not_given(given):
    samples = [(qp, gap, rate_ratio(qp, gap, 0.002, 0.08)) for qp, gap in ((24, 10), (30, 8), (36, 6))]
    assert fit_ratio(samples, *given) == (0.002, 0.08)


@pytest.mark.parametrize(("last", "expected"), [((28, 36), [28, 36]), ((23, 40), [25, 38])])
def test_rrq_picks_the_pair_nearest_the_threshold_and_clamps_it(last, expected):
    control = controller("rrq", options={"b1": "0", "b2": "0.1"})
    for view, qp in zip(control.views, last, strict=True):
        view.qp, view.models[0] = qp, model(40_000)
    # At QP 28, VT = 8.2 and the ratio is 2.5: 2500 and 1000 bits, so Q = 16 and 40.
    assert control.meet_target(picture_of(control, 3), 3500, 1000) == expected


def test_ubrc_divides_a_pair_by_mad():
    assert [left_share(*mads) for mads in ((2, 2), (1, 3), (9, 1), (1, 99))] == pytest.approx(
        [0.6, 0.3, 0.9, 0.1]
    )
    control = controller("ubrc")
    for view, qp, mad in zip(control.views, (27, 31), (1, 3), strict=True):
        view.qp, view.models[0] = qp, model(4800, mad=mad)
    assert control.meet_target(picture_of(control, 3), 1000, 100) == [28, 30]  # Q = 4800/300, 14400/700


def test_iubrc_factors():
    assert [complexity_factor(r) for r in (0.8, 0.9, 1, 1.5, 1.8, 2)] == pytest.approx(
        [0.5, 0.54, 0.6, 1.05, 1.26, 1.8]
    )
    assert allocation_factor(1, 9, 15) == pytest.approx(0.7)


def test_iubrc_weighs_a_pair_against_the_gop_so_far():
    control, budget = controller("iubrc"), budget_after(3800, 800)
    for view, (past, predicted) in enumerate(((2, 4), (2, 2))):
        picture = replace(picture_of(control, 1), view=view)
        control.residual(picture, replace(cost_at(picture, 30, 1), mad=past))
        control.views[view].models[0] = model(1, mad=predicted)
    assert control.complexities(0) == [2, 1]  # (20)
    budget.set_level(13)
    factor = 0.7 * 1.5 + 13 / 90  # (15) to (17)
    expected = (800 * factor + 1000 - 0.75 * 200 * 0.55 / factor) / 2  # (18), (19)
    assert control.frame_target(picture_of(control, 2), budget, 13, 1) == pytest.approx(expected)
    assert control.frame_target(picture_of(control, 14), budget, 1, 1) == 10_400
