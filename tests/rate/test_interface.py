"""What any controller may ask for, and what a subclass of `Auto` keeps."""

from dataclasses import replace

import numpy as np
import pytest

import mvrc
from mvrc.rate import Auto, Bits, Controller, QpPlan
from scenes import encode, flat, round_trip, scene


class LeftFirst(Auto):
    def qps(self, picture, base_qp):
        return super().qps(picture, base_qp) - 5 * (picture.view == 0)


class Offsets(Controller):
    keyint, bframes, wants_lookahead = 16, 3, True

    def choose(self, picture):
        return np.clip(self.expected_qp() + picture.qp_offsets, 0, 51)


def stream_of(folder, views, **settings):
    encode(views, folder, **settings)
    return (folder / "out.264").read_bytes()


def test_a_subclass_that_changes_nothing_gives_the_default_stream(tmp_path):
    class Same(Auto):
        pass

    settings = {"bitrate": "150k", "maxrate": "200k", "passes": 2}
    assert stream_of(tmp_path, scene(24), rc=Same, **settings) == stream_of(tmp_path, scene(24), **settings)


@pytest.mark.parametrize(
    "settings",
    [
        {"bitrate": "150k"},
        {"bitrate": "150k", "passes": 2, "maxrate": "200k", "bufsize": "40k"},
        {"bitrate": "150k", "cbr": True},
        {"target_size": "30kB"},
    ],
)
def test_a_subclass_moves_the_bits_and_keeps_the_promises(tmp_path, settings):
    usual, report = (encode(scene(40), tmp_path, rc=rc, **settings) for rc in (Auto, LeftFirst))
    assert report.views[1].qp - report.views[0].qp > usual.views[1].qp - usual.views[0].qp + 3
    assert abs(report.rate_error) < 0.003
    assert not report.warnings
    assert (mvrc.verify(tmp_path / "out.264").lowest_buffer_bits or 0) >= 0


def test_a_subclass_may_have_pictures_coded_again_for_its_own_reasons(tmp_path):
    class Twice(Auto):
        again = 9

        def must_recode(self, picture, cost):
            if picture.index == self.again:
                self.again += 20
                return True
            return super().must_recode(picture, cost)

    assert abs(round_trip(scene(40), tmp_path, bitrate="150k", rc=Twice)[0].rate_error) < 0.003


def test_the_reconstruction_is_that_of_the_pass_that_is_kept(tmp_path):
    views = [[*view, *[flat(16, 64, 48)] * 220] for view in scene(30, 64, 48)]
    report, _ = round_trip(views, tmp_path, bitrate="20k", keyint=32, preset="fast")
    assert "second time" in report.notes[-1]


def test_the_lookahead_shows_each_picture_before_it_is_chosen(tmp_path):
    windows, chosen = [], []

    class Watcher(Offsets):
        def look_ahead(self, window):
            windows.append((len(chosen), window))

        def choose(self, picture):
            assert any(each is picture for each in windows[-1][1].pictures)
            chosen.append(picture)
            return super().choose(picture)

    encode([iter(view) for view in scene(180, 48, 32)], tmp_path, rc=Watcher)
    assert [picture.index for picture in chosen] == list(range(360))
    assert all(picture.gop_layers[picture.gop_position] == picture.layer for picture in chosen)
    (_, first), (_, before), (done, last) = windows[0], windows[-2], windows[-1]
    assert (first.frames, before.final, last.final, last.frames) == (None, False, True, 180)
    assert [picture.index for picture in last.pictures] == list(range(done - 1, 360))  # one is in flight
    assert chosen[0].qp_offsets.shape == chosen[0].log_costs.shape == (2, 3)


def test_the_costs_rank_pictures_by_their_bits_and_the_offsets_favour_references(tmp_path):
    seen = []

    class Watcher(Offsets):
        def report(self, picture, cost):
            seen.append((np.exp2(picture.log_costs / 6).sum(), cost.bits, picture.qp_offsets.mean()))

    encode(scene(24), tmp_path, rc=Watcher, quality=28, tune="psnr")
    costs, bits, offsets = np.transpose(seen)
    assert np.corrcoef(costs, bits)[0, 1] > 0.9
    assert offsets[0] < offsets[-1] - 3


