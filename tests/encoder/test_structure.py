import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import mvrc
from mvrc._structure.hierarchy import Hierarchy, MiniGop, Shape
from mvrc._structure.plan import ViewPlan
from mvrc._structure.views import plan_views
from mvrc.rate import Controller
from scenes import dimmed, encode, flat, scene


def test_views_are_i_p_then_i_b_p():
    assert plan_views(2, inter_view=True) == (ViewPlan(0), ViewPlan(1, (0,)))
    assert plan_views(4, inter_view=True) == (
        ViewPlan(0),
        ViewPlan(2, (0,)),
        ViewPlan(1, (0,), (2,)),
        ViewPlan(3, (2,)),
    )


def planned(shape, steps):
    """The units of each mini-GOP. A step is its length, and whether it ends in a key frame or is an IDR."""
    hierarchy, gops = Hierarchy(shape), [MiniGop(0, key=True, idr=True)]
    for length, kind in steps:
        length = 1 if kind == "idr" else 1 + length % shape.mini_gop
        gops.append(MiniGop(gops[-1].last + length, key=kind != "p", idr=kind == "idr"))
    return [hierarchy.units(gop) for gop in gops]


def used_frames(unit):
    return {r.frame for picture in unit.pictures for r in picture.list0 + picture.list1} - {unit.frame}


def assert_fits(shape, units):
    """Follows the picture buffer of C.2."""
    held, coded = set(), []
    for index, unit in enumerate(units):
        assert used_frames(unit) | unit.retained <= held
        assert sum(frame > unit.frame for frame in coded) <= shape.depth
        if unit.is_reference or unit.makes_room:
            held = unit.retained | {unit.frame}
        coded.append(unit.frame)
        waiting = {frame for frame in coded if shape.timed and frame + shape.depth > index}
        assert len(held) <= shape.capacity
        assert len(held | waiting | {unit.frame}) <= shape.stored
    assert sorted(coded) == list(range(len(units)))


STEPS = st.lists(st.tuples(st.integers(0, 15), st.sampled_from(["p", "p", "key", "idr"])), max_size=12)


@given(STEPS, st.integers(2, 6), st.integers(1, 3), st.integers(0, 2), st.booleans())
def test_references_are_held_and_never_reach_across_a_key(steps, capacity, past, spare, timed):
    views = plan_views(3, inter_view=True)
    shape = Shape(views, 128, 16, capacity, past=past, stored=capacity + spare, timed=timed)
    units, key = [unit for gop in planned(shape, steps) for unit in gop], 0
    assert_fits(shape, units)
    for unit in units:
        key = unit.frame if unit.key else key
        assert bool(used_frames(unit)) != unit.key
        assert unit.frame < key or all(frame >= key for frame in used_frames(unit))
        assert used_frames(unit) <= {each.frame for each in units if each.is_reference}


@given(STEPS, st.integers(1, 4), st.integers(1, 3))
def test_in_a_strict_pyramid_only_b_frames_depend_on_b_frames(steps, mini_gop, past):
    views = plan_views(2, inter_view=True)
    shape = Shape(views, 24, mini_gop, 3, past=past, stored=4, timed=True, strict=True, inter_view_b=False)
    gops, anchors = planned(shape, steps), []
    assert_fits(shape, [unit for gop in gops for unit in gop])
    for anchor, *between in gops:
        assert used_frames(anchor) <= set(anchors)
        for unit in between:
            assert all(anchors[-1] <= frame <= anchor.frame for frame in used_frames(unit))
            assert unit.retained >= anchor.retained | {anchor.frame}
            assert not unit.makes_room
            assert all(r.view == 1 for r in unit.pictures[1].list0)
        anchors.append(anchor.frame)


def test_a_strict_pyramid_leaves_p_frames_two_references():
    shape = Shape(plan_views(2, inter_view=True), 24, 4, 3, past=2, stored=4, timed=True, strict=True)
    assert [used_frames(gop[0]) for gop in planned(shape, [(3, "p")] * 3)[2:]] == [{0, 4}, {4, 8}]


