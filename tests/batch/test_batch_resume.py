import json
import os
import signal

import psutil
import pytest
from titles import cued, outputs, stalled_process, start, statuses, wait_until, write_job_file, write_title

import mvrc


@pytest.fixture
def stalled(tmp_path):
    """A run that has stopped in the third of four chunks, its worker's id, and its job file."""
    settings, cue = cued(tmp_path, "stall", 18)
    jobs = [
        {"inputs": write_title(tmp_path / "long", 32), "chunk_frames": 8, "keyint": 8, **settings},
        {"inputs": write_title(tmp_path / "short"), "output": "short.mp4", "bitrate": "100k"},
    ]
    job_file = write_job_file(tmp_path / "jobs.toml", jobs)
    with start(job_file, "-o", tmp_path / "out", "--workers", 1) as process:
        try:
            yield process, stalled_process(cue), job_file
        finally:
            process.kill()


def has_ended(pid):
    try:
        return psutil.Process(pid).status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True


def unbroken(job_file):
    mvrc.encode_batch(job_file, job_file.parent / "unbroken", workers=2)
    return outputs(job_file.parent / "unbroken")


@pytest.mark.parametrize("how", ["SIGKILL", "SIGTERM"])
def test_a_killed_run_resumes_to_the_same_bytes(stalled, tmp_path, how):
    process, worker, job_file = stalled
    out = tmp_path / "out"
    os.kill(process.pid, getattr(signal, how, signal.SIGTERM))
    assert "Traceback" not in process.communicate()[1]
    wait_until(lambda: has_ended(worker))
    assert outputs(out) == {}

    first, second = sorted(out.rglob("[0-9]*.spool"))
    if how == "SIGTERM":
        second.write_bytes(second.read_bytes()[::-1])
    summary = mvrc.encode_batch(job_file, out, workers=1)
    assert statuses(summary) == ["encoded", "encoded"]
    assert (summary.jobs[0].chunks, summary.jobs[0].reused_chunks) == (4, 1 if how == "SIGTERM" else 2)
    assert outputs(out) == unbroken(job_file)
    assert not first.exists()
    assert {path.suffix for path in (out / ".mvrc").iterdir()} <= {".json", ".lock"}


def test_two_runs_share_the_work(stalled, tmp_path):
    first, _, job_file = stalled
    out = tmp_path / "out"
    with start(job_file, "-o", out, "--workers", 1, "--summary", tmp_path / "second.json") as second:
        assert any("Another run" in line for line in second.stderr)
        assert list(outputs(out)) == ["short.mp4"]
        (tmp_path / "cue.go").touch()
        first.communicate(), second.communicate()
    assert (first.returncode, second.returncode) == (0, 0)
    summaries = out / "mvrc-summary.json", tmp_path / "second.json"
    done = [[job["status"] for job in json.loads(path.read_text())["jobs"]] for path in summaries]
    assert done == [["encoded", "skipped"], ["skipped", "encoded"]]
    assert outputs(out) == unbroken(job_file)


def test_an_input_that_changes_meanwhile_is_not_published(stalled, tmp_path):
    process, _, _ = stalled
    write_title(tmp_path / "long", 32, seed=3)
    (tmp_path / "cue.go").touch()
    assert "the input changed" in process.communicate()[1]
    assert process.returncode == 1
    assert list(outputs(tmp_path / "out")) == ["short.mp4"]
