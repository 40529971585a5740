"""How far an encode's work divides: its task times on one thread, replayed on any number of cores."""

import heapq
import time
from pathlib import Path
from tempfile import TemporaryDirectory
from unittest.mock import patch

from mvrc import _core
from mvrc._encoding.api import run_job
from mvrc._encoding.job import prepare
from mvrc._encoding.settings import Settings


def _job(footage, folder, **options):
    views, fps = footage
    return prepare(
        views, Path(folder) / "out.264", Settings.parse({"fps": fps, "threads": 1} | options), overwrite=True
    )


def traced_encode(footage, **options):
    traces = []

    class Traced(_core.Session):
        def __init__(self, **keywords):
            super().__init__(**keywords | {"tracing": True})

        def close(self):
            traces.append(self.trace())
            super().close()

    with TemporaryDirectory() as folder, patch.object(_core, "Session", Traced):
        run_job(_job(footage, folder, **options))
    return traces[-1]


def python_share(footage):
    """The time of a whole encode on one thread that is spent outside the core's calls."""
    inside = [0.0]

    class Timed(_core.Session):
        def __getattribute__(self, name):
            method = super().__getattribute__(name)

            def call(*arguments, **keywords):
                start = time.perf_counter()
                result = method(*arguments, **keywords)
                inside[0] += time.perf_counter() - start
                return result

            return call

    with TemporaryDirectory() as folder, patch.object(_core, "Session", Timed):
        seconds = run_job(_job(footage, folder)).seconds
    return 1 - inside[0] / seconds


def replay(trace, cores):
    """The wall time under the scheduler's rules. The caller's own work takes one core while it lasts."""
    jobs, events = trace
    done, running, queue = [0] * len(jobs), set(), []
    finishing = []  # (time, job), with -1 for the caller
    now, position, caller_busy = 0.0, 0, False

    def ready(job):
        _, inputs, _ = jobs[job]
        return job not in running and all(
            done[i] >= min(done[job] + lead, len(jobs[i][2])) for i, lead in inputs
        )

    awaited = None
    while position < len(events) or finishing:
        if awaited is not None and done[awaited] == len(jobs[awaited][2]):
            awaited = None
        if not caller_busy and awaited is None and position < len(events) and len(finishing) < cores:
            heapq.heappush(finishing, (now + events[position][2], -1))
            caller_busy = True
        for job in queue:
            if len(finishing) >= cores:
                break
            if ready(job):
                running.add(job)
                heapq.heappush(finishing, (now + jobs[job][2][done[job]], job))
        now, job = heapq.heappop(finishing)
        if job >= 0:
            running.remove(job)
            done[job] += 1
            if done[job] == len(jobs[job][2]):
                queue.remove(job)
            continue
        waits, job, _ = events[position]
        position, caller_busy = position + 1, False
        if waits:
            awaited = job
        else:
            queue.append(job)
            queue.sort(key=lambda each: (not jobs[each][0], each))
    return now


def simulated_speedup(footage, cores, **options):
    jobs, events = trace = traced_encode(footage, threads=cores, **options)
    serial = sum(sum(job[2]) for job in jobs) + sum(event[2] for event in events)
    return serial / replay(trace, cores)