@pytest.mark.parametrize(
    ("keyint", "bframes", "frames"), [(8, 7, 20), (15, 14, 31), (15, 0, 17), (10, 3, 26), (1, 0, 3)]
)
def test_a_controller_is_told_the_gop_that_it_gets(tmp_path, keyint, bframes, frames):
    seen = []

    class Watcher(Controller):
        def choose(self, picture):
            seen.append(picture)
            return 35

    encode(scene(31, 48, 32), tmp_path, rc=Watcher, keyint=keyint, bframes=bframes, frames=frames)
    base = [picture for picture in seen if picture.view == 0]
    assert [picture.frame for picture in base if picture.key] == list(range(0, frames, keyint))
    assert [layer for picture in base if picture.key for layer in picture.gop_layers] == [
        p.layer for p in base
    ]
    assert all(picture.gop_layers[picture.gop_position] == picture.layer for picture in base)


def key_frames(report):
    return sorted({picture.frame for picture in report.pictures if picture.key})


def test_a_cut_gets_a_key_frame_and_a_flash_does_not(tmp_path):
    first, second = scene(40), scene(40, seed=5)
    cut = [
        a[:21] + [frame._replace(y=frame.y[::-1]) for frame in b[21:]]
        for a, b in zip(first, second, strict=True)
    ]
    assert key_frames(encode(cut, tmp_path)) == [0, 21]
    flash = [[*view[:21], flat(235), *view[22:]] for view in first]
    assert key_frames(encode(flash, tmp_path)) == [0]


def test_the_hierarchy_is_deep_for_a_still_scene_and_shallow_for_a_changing_one(tmp_path):
    def anchors(views):
        return sum(p.layer == 0 and p.view == 0 for p in encode(views, tmp_path).pictures)

    random = np.random.default_rng(3)
    picture, drifting = np.full((28, 44), 128.0), []
    for _ in range(33):  # each frame is the last one plus fresh detail
        picture = picture + random.normal(0, 10, picture.shape)
        drifting.append(picture.clip(0, 255).astype(np.uint8).repeat(4, 0).repeat(4, 1))
    assert anchors([[view[0]] * 33 for view in scene(40)]) == 3
    assert anchors([drifting, drifting]) > 3


def test_a_shallow_hierarchy_pays_in_a_whip_pan(tmp_path):
    panorama = np.hstack([scene(1, seed=seed)[0][0].y for seed in range(6)])
    pan = [panorama[:, 48 * frame :][:, :176].copy() for frame in range(17)]
    chosen, deep = (encode([pan], tmp_path, qp=28, **fixed) for fixed in ({}, {"bframes": 15}))
    assert chosen.bits < deep.bits
    assert chosen.psnr > deep.psnr


def test_weights_pay_for_a_darker_camera_and_for_a_fade(tmp_path):
    left = scene(40)[0][:12]
    report = encode([left, [dimmed(frame, 0.75) for frame in left]], tmp_path, qp=26)
    assert report.views[1].bits < 0.15 * report.views[0].bits
    fading = [dimmed(left[0], 1 - frame / 16) for frame in range(12)]
    first, *rest = encode([fading], tmp_path, qp=26, bframes=0).pictures
    assert max(picture.bits for picture in rest) < 0.1 * first.bits


def test_a_source_of_p_frames_alone_is_followed_unless_bits_are_few(tmp_path):
    original = [
        [frame.y[144:].copy() for frame in scene(17, 320, 288, views=1)[0]]
    ]  # the ground, which moves
    compressed = {}
    for bframes in (0, 3):
        encode(original, tmp_path, qp=20, bframes=bframes)
        compressed[bframes] = [[frame for (frame,) in mvrc.read_views(tmp_path / "out.264")]]

    def has_b_frames(views, **settings):
        return any(picture.type == "B" for picture in encode(views, tmp_path, **settings).pictures)

    assert not has_b_frames(compressed[0])
    assert not has_b_frames(compressed[0], bitrate=300_000)
    assert has_b_frames(compressed[0], quality=38)
    assert has_b_frames(compressed[3])
    assert has_b_frames(original)
