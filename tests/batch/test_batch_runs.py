import json
import os
import shutil

import pytest
from titles import cued, outputs, statuses, write_title

import mvrc
from mvrc._cli import run


@pytest.fixture
def clips(tmp_path):
    write_title(tmp_path / "in" / "a")
    write_title(tmp_path / "in" / "more" / "[b]", frames=7, seed=1)
    return tmp_path / "in"


def test_a_folder_is_mirrored_with_the_bytes_of_single_encodes(clips, tmp_path):
    calls = []
    summary = mvrc.encode_batch(
        clips, tmp_path / "out", qp=30, reports=True, progress=lambda *c: calls.append(c)
    )
    report = mvrc.encode(sorted((clips / "more" / "[b]").iterdir()), tmp_path / "single.mkv", qp=30)
    written = outputs(tmp_path / "out")
    assert sorted(written) == ["a.mkv", "a.mkv.json", "more/[b].mkv", "more/[b].mkv.json"]
    assert written["more/[b].mkv"] == (tmp_path / "single.mkv").read_bytes()
    job = summary.jobs[1]
    assert (job.frames, job.views, job.psnr, job.bytes) == (7, 2, report.psnr, len(written["more/[b].mkv"]))
    saved = mvrc.Report.load(job.output + ".json")
    assert (saved.output, saved.pictures) == (job.output, report.pictures)
    assert calls == sorted(calls)
    assert calls[-1][0] == calls[-1][1] > 0


def test_bad_inputs_stop_no_other_job(clips, tmp_path, capsys):
    (clips / "broken.mp4").write_bytes(b"not video" * 99)
    out = tmp_path / "out"
    assert run(["batch", str(clips), "-o", str(out), "--dry-run"]) == 2
    assert not out.exists()
    assert "1 failed, 2 planned" in capsys.readouterr().out

    assert run(["batch", str(clips), "-o", str(out), "--format", "264"]) == 2
    printed = capsys.readouterr()
    assert "mvrc: error: broken.264: " in printed.err
    assert "more/[b].264  encoded" in printed.out.replace(os.sep, "/")
    assert sorted(outputs(out)) == ["a.264", "more/[b].264"]
    document = json.loads((out / "mvrc-summary.json").read_text())
    assert (document["format"], document["format_version"]) == ("mvrc-batch-summary", 1)
    assert [job["status"] for job in document["jobs"]] == ["encoded", "failed", "encoded"]
    assert "broken.mp4" in document["jobs"][1]["error"]


def test_only_what_changed_is_done_again(tmp_path):
    jobs = [{"inputs": write_title(tmp_path / name), "output": name, "qp": 30} for name in "abcdef"]
    out = tmp_path / "out"
    first = mvrc.encode_batch(jobs, out, workers=1)
    before = outputs(out)
    again = mvrc.encode_batch(jobs, out, workers=2, threads=2, overwrite=True)
    assert statuses(again) == ["skipped"] * 6
    assert again.jobs[0].psnr == first.jobs[0].psnr

    jobs[0]["qp"] = 31
    times = [path.stat().st_mtime_ns for path in jobs[1]["inputs"]]
    for path, time in zip(write_title(tmp_path / "b", seed=5), times, strict=True):
        os.utime(path, ns=(time, time))  # other pictures, of the same size and date
    (out / "c.mkv").unlink()
    (out / "d.mkv").write_bytes(before["d.mkv"][::-1])
    shutil.copyfile(out / "e.mkv", tmp_path / "copy")
    (tmp_path / "copy").replace(out / "e.mkv")
    assert statuses(mvrc.encode_batch(jobs, out, workers=1)) == ["encoded"] * 4 + ["skipped"] * 2
    assert [name for name, data in sorted(outputs(out).items()) if data != before[name]] == ["a.mkv", "b.mkv"]


def test_a_file_that_no_batch_wrote_is_kept(clips, tmp_path):
    out = tmp_path / "out"
    out.mkdir()
    (out / "a.mkv").write_text("mine")
    (failed,) = mvrc.encode_batch(clips, out, workers=1).failed
    assert "--overwrite" in failed.error
    assert (out / "a.mkv").read_text() == "mine"
    with pytest.raises(mvrc.InputError, match="already exists"):
        mvrc.encode_batch([], out, summary=out / "a.mkv")
    assert statuses(mvrc.encode_batch(clips, out, workers=1, overwrite=True)) == ["encoded", "skipped"]

    write_title(tmp_path / "elsewhere" / "a", seed=2)
    assert "--overwrite" in mvrc.encode_batch(tmp_path / "elsewhere", out).failed[0].error

    (record,) = (out / ".mvrc").glob("*.json")
    record.write_text('{"format_version": 2}')
    assert "newer mvrc" in mvrc.encode_batch(clips, out).failed[0].error


def test_dying_workers_and_faulty_controllers_stop_no_other_job(tmp_path):
    inputs = write_title(tmp_path / "in")
    acts = ("die", "die always", "raise")
    jobs = [{"inputs": inputs, "output": act, **cued(tmp_path, act, 2)[0]} for act in acts]
    jobs += [{"inputs": inputs, "output": "plain"}, {"inputs": tmp_path / "missing.mp4"}]
    summary = mvrc.encode_batch(jobs, tmp_path / "out", workers=2)
    assert statuses(summary) == ["encoded", "failed", "failed", "encoded", "failed"]
    assert (tmp_path / "cue").exists()
    died, raised, missing = summary.failed
    assert "worker died" in died.error
    assert "no such QP" in raised.error
    assert (died.bad_input, missing.bad_input) == (False, True)
    assert sorted(outputs(tmp_path / "out")) == ["die.mkv", "plain.mkv"]


def test_a_controller_needs_no_module(tmp_path):
    class Flat(mvrc.rate.Controller):
        def choose(self, picture):
            return 40

    inputs = write_title(tmp_path / "in")
    mvrc.encode_batch([{"inputs": inputs, "output": "a.264"}], tmp_path, rc=Flat)
    mvrc.encode(inputs, tmp_path / "b.264", rc=Flat)
    assert (tmp_path / "a.264").read_bytes() == (tmp_path / "b.264").read_bytes()


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("", "give -o DIR"),
        ("-o out --workers 0", "--workers is 0"),
        ("-o out --workers 2 --scheduler tcp://127.0.0.1:1", "leave --workers out"),
        ("-o out --qp 20 --bitrate 1M", "both set the rate"),
        ("-o out --rc nothing", "--rc is 'nothing'"),
    ],
)
def test_a_bad_option_is_one_line(clips, tmp_path, monkeypatch, capsys, arguments, message):
    monkeypatch.chdir(tmp_path)
    assert run(["batch", str(clips), *arguments.split()]) == 2
    (line,) = capsys.readouterr().err.splitlines()
    assert message in line
    assert not (tmp_path / "out").exists()
