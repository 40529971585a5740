"""mvrc compare and mvrc report, end to end."""

import base64
import csv
import json
import sys
from fractions import Fraction
from html.parser import HTMLParser
from statistics import fmean
from xml.etree import ElementTree

import pytest

import mvrc
from mvrc._cli import run
from mvrc._containers.y4m import ViewWriter
from mvrc._encoding.presets import PRESETS
from mvrc._encoding.tunes import TUNES
from mvrc._pictures.frames import VideoFormat
from mvrc._pictures.synthetic import stereo_scene
from mvrc._study import metrics
from mvrc._study.methods import choose_methods
from mvrc.rate import Controller

MARKUP = "&lt;b&gt;.y4m" if sys.platform == "win32" else "<script>alert(1)<b>.y4m"
NAMES = ["=cmd.y4m", MARKUP]
SCENE = stereo_scene(160, 64, 10)


class Page(HTMLParser):
    def __init__(self, path):
        super().__init__()
        self.tags, self.text, self.sources = set(), "", []
        self.feed(path.read_text(encoding="utf-8"))

    def handle_starttag(self, tag, attributes):
        self.tags.add(tag)
        self.sources += [value for name, value in attributes if name in ("src", "href")]

    def handle_data(self, data):
        self.text += data

    def images(self, kind):
        assert all(source.startswith("data:image/") for source in self.sources)
        return [base64.b64decode(source.split(",")[1]) for source in self.sources if kind in source[:20]]

    def chart_text(self):
        return " ".join(text for svg in self.images("svg") for text in ElementTree.fromstring(svg).itertext())


def csv_rows(path):
    with path.open(encoding="utf-8", newline="") as file:
        return list(csv.DictReader(file))


