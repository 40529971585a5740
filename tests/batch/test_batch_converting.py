"""A batch with --to."""

import json
from concurrent.futures import ThreadPoolExecutor

import av
import pytest
from titles import outputs, scene, statuses, write_title

import mvrc
from mvrc._batch import converting_tasks
from mvrc._batch.api import plan_batch
from mvrc._batch.pools import Capacity
from mvrc._cli import run


def test_a_library_is_converted_once(tmp_path, capsys):
    library, out = tmp_path / "rips", tmp_path / "out"
    mvrc.encode(write_title(tmp_path / "views"), library / "films" / "rip.mkv", preset="fast")
    write_title(library / "pair")
    write_title(library / "flat")[1].unlink()
    arguments = ["batch", str(library), "-o", str(out), "--to", "spatial", "--fov", "80", "--workers", "1"]
    assert run([*arguments, "--threads", "1"]) == 2
    assert "2 encoded, 1 failed" in capsys.readouterr().out
    alone = mvrc.convert(library / "films" / "rip.mkv", tmp_path / "a.mov", to="spatial", fov=80, threads=1)
    written = outputs(out)
    assert sorted(written) == ["films/rip.mov", "pair.mov"]
    assert written["films/rip.mov"] == (tmp_path / "a.mov").read_bytes()

    again = mvrc.encode_batch(library, out, to="spatial", fov=80, workers=1)
    assert statuses(again) == ["skipped", "failed", "skipped"]
    assert (again.jobs[0].frames, again.jobs[0].bitrate, again.jobs[0].notes) == (
        4,
        alone.bitrate,
        alone.notes,
    )
    changed = mvrc.encode_batch(library, out, to="spatial", fov=81, workers=1, dry_run=True)
    assert statuses(changed) == ["planned", "failed", "planned"]


def pictures(path):
    """Each one's time and samples, of both layers where there are two."""
    with av.open(str(path)) as container:
        container.streams.video[0].codec_context.options = {"view_ids": "-1", "err_detect": "explode"}
        return [(round(25 * frame.time), frame.to_ndarray().tobytes()) for frame in container.decode(video=0)]


def test_chunks_join_into_the_pictures_of_their_encoders(tmp_path):
    inputs = write_title(tmp_path / "in", 18)
    kinds = {"a.mkv": {"to": "sbs"}, "b.mp4": {"to": "tb", "codec": "hevc"}, "c.mov": {"to": "spatial"}}
    kinds["d.mkv"] = {"to": "half-sbs", "codec": "av1", "preset": "fastest"}
    jobs = [{"inputs": inputs, "output": name, **options} for name, options in kinds.items()]
    jobs += [{"inputs": inputs, "output": "rate.mkv", "to": "sbs", "bitrate": "80k"}]
    jobs += [{"inputs": inputs, "output": "mvc.mkv", "preset": "fast"}]
    summary = mvrc.encode_batch(jobs, tmp_path / "out", chunk_frames=9, workers=1, threads=1)
    assert [(job.status, job.chunks) for job in summary.jobs] == [("encoded", n) for n in (2, 2, 2, 2, 1, 2)]
    assert any("starts again" in note for note in summary.jobs[4].notes)

    views = scene(64, 48, 18, seed=0)
    for name, options in kinds.items():
        expected = []
        for first in (0, 9):
            chunk = [view[first : first + 9] for view in views]
            mvrc.convert(chunk, tmp_path / name, threads=1, overwrite=True, **options)
            expected += [(first + time, samples) for time, samples in pictures(tmp_path / name)]
        assert pictures(tmp_path / "out" / name) == expected, name


@pytest.fixture
def run_here(monkeypatch):
    """Runs a batch's tasks in this process, where a test can reach them."""

    class Inline(ThreadPoolExecutor):
        def expect(self, threads): ...

        def capacity(self):
            return Capacity(1, 1, 1)

        def is_death(self, error):
            return False

    monkeypatch.setattr("mvrc._batch.api.open_pool", lambda *_: Inline(1))


def test_a_stopped_conversion_goes_on_from_its_chunks(tmp_path, monkeypatch, run_here):
    jobs, out = [{"inputs": write_title(tmp_path / "in", 16), "output": "a"}], tmp_path / "out"
    options = {"to": "spatial", "chunk_frames": 4, "preset": "fastest"}
    with monkeypatch.context() as patch:
        patch.setattr(converting_tasks, "join_spools", lambda *_: 1 / 0)
        assert statuses(mvrc.encode_batch(jobs, out, **options)) == ["failed"]
    assert outputs(out) == {}
    damaged, of_another_encoder, *_ = sorted(out.rglob("*.spool"))
    damaged.write_bytes(damaged.read_bytes()[:-1])
    note = of_another_encoder.with_suffix(".json")
    note.write_text(json.dumps(json.loads(note.read_text()) | {"headers": "other"}))

    (job,) = mvrc.encode_batch(jobs, out, **options).jobs
    assert (job.status, job.chunks, job.reused_chunks) == ("encoded", 4, 2)
    mvrc.encode_batch(jobs, tmp_path / "unbroken", **options)
    assert outputs(out) == outputs(tmp_path / "unbroken")
    assert not list(out.rglob("*.spool"))


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"codec": "hevc"}, "--codec belongs to a conversion; give --to"),
        ({"to": "sbs", "qp": 20}, "--qp belongs to MVC output"),
        ({"to": "sbs", "inter_view": False}, "--no-inter-view belongs to MVC output"),
        ({"to": "sbs", "reports": True}, "--reports belongs to MVC output"),
        ({"to": "sbs", "format": "264"}, "a.264 has no known output extension"),
        ({"to": "spatial", "format": "mkv"}, "a.mkv cannot hold spatial video"),
        ({"format": "mov"}, "a.mov has no known extension for MVC"),
    ],
)
def test_an_option_of_the_other_command_is_refused(tmp_path, options, message):
    with pytest.raises(mvrc.InputError, match=message):
        plan_batch([{"inputs": "a.mp4"}], tmp_path / "out", options, summary=None)
