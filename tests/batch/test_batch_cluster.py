import logging
import socket
from concurrent.futures import ThreadPoolExecutor

import psutil
import pytest
from distributed import LocalCluster
from titles import cued, outputs, stalled_process, statuses, wait_until, write_title

import mvrc
from mvrc._batch import cluster


def local_cluster(workers):
    return LocalCluster(
        n_workers=workers,
        threads_per_worker=1,
        host="127.0.0.1",
        dashboard_address=None,
        # Dask serves HTTP even with no dashboard, and by default on every interface.
        scheduler_kwargs={"dashboard": False, "dashboard_address": "127.0.0.1:0"},
        worker_dashboard_address=None,
        silence_logs=logging.CRITICAL,
    )


def test_a_cluster_that_loses_a_worker_gives_the_bytes_of_the_local_pool(tmp_path):
    settings, cue = cued(tmp_path, "stall", 10)
    inputs = write_title(tmp_path / "in", 32)
    jobs = [
        {"inputs": inputs, "output": "killed.mkv", **settings},
        {"inputs": inputs, "output": "chunked.mp4", "bitrate": "60k", "chunk_frames": 16, "keyint": 16},
        {"inputs": tmp_path / "missing.mp4"},
    ]
    with local_cluster(2) as dask, ThreadPoolExecutor(1) as background:
        run = background.submit(mvrc.encode_batch, jobs, tmp_path / "dask", scheduler=dask.scheduler_address)
        victim = stalled_process(cue)
        assert victim in [nanny.pid for nanny in dask.workers.values()]
        psutil.Process(victim).kill()
        assert statuses(run.result()) == ["encoded", "encoded", "failed"]
    mvrc.encode_batch(jobs, tmp_path / "local")
    assert outputs(tmp_path / "dask") == outputs(tmp_path / "local")


def test_a_lost_scheduler_fails_the_jobs(tmp_path):
    jobs = [{"inputs": write_title(tmp_path / "in")}]
    with ThreadPoolExecutor(1) as background:
        with local_cluster(0) as dask:
            run = background.submit(mvrc.encode_batch, jobs, tmp_path, scheduler=dask.scheduler_address)
            wait_until(lambda: dask.scheduler.tasks)
        (failed,) = run.result().failed
    assert "scheduler" in failed.error


def test_an_address_where_no_scheduler_answers(tmp_path, monkeypatch):
    monkeypatch.setattr(cluster, "_CONNECT_SECONDS", 0.3)
    with socket.socket() as unused:
        unused.bind(("127.0.0.1", 0))
        with pytest.raises(mvrc.InputError, match="no Dask scheduler answers"):
            mvrc.encode_batch([], tmp_path, scheduler=f"tcp://127.0.0.1:{unused.getsockname()[1]}")