@pytest.fixture(autouse=True)
def _inputs(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    with ViewWriter(tmp_path, VideoFormat(160, 64, Fraction(25)), 2) as writer:
        for frame in zip(*SCENE, strict=True):
            writer.write(frame)
    for path, name in zip(writer.paths, NAMES, strict=True):
        path.rename(name)


def test_compare_writes_consistent_files_and_keeps_names_as_text(tmp_path, capsys):
    methods = ["sbrc", "qp", "symmetric+shares=3:1+keyint=5", "x264"]
    assert run(["compare", *NAMES, "-o", "out", "--methods", ",".join(methods), "--qps", "24,34"]) == 0
    printed = capsys.readouterr().out
    result = json.loads((tmp_path / "out/compare.json").read_text())
    assert (result["format_version"], result["anchor"], result["inputs"]) == (1, "sbrc", NAMES)
    runs = {(each["method"], each["point"]): each for each in result["runs"]}
    assert list(runs) == [(method, point) for method in methods for point in (0, 1)]
    for (method, point), each in runs.items():
        assert each["bitrate"] == pytest.approx(sum(each["frame_bits"]) * 2.5)
        assert each["qv"] == pytest.approx((2 * each["view_psnr"][0] + each["view_psnr"][1]) / 3)
        assert each["ipsnr"] > each["psnr"] > 25 and 0.7 < each["ssim"] < 1
        assert each["texture_kept"] == pytest.approx(min(map(fmean, each["frame_texture"])))
        assert f"chroma {each['chroma_psnr']:.2f} dB   texture {each['texture_kept']:.2f}" in printed
        if method != "qp":
            assert each["target_bitrate"] == pytest.approx(runs["qp", point]["bitrate"], abs=1)
    assert (runs["sbrc", 0]["keyint"], runs[methods[2], 0]["keyint"]) == (15, 5)
    assert (
        result["deltas"][1]["bd_rate"]["psnr"] > 0 > result["deltas"][1]["bd_psnr"]
    )  # thrice the key frames

    rows = csv_rows(tmp_path / "out/compare.csv")
    for name in ("psnr", "chroma_psnr", "texture_kept", "texture_change"):
        assert [float(row[name]) for row in rows] == [each[name] for each in runs.values()]
    by_chroma = result["deltas"][1]["bd_rate"]["chroma_psnr"]
    assert float(csv_rows(tmp_path / "out/bd.csv")[1]["bd_rate_chroma_psnr"]) == by_chroma
    assert f"{by_chroma:+.1f}% by chroma PSNR" in printed
    assert rows[0]["inputs"].startswith("'=cmd")
    page = Page(tmp_path / "out/index.html")
    assert MARKUP in page.text and not page.tags & {"script", "b"}
    assert len(page.images("png")) == 2 * 2 * 5 * 2 * 5  # rates, places, methods and original, views, frames
    assert all(word in page.chart_text() for word in ("IPSNR", "Chroma", "Texture change", "Buffer", "x264"))


def test_compare_takes_arrays_and_classes_and_scores_what_a_decoder_gives(tmp_path):
    class Fixed(Controller):
        def choose(self, picture):
            return 30

    Fixed.__name__ = r"_$\bad{$<i>"
    result = mvrc.compare(
        [iter(view) for view in SCENE], "out", methods=[Fixed], bitrates=["1M"], vmaf=False, fps=25
    )
    report = mvrc.encode(SCENE, "alone.264", rc=Fixed, bitrate="1M", fps=25)
    (only,) = result.runs
    assert (only.bitrate, only.psnr, only.vmaf) == (
        pytest.approx(report.bitrate, rel=0.01),
        pytest.approx(report.psnr),
        None,
    )
    decoded = list(zip(*mvrc.read_views("alone.264"), strict=True))
    assert only.ssim == pytest.approx(metrics.ssim(SCENE, decoded))
    assert only.chroma_psnr == pytest.approx(metrics.chroma_psnr(SCENE, decoded))
    assert (only.texture_kept, only.texture_change) == pytest.approx(metrics.texture(SCENE, decoded))
    assert Fixed.__name__ in Page(tmp_path / "out/index.html").chart_text()


@pytest.mark.parametrize(("name", "choices"), [("preset", PRESETS), ("tune", TUNES)])
def test_x264_has_a_counterpart_of_every_choice(name, choices):
    for choice in choices:
        (method,) = choose_methods(["x264"], 2, {name: choice})
        assert getattr(method._x264_settings(1), name) or choice == "perceptual"  # x264's default


@pytest.mark.parametrize("views", [1, 3])
def test_compare_copes_with_one_tiny_frame_of_any_view_count(views):
    layout = "mono" if views == 1 else None
    result = mvrc.compare(
        stereo_scene(16, 16, 1, views=views), "out", methods=["qp", "jnd"], qps=[30], layout=layout
    )
    assert [(len(each.view_psnr), each.qv, each.vmaf) for each in result.runs] == [(views, None, None)] * 2
    assert result.deltas[0].bd_psnr is None and any("VMAF" in note for note in result.notes)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (["--methods", "qp,nothing"], "nothing"),
        (["--methods", "qp,"], "no name"),
        (["--methods", "sbrc+keyint=long"], "keyint=long"),
        (["--methods", "x264+shares=2:1"], "shares"),
        (["--methods", "x264", "--preset", "quick"], "quick"),
        (["--bitrates", "fast"], "--bitrates"),
        (["--qps", "20,99"], "--qps"),
        (["--methods", "g012", "--qps", "20", "--bitrates", "1M"], "--qps"),
        (["--methods", "qp,rrq", NAMES[0]], "views"),
    ],
)
def test_compare_refuses_before_it_runs_anything(tmp_path, capsys, options, message):
    assert run(["compare", *NAMES, "-o", "out", *options]) == 2
    out, error = capsys.readouterr()
    assert message in error and error.count("\n") == 1 and not out
    assert not (tmp_path / "out").exists()


@pytest.mark.parametrize("command", [["compare", *NAMES, "-o", "out"], ["report", "any.json"]])
def test_a_missing_extra_is_named(monkeypatch, capsys, command):
    monkeypatch.setitem(sys.modules, "matplotlib", None)
    assert run(command) == 2
    assert "study extra" in capsys.readouterr().err


def test_report_shows_one_encode_with_its_trace(tmp_path):
    report = mvrc.encode(NAMES, "out.264", bitrate="200k", rc="ubrc", report="out.json")
    assert run(["report", "out.json"]) == 0
    page = Page(tmp_path / "out.html")
    assert MARKUP in page.text and not page.tags & {"script", "b"}
    assert f"{report.psnr:.2f}" in page.text
    assert all(word in page.chart_text() for word in ("PSNR", "QP", "target_buffer", "eta"))
    assert run(["report", "out.json"]) == 2
    assert run(["report", "out.json", "-o", "out.json", "--overwrite"]) == 2


@pytest.mark.parametrize(
    "damage", [{"fps": 0}, {"bits": "many"}, {"views": []}, {"settings": 3}, {"format": "x"}]
)
def test_a_damaged_report_is_refused(tmp_path, damage):
    mvrc.encode(NAMES, "out.264", bitrate="200k", rc="ubrc", frames=2, report="out.json")
    path = tmp_path / "out.json"
    path.write_text(json.dumps(json.loads(path.read_text()) | damage))
    assert run(["report", "out.json"]) == 2
    assert not (tmp_path / "out.html").exists()
