"""Feeds a pool with the tasks of many jobs. One job's failure stays its own."""

import time
from collections import deque
from collections.abc import Callable, Iterable
from concurrent.futures import FIRST_COMPLETED, CancelledError, Future, wait
from contextlib import suppress
from dataclasses import dataclass, field
from itertools import count
from pathlib import Path
from typing import Any

from mvrc._batch.pools import Capacity, Pool
from mvrc._batch.steps import BatchJob, Steps, Task
from mvrc._batch.summary import JobResult
from mvrc._batch.tasks import Failure, Order, Piece, perform
from mvrc._errors import MvrcError

_ATTEMPTS = 3
_TICK_SECONDS = 0.25
_MOST_CROWDING = 4  # threads to a core, while the last tasks run


@dataclass(frozen=True)
class Listener:
    progress: Callable[[int, int], None] = lambda done, total: None
    job_ended: Callable[[JobResult], None] = lambda result: None
    remark: Callable[[str], None] = lambda text: None


@dataclass(eq=False)
class _Flow:
    job: BatchJob
    steps: Steps
    results: list[Any] = field(default_factory=list)
    unfinished: int = 0
    ended: bool = False


@dataclass(eq=False)
class _Ticket:
    flow: _Flow
    index: int
    task: Task
    beat: Path
    deaths: int = 0


class Dispatch:
    """Jobs start in the order given, and only as slots come free, so that few locks are held at once."""

    def __init__(self, pool: Pool, jobs: Iterable[tuple[BatchJob, Steps]], listener: Listener) -> None:
        self._pool, self._listener = pool, listener
        self._flows = [_Flow(*job) for job in jobs]
        self._waiting = deque(self._flows)
        self._locked_out: list[_Flow] = []
        self._ready: deque[_Ticket] = deque()
        self._retries: deque[_Ticket] = deque()
        self._running: dict[Future[Any], _Ticket] = {}
        self._serial = count()
        self._remarks: set[str] = set()
        self._done = 0.0

    def run(self) -> None:
        tick = 0.0
        try:
            while self._waiting or self._locked_out or self._ready or self._retries or self._running:
                self._fill(self._pool.capacity())
                if self._running:
                    for future in wait(self._running, _TICK_SECONDS, FIRST_COMPLETED).done:
                        self._collect(future)
                elif self._locked_out:
                    self._remark("Another run is writing some of these outputs; waiting for it.")
                    time.sleep(_TICK_SECONDS)
                if time.monotonic() >= tick:
                    tick = time.monotonic() + _TICK_SECONDS
                    self._waiting.extend(self._locked_out)
                    self._locked_out.clear()
                    self._tell_progress()
            self._tell_progress()
        except MvrcError as error:  # the pool itself is lost
            for flow in self._flows:
                self._end(flow, Failure.of(error))
        except BaseException:
            self._pool.shutdown()  # first, so that no worker writes into a folder that is being cleared
            raise
        finally:
            for flow in self._flows:
                flow.steps.close()

    def _fill(self, capacity: Capacity) -> None:
        if not capacity.slots:
            self._remark("The cluster has no workers; waiting for one.")
        # A cluster with no workers still gets a task, which is what makes an adaptive one grow.
        while len(self._running) < max(1, capacity.slots):
            # One retry at a time, so that the task which kills workers cannot take another down with it.
            retrying = self._retries and not any(ticket.deaths for ticket in self._running.values())
            if queue := self._retries if retrying else self._ready:
                if not (ticket := queue.popleft()).flow.ended:
                    self._submit(ticket, capacity)
            elif self._waiting:
                self._advance(self._waiting.popleft(), None)
            else:
                return

    def _submit(self, ticket: _Ticket, capacity: Capacity) -> None:
        job, threads = ticket.flow.job, capacity.threads
        if len(self._waiting) + len(self._ready) < capacity.slots:  # cores are about to fall idle
            sharers = 1 + len(self._running) + len(self._waiting) + len(self._ready)
            threads = min(capacity.cores, _MOST_CROWDING * threads * max(1, capacity.slots // sharers))
        order = Order(
            request=job.request,
            fingerprint=job.fingerprint,
            workplace=job.state.workplace,
            threads=job.request.settings.threads or threads,
            beat=ticket.beat,
            writes=ticket.task.writes,
        )
        self._running[self._pool.submit(perform, ticket.task.function, order, *ticket.task.arguments)] = (
            ticket
        )

    def _collect(self, future: Future[Any]) -> None:
        ticket = self._running.pop(future)
        flow = ticket.flow
        if flow.ended:
            return
        try:
            result = future.result()
        except CancelledError:
            result = Failure("the scheduler dropped the task; check the cluster, and run again to resume")
        except Exception as error:
            result = Failure.of(error)
            if self._pool.is_death(error):
                ticket.deaths += 1
                if ticket.deaths < _ATTEMPTS:
                    self._remark(f"A worker died on {flow.job.request.output.name}; trying again.")
                    self._retries.append(ticket)
                    return
                result = Failure("its worker died at every try; if memory ran out, use fewer --workers")
        if isinstance(result, Failure):
            self._end(flow, result)
            return
        flow.job.work = max(0.0, flow.job.work - ticket.task.work)
        self._done += 0 if isinstance(result, Piece) and result.reused else ticket.task.work
        flow.results[ticket.index] = result
        flow.unfinished -= 1
        if not flow.unfinished:
            self._advance(flow, flow.results)

    def _advance(self, flow: _Flow, results: list[Any] | None) -> None:
        try:
            step = next(flow.steps) if results is None else flow.steps.send(results)
        except StopIteration:
            self._end(flow)
        except (MvrcError, OSError) as error:
            self._end(flow, Failure.of(error))
        else:
            flow.results, flow.unfinished = [None] * len(step), len(step)
            scratch = flow.job.state.workplace.scratch
            for index, task in enumerate(step):
                self._ready.append(_Ticket(flow, index, task, scratch / f"{next(self._serial)}.progress"))
            if not step:
                self._locked_out.append(flow)

    def _end(self, flow: _Flow, failure: Failure | None = None) -> None:
        if flow.ended:
            return
        flow.ended = True
        flow.steps.close()
        if failure:
            flow.job.fail(failure)
        self._listener.job_ended(flow.job.result)

    def _tell_progress(self) -> None:
        under_way = 0.0
        for ticket in self._running.values():
            with suppress(OSError, ValueError):  # not written yet, or being written
                under_way += ticket.task.work * float(ticket.beat.read_text("ascii"))
        left = sum(flow.job.work for flow in self._flows if not flow.ended)
        self._listener.progress(round(self._done + under_way), round(self._done + max(left, under_way)))

    def _remark(self, text: str) -> None:
        if text not in self._remarks:
            self._remarks.add(text)
            self._listener.remark(text)
