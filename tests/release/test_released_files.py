"""What release 0.1.0 stored opens whole. A failure here asks for a migration, never for new files."""

import json
import os
import shutil
from dataclasses import asdict
from pathlib import Path

import pytest
from make_files import INPUT_TIME, STREAMS, VIEWS, view_digests

import mvrc
from mvrc._batch.fingerprint import fingerprint
from mvrc._batch.request import Request, parse_layers
from mvrc._cli import run

FILES = Path(__file__).parent / "files"
FACTS = json.loads((FILES / "facts.json").read_text())


@pytest.fixture
def files(tmp_path, monkeypatch):
    monkeypatch.chdir(shutil.copytree(FILES, tmp_path / "files"))
    for view in VIEWS:
        os.utime(view, (INPUT_TIME, INPUT_TIME))


def stored(path):
    return json.loads(Path(path).read_text())


def holds(today, released):
    """Whether a document of today has every field of a released one, with the same type."""
    if isinstance(released, dict):
        return all(name in today and holds(today[name], each) for name, each in released.items())
    if isinstance(released, list):
        return all(map(holds, today, released))
    kinds = {type(each) for each in (today, released) if each is not None}
    return len(kinds) < 2 or kinds == {int, float}


@pytest.mark.parametrize("name", STREAMS)
def test_a_stream_verifies_and_gives_the_same_pictures(name):
    assert mvrc.verify(FILES / name).views == STREAMS[name][0]
    assert view_digests(FILES / name) == FACTS["views"][name]


def test_a_stream_is_an_input(files):
    assert mvrc.encode("stereo.mkv", "again.264", preset="fast").frames == 24


def test_a_report_loads_whole_and_makes_a_page(files):
    released, loaded = stored("report.json"), asdict(mvrc.Report.load("report.json"))
    for name in ("views", "pictures"):
        pairs = zip(released.pop(name), loaded[name], strict=True)
        assert all(old.items() <= new.items() for old, new in pairs)
    del released["format"], released["format_version"]
    assert {name: loaded[name] for name in released} == released
    assert run(["report", "report.json"]) == 0
    assert "stereo.264" in Path("report.html").read_text(encoding="utf-8")


def test_finished_jobs_stay_finished(files):
    released = stored("finished/mvrc-summary.json")
    summary = mvrc.encode_batch("jobs.toml", "finished", workers=1)
    assert [job.status for job in summary.jobs] == ["skipped"] * 3
    for job, old in zip(summary.jobs, released["jobs"], strict=True):
        assert (job.bytes, job.psnr, job.chunks) == (old["bytes"], old["psnr"], old["chunks"])
    assert holds(stored("finished/mvrc-summary.json"), released)


FINGERPRINTS = {  # of a job with no inputs, at 1M
    "auto": "30cfb460c6176a69090ae3a17aaa49da",
    "g012": "b2eaee248cc641c32b33d6319b301b85",
    "jnd": "7a07b7ea500b7ab6788cb903e84ccceb",
    "sbrc": "768b3655504088a9feb9a4c66429fa70",
    "ubrc": "481dc646583e4a202af9ba5ea6866ec5",
    "iubrc": "29be03ef4275125f6dfa1b72a3bd03b1",
    "rrq": "3cd4bf800abe00b0b752ffc800183dc3",
    "symmetric": "4dafb5e1870bcfd4be449e9d5875024b",
}


@pytest.mark.parametrize("rc", FINGERPRINTS)
def test_a_job_keeps_its_fingerprint_under_each_controller(rc):
    settings, options = parse_layers({"rc": rc, "bitrate": "1M"})
    request = Request(inputs=(), output=Path("a.mkv"), settings=settings, options=options)
    assert fingerprint(request) == FINGERPRINTS[rc]


def test_interrupted_jobs_resume_from_their_chunks(files):
    summary = mvrc.encode_batch("jobs.toml", "interrupted", workers=1)
    assert [job.status for job in summary.jobs] == ["encoded"] * 3
    _, quality, rate = summary.jobs
    assert (quality.reused_chunks, quality.chunks) == (2, 3)
    assert view_digests(quality.output, 16) == FACTS["first two chunks"]
    assert rate.reused_chunks
    assert rate.rate_error == pytest.approx(0, abs=0.01)
    assert all(mvrc.verify(job.output).frames == 24 for job in summary.jobs)


def test_a_comparison_has_the_fields_that_readers_know(files):
    mvrc.compare(VIEWS, "compared", methods=["qp", "auto"], qps=[28, 36], frames=8, vmaf=False)
    today, released = stored("compared/compare.json"), stored("compare.json")
    assert today["format"] == released["format"]
    assert holds(today, released)
