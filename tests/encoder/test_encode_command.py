import json

import numpy as np
import pytest

import mvrc
from mvrc._cli import run
from mvrc._containers.y4m import ViewWriter
from mvrc._pictures.frames import VideoFormat
from mvrc.rate import Bits, Controller
from scenes import FPS, encode, scene


@pytest.fixture
def views(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    with ViewWriter(tmp_path, VideoFormat(176, 112, FPS), 2) as writer:
        for frame in zip(*scene(12), strict=True):
            writer.write(frame)
    return ["view0.y4m", "view1.y4m"]


def test_encode_prints_each_view_and_writes_its_report(views, tmp_path, capsys):
    assert run(["encode", *views, "-o", "out.264", "--bitrate", "200k", "--report", "out.json"]) == 0
    report = mvrc.Report.load("out.json")
    printed = capsys.readouterr().out
    assert all(f"{view.psnr:.2f} dB" in printed for view in report.views)
    assert sum(picture.bits for picture in report.pictures) == 8 * (tmp_path / "out.264").stat().st_size
    assert report.inputs == views
    assert json.loads((tmp_path / "out.json").read_text())["format_version"] == 1


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ("--bitrate 1M --qp 20", "both set the rate"),
        ("--bitrate fast", "--bitrate"),
        ("--bitrate 2MB", "counts bytes"),
        ("--qp 52", "0 to 51"),
        ("--quality nan", "0 to 51"),
        ("--keyint 0", "--keyint"),
        ("--keyint x", "--keyint"),
        ("--bframes 16", "0 to 15"),
        ("--threads 0", "--threads"),
        ("--preset quick", "medium, slow"),
        ("--rc x264", "choose from auto"),
        ("--rc nowhere:Class", "cannot import"),
        ("--rc g012", "needs a rate"),
        ("--rc g012 --bitrate 1M --passes 2", "only with --rc auto"),
        ("--cbr", "give --bitrate"),
        ("--passes 2", "give --bitrate"),
        ("--bufsize 1M", "give --maxrate"),
        ("--bitrate 2M --maxrate 1M", "below --bitrate"),
        ("--maxrate 1M --bufsize 1k", "under one frame"),
        ("--maxrate 1k --bufsize 1100", "raise --maxrate"),
        ("--slices 8", "1 to 7"),
        ("--report out.264", "two outputs"),
        ("--report view0.y4m --overwrite", "also an input"),
        ("--recon . --overwrite", "also an input"),
    ],
)
def test_an_impossible_option_is_one_line_and_writes_nothing(views, tmp_path, capsys, options, cause):
    assert run(["encode", *views, "-o", "out.264", *options.split()]) == 2
    (line,) = capsys.readouterr().err.splitlines()
    assert cause in line
    assert sorted(path.name for path in tmp_path.iterdir()) == views


def test_a_pipe_is_refused_for_two_passes_before_any_work(tmp_path):
    read = []
    views = [(read.append(frame) or frame for frame in view) for view in scene(12)]
    with pytest.raises(mvrc.InputError, match="twice"):
        encode(views, tmp_path, bitrate="200k", passes=2)
    assert len(read) <= 2


def test_a_users_class_is_found_in_the_working_folder(views, tmp_path):
    (tmp_path / "my_control.py").write_text(
        "from mvrc.rate import Controller\n"
        "class Mine(Controller):\n"
        "    def choose(self, picture):\n"
        "        return int(self.stream.options['qp']) + picture.view\n"
    )
    arguments = ["--rc", "my_control:Mine", "--rc-option", "qp=33", "--report", "out.json"]
    assert run(["encode", *views, "-o", "out.264", *arguments]) == 0
    assert [view.qp for view in mvrc.Report.load("out.json").views] == [33, 34]


@pytest.mark.parametrize("decision", [None, 60, float("nan"), "20", np.zeros((2, 2)), Bits(float("inf"))])
def test_a_wrong_decision_is_refused_by_name(tmp_path, decision):
    class Wrong(Controller):
        def choose(self, picture):
            return decision

    with pytest.raises(mvrc.InputError, match=r"Wrong\.choose returned"):
        encode(scene(12), tmp_path, rc=Wrong)
    assert not list(tmp_path.iterdir())


def test_bit_targets_are_met(tmp_path):
    class Even(Controller):
        def choose(self, picture):
            return Bits(9000)

    assert all(p.bits == pytest.approx(9000, rel=0.03) for p in encode(scene(12), tmp_path, rc=Even).pictures)


def test_bjnd_fast_modes_touch_only_the_dependent_views_b_frames(tmp_path):
    def sizes(**settings):
        return [(p.view, p.layer, p.bits) for p in encode(scene(12), tmp_path, qp=24, **settings).pictures]

    changed = set(sizes()) - set(sizes(fast_modes="bjnd", bjnd_threshold=255))
    assert changed
    assert all(view == 1 and layer > 0 for view, layer, _ in changed)
    assert sizes(fast_modes="bjnd", bjnd_threshold=0) == sizes()


def test_asymmetry_stops_at_the_binocular_threshold(tmp_path):
    def gap(qp, asymmetry):
        left, right = encode(scene(12), tmp_path, qp=qp, bframes=0, keyint=1, asymmetry=asymmetry).views
        return right.qp - left.qp

    assert gap(24, 3) == 3
    assert gap(40, 12) == pytest.approx(17.35 - 0.3265 * 40, abs=0.5)