@pytest.mark.parametrize("decision", [30, Bits(4000)])
def test_pictures_are_in_flight_as_far_as_the_controller_allows(tmp_path, decision):
    lags = []

    class Lagging(Controller):
        reported = 0

        def must_wait(self, picture, in_flight):
            return in_flight >= 6

        def choose(self, picture):
            lags.append(picture.index - self.reported)
            return decision

        def report(self, picture, cost):
            self.reported += 1

    one, three = (stream_of(tmp_path, scene(12), rc=Lagging, threads=count) for count in (1, 3))
    assert one == three
    assert max(lags) == (0 if isinstance(decision, Bits) else 5)  # a bit target may take several attempts


def test_a_trial_foretells_the_cost_and_leaves_no_trace(tmp_path):
    foretold = {}

    class Trying(Offsets):
        def must_wait(self, picture, in_flight):
            return in_flight >= 3

        def look_ahead(self, window):
            self.trial = window.trial

        def choose(self, picture):
            if picture.index % 7 == 0:
                foretold.update((each.index, cost.bits) for each, cost in self.trial(super().choose, 2))
            return super().choose(picture)

    report = encode(scene(24), tmp_path, "tried.264", rc=Trying)
    assert len(foretold) > 20
    assert foretold == {index: report.pictures[index].bits for index in foretold}
    assert (tmp_path / "tried.264").read_bytes() == stream_of(tmp_path, scene(24), rc=Offsets)


def test_a_picture_is_coded_again_on_request(tmp_path):
    class Capped(Controller):
        qp = 20

        def must_wait(self, picture, in_flight):
            return False

        def choose(self, picture):
            return self.qp

        def must_recode(self, picture, cost):
            self.qp += 3 * (cost.bits > 9000)
            return cost.bits > 9000

    report, _ = round_trip(scene(12), tmp_path, rc=Capped, bframes=3)
    assert 6000 < max(picture.bits for picture in report.pictures) <= 9000


@pytest.mark.parametrize("changed_from", [11, 20, 31])
def test_held_pictures_can_be_coded_again_once_the_last_is_known(tmp_path, changed_from):
    class Stepping(Offsets):
        steps = True

        def choose(self, picture):
            return 30 - 6 * (self.steps and picture.index >= changed_from)

    class Holding(Stepping):
        steps, last_is_known = False, False

        def must_hold(self, picture, cost):
            self.last_is_known |= picture.index == 31
            return picture.index == 11 and not self.steps

        def must_recode(self, picture, cost):
            again = self.last_is_known and picture.index == changed_from and not self.steps
            self.steps |= again
            return again

    views = scene(16, 64, 48)
    round_trip(views, tmp_path, rc=Holding, keyint=8)
    assert (tmp_path / "out.264").read_bytes() == stream_of(tmp_path, views, rc=Stepping, keyint=8)


def test_a_controller_that_is_never_satisfied_is_stopped(tmp_path):
    class Never(Offsets):
        def must_recode(self, picture, cost):
            return True

    with pytest.raises(mvrc.MvrcError, match=r"Never\.must_recode refused one picture"):
        encode(scene(2, 48, 32), tmp_path, rc=Never)


@pytest.mark.parametrize(
    "fault",
    [
        {"qps": float("nan")},
        {"qps": 1e300},
        {"qps": np.zeros(3)},
        {"highest_qp": 200},
        {"bits": (9, 1)},
        {"shifts": (1, -1)},
        {"expected_bits": np.zeros((2, 3))},
    ],
)
def test_a_wrong_plan_is_refused_by_name(tmp_path, fault):
    class Wrong(Controller):
        def choose(self, picture):
            return replace(QpPlan(qps=30), **fault)

    with pytest.raises(mvrc.InputError, match=r"Wrong\.choose returned"):
        encode(scene(2, 48, 32), tmp_path, rc=Wrong)


@pytest.mark.parametrize(("qps", "expected"), [(-1e8, 0), (1e8, 51)])
def test_a_plans_qps_are_limited(tmp_path, qps, expected):
    class Wild(Controller):
        def choose(self, picture):
            return QpPlan(qps=qps)

    assert encode([[flat(90, 48, 32)]], tmp_path, rc=Wild).pictures[0].qp == expected
