from pathlib import Path

import numpy as np
import pytest
from titles import outputs, scene, write_views

import mvrc
from mvrc._batch.chunks import Allowance, cut
from mvrc._encoding.job import prepare
from mvrc._encoding.settings import Settings
from mvrc._pictures.frames import Frame

FRAMES, CHUNK = 144, 48
MODES = {
    "rate.264": {"bitrate": "80k"},
    "buffer.264": {"bitrate": "80k", "maxrate": "90k", "bufsize": "30k"},
    "cbr.264": {"bitrate": "80k", "cbr": True, "bufsize": "30k"},
    "size.mkv": {"target_size": "70kB"},
    "quality.mp4": {"quality": 26},
    "paper.264": {"bitrate": "80k", "rc": "ubrc"},
}


@pytest.fixture(scope="module")
def title(tmp_path_factory):
    return write_views(tmp_path_factory.mktemp("title"), scene(128, 80, FRAMES))


@pytest.fixture(scope="module")
def encoded(title, tmp_path_factory):
    folder = tmp_path_factory.mktemp("chunked")
    jobs = [{"inputs": title, "output": name, **settings} for name, settings in MODES.items()]
    summary = mvrc.encode_batch(jobs, folder, workers=2, chunk_frames=CHUNK, keyint=24, reports=True)
    assert [(job.error, job.chunks) for job in summary.jobs] == [(None, 3)] * len(MODES)
    return folder


def frame_errors(stream):
    source = zip(*scene(128, 80, FRAMES), strict=True)
    frames = zip(mvrc.read_views(stream), source, strict=True)
    return np.array(
        [np.mean([(a.y - b.y.astype(float)) ** 2 for a, b in zip(*i, strict=True)]) for i in frames]
    )


@pytest.mark.parametrize("name", MODES)
def test_chunks_join_into_the_stream_that_was_coded(encoded, name):
    found = mvrc.verify(encoded / name)
    assert (found.frames, found.maxrate is not None) == (FRAMES, name in ("buffer.264", "cbr.264"))
    psnr = 10 * np.log10(255**2 / frame_errors(encoded / name).mean())
    assert psnr == pytest.approx(mvrc.Report.load(encoded / f"{name}.json").psnr)


@pytest.mark.parametrize("name", ["rate.264", "buffer.264", "cbr.264"])
def test_the_total_hits_its_rate(encoded, name):
    assert 8 * (encoded / name).stat().st_size * 25 / FRAMES == pytest.approx(80_000, rel=0.003)


def test_a_target_size_is_kept(encoded):
    assert 69_000 < (encoded / "size.mkv").stat().st_size <= 70_000


def test_quality_shows_no_step_that_one_encode_lacks(encoded, title, tmp_path):
    mvrc.encode(title, tmp_path / "whole.264", bitrate="80k", keyint=24, passes=2)
    loss = 10 * np.log10(frame_errors(encoded / "rate.264") / frame_errors(tmp_path / "whole.264"))
    for join in range(CHUNK, FRAMES, CHUNK):
        assert abs(loss[join - 24 : join].mean() - loss[join : join + 24].mean()) < 1


def test_bytes_do_not_depend_on_the_workers(encoded, title, tmp_path):
    job = {"inputs": title, "output": "size.mkv", **MODES["size.mkv"]}
    mvrc.encode_batch([job], tmp_path, workers=1, threads=3, chunk_frames=CHUNK, keyint=24)
    assert outputs(tmp_path)["size.mkv"] == outputs(encoded)["size.mkv"]


def test_bits_go_to_the_chunks_that_need_them(tmp_path):
    views = scene(128, 80, FRAMES)
    black = Frame(
        *(np.full_like(plane, level) for plane, level in zip(views[0][0], (16, 128, 128), strict=True))
    )
    inputs = write_views(
        tmp_path / "in", [[black] * CHUNK + view[:CHUNK] + [black] * CHUNK for view in views]
    )
    (job,) = mvrc.encode_batch([{"inputs": inputs}], tmp_path, bitrate="50k", chunk_frames=CHUNK).jobs
    assert abs(job.rate_error) < 0.003


@pytest.mark.parametrize(
    ("frames", "chunk_frames", "options", "starts"),
    [
        (1535, None, {}, [0]),
        (2600, None, {}, [0, 1024, 2048]),
        (2600, None, {"keyint": 250}, [0, 1250]),
        (4000, None, {"maxrate": "1M", "bufsize": "5M"}, [0, 2048]),
        (4000, 0, {}, [0]),
        (25, 10, {}, [0, 10, 20]),
        (1, 10, {}, [0]),
    ],
)
def test_where_a_title_is_cut(frames, chunk_frames, options, starts):
    views = [[view[0]] * frames for view in scene(64, 48, 1)]
    job = prepare(views, Path("unwritten.264"), Settings.parse(options), overwrite=True)
    assert cut(job, chunk_frames) == tuple(zip(starts, [*starts[1:], frames], strict=True))


def test_a_miss_is_made_up_by_the_fewest_chunks_that_can():
    asked = [1000, 40_000, 30_000, 29_000]
    free = Allowance(100_000, None, file_bytes=None)
    assert free.correct(asked, [900, *asked[1:]]) == {}
    assert free.correct(asked, [0, *asked[1:]]) == {1: 41_000}
    assert free.correct(asked, [3800, *asked[1:]]) == {1: 38_400, 2: 28_800}
    assert Allowance(100_000, [40_000] * 4, file_bytes=None).correct(asked, [0, *asked[1:]]) == {2: 31_000}
    assert Allowance(100_000, None, file_bytes=13_000).correct(asked, [1100, *asked[1:]]) == {1: 39_900}


def test_a_target_size_is_kept_through_many_cuts(tmp_path):
    shots = [scene(128, 80, 8, seed=seed) for seed in range(12)]
    inputs = write_views(
        tmp_path / "in", [[frame for shot in shots for frame in shot[view]] for view in (0, 1)]
    )
    (job,) = mvrc.encode_batch([{"inputs": inputs}], tmp_path, target_size="60kB", chunk_frames=CHUNK).jobs
    assert 59_000 < Path(job.output).stat().st_size <= 60_000
