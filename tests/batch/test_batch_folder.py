import pytest

import mvrc
from mvrc._batch.api import plan_batch


def plan(tmp_path, names, output="out", **options):
    root = tmp_path / "in"
    for name in names.split():
        (root / name).parent.mkdir(parents=True, exist_ok=True)
        (root / name).touch()
    return plan_batch(root, tmp_path / output, options, summary=None)


def jobs(tmp_path, names, output="out", **options):
    return {
        request.output.relative_to(tmp_path / output).as_posix(): " ".join(
            path.relative_to(tmp_path / "in").as_posix() for path in request.inputs
        )
        for request in plan(tmp_path, names, output, **options).requests
    }


@pytest.mark.parametrize(
    ("views", "output"),
    [
        ("a/view0.mkv a/view1.mkv a/view2.mkv a/view10.mkv", "a.mkv"),
        ("left.mp4 right.mp4", "in.mkv"),
        ("x/trip_L.MP4 x/trip_R.mp4", "x/trip.mkv"),
        ("trip-left-eye.mov trip-right-eye.mov", "trip.mkv"),
        ("tripLeft.mov tripRight.mov", "trip.mkv"),
        ("trip(L).mov trip(R).mov", "trip.mkv"),
        ("L_trip.mov R_trip.mov", "trip.mkv"),
        ("Left.Behind_L.avi Left.Behind_R.avi", "Left.Behind.mkv"),
        ("left/day1/a.mp4 right/day1/a.mp4", "day1/a.mkv"),
        ("left/a_L.mp4 right/a_R.mp4", "a.mkv"),
        ("rig_cam1.y4m rig_cam2.y4m", "rig.mkv"),
    ],
)
def test_views_become_one_job(tmp_path, views, output):
    assert jobs(tmp_path, views) == {output: views}


@pytest.mark.parametrize(
    "names",
    [
        "clip1.mp4 clip2.mp4",
        "preview1.mp4 preview2.mp4",
        "cut_v1.mp4 cut_v2.mp4",
        "pool.mp4 poor.mp4",
        "turn_left.SBS.mp4 turn_right.SBS.mp4",
        "a_L.mp4 b_R.mp4",
    ],
)
def test_other_files_stand_alone(tmp_path, names):
    assert sorted(jobs(tmp_path, names).values()) == names.split()


def test_eyes_pair_before_cameras(tmp_path):
    found = jobs(tmp_path, "cam1_L.mp4 cam1_R.mp4 cam2_L.mp4 cam2_R.mp4")
    assert found == {"cam1.mkv": "cam1_L.mp4 cam1_R.mp4", "cam2.mkv": "cam2_L.mp4 cam2_R.mp4"}


def test_image_sequences(tmp_path):
    cameras = [
        "a/left/",
        "a/right/",
        "k/image_02/data/",
        "k/image_03/data/",
        "packed/f",
        "b/left_",
        "b/right_",
    ]
    names = " ".join(f"{camera}{frame}.png" for camera in cameras for frame in (1, 2))
    assert jobs(tmp_path, names + " art/cover.jpg art/back.jpg") == {
        "a.mkv": "a/left a/right",
        "b.mkv": "b/left_%d.png b/right_%d.png",
        "k.mkv": "k/image_02/data k/image_03/data",
        "packed.mkv": "packed",
    }


def test_strays_are_passed_over(tmp_path):
    names = "a.mp4 a.srt shot1.jpg shot2.jpg ._a.mp4 .cache/b.mp4 __MACOSX/c.mp4 d.264 d.mvc"
    names += " old/.mvrc/x old/a.mkv"
    assert jobs(tmp_path, names) == {"a.mkv": "a.mp4", "d.mkv": "d.264"}
    assert [path.name for path in plan(tmp_path, "").passed_over] == [
        "a.srt",
        "shot1.jpg",
        "shot2.jpg",
        "old",
    ]


def test_inputs_of_one_name_get_different_outputs(tmp_path):
    assert jobs(tmp_path, "a.mp4 a.mov a.mov.avi", format="mp4") == {
        "a.mp4.mp4": "a.mp4",
        "a.mov-2.mp4": "a.mov",
        "a.mov.mp4": "a.mov.avi",
    }


def test_a_layout_is_only_for_packed_files(tmp_path):
    requests = plan(tmp_path, "a_L.mp4 a_R.mp4 cam1.mp4 cam2.mp4", layout="sbs").requests
    assert [request.settings.layout for request in requests] == [None, "sbs", "sbs"]
    assert "--layout is not applied" in requests[0].notes[-1]


def test_an_output_folder_inside_the_input_is_not_read(tmp_path):
    assert jobs(tmp_path, "a.mp4 done/a.mkv", output="in/done") == {"a.mkv": "a.mp4"}


def test_a_link_back_up_is_not_followed(tmp_path):
    plan(tmp_path, "x/a.mp4")
    try:
        (tmp_path / "in/x/up").symlink_to(tmp_path / "in", target_is_directory=True)
    except OSError:
        pytest.skip("no symbolic links here")
    assert jobs(tmp_path, "") == {"x/a.mkv": "x/a.mp4"}


@pytest.mark.parametrize(
    ("names", "output", "message"),
    [
        ("a.mp4", "in", "both the input and the output folder"),
        ("a.mkv in/a.mp4", "", "both an input and an output"),
        ("a.mp4", "in/a.mp4", "is a file"),
        ("notes.txt", "out", "holds no video"),
    ],
)
def test_refusals(tmp_path, names, output, message):
    with pytest.raises(mvrc.InputError, match=message):
        plan(tmp_path, names, output)
