"""The executors that run tasks: what any must offer, and the one for processes on this machine."""

import gc
import os
import signal
import threading
from abc import ABC, abstractmethod
from collections.abc import Callable
from concurrent.futures import Executor, Future
from contextlib import suppress
from importlib import import_module
from multiprocessing import Pipe
from typing import Any, NamedTuple

import psutil
from loky import BrokenProcessPool, ProcessPoolExecutor

from mvrc._cores import available_cores

_EARLY_WORKERS = 2  # started before the jobs are counted
_WORKER_BYTES = 1 << 30  # a job's peak, for 1080p stereo
_WORKER_ENVIRONMENT = {
    "OPENBLAS_NUM_THREADS": "1",
    "PYTHONFAULTHANDLER": "",  # the run reports a crash, in one line
    "LOKY_MAX_MEMORY_LEAK_SIZE": str(1 << 40),  # or loky would take a job's pictures for a leak
}


class Capacity(NamedTuple):
    slots: int  # tasks that can run at once
    threads: int  # each one's share of the cores
    cores: int  # of one machine


class Pool(Executor, ABC):
    """An executor that outlives its workers, and tells how much it can take."""

    @abstractmethod
    def warm_up(self) -> None:
        """Has workers load the encoder meanwhile, as that takes as long as the run's own start."""

    def expect(self, threads: int) -> None:
        """No job asks for fewer threads than this."""

    @abstractmethod
    def capacity(self) -> Capacity: ...

    @abstractmethod
    def is_death(self, error: BaseException) -> bool:
        """Whether a future's error says that its worker died."""


def load_tasks() -> None:
    import_module("mvrc._batch.encoding_tasks")


def _default_workers(threads: int) -> int:
    return max(1, min(available_cores() // threads, int(psutil.virtual_memory().total) // _WORKER_BYTES))


class LocalPool(Pool):
    """One executor for each process, because a death breaks every task of the executor that it is in.

    They are loky's, which unlike the standard ones need no `__main__` guard in the caller's script.
    """

    def __init__(self, workers: int | None) -> None:
        self._asked, self._workers = workers, workers or _default_workers(1)
        self._lanes: dict[Any, Future[Any] | None] = {}
        self._lifeline, self._held_end = Pipe(duplex=False)

    def warm_up(self) -> None:
        for _ in range(min(self._workers, _EARLY_WORKERS)):
            self._new_lane().submit(load_tasks)

    def expect(self, threads: int) -> None:
        self._workers = self._asked or _default_workers(threads)

    def capacity(self) -> Capacity:
        cores = available_cores()
        return Capacity(self._workers, max(1, cores // self._workers), cores)

    def is_death(self, error: BaseException) -> bool:
        return isinstance(error, BrokenProcessPool)

    def submit(self, fn: Callable[..., Any], /, *args: Any, **kwargs: Any) -> Future[Any]:
        """Takes at most `capacity().slots` unfinished tasks."""
        while True:
            lane = next((lane for lane, task in self._lanes.items() if not task or task.done()), None)
            lane = lane or self._new_lane()
            try:
                future: Future[Any] = lane.submit(fn, *args, **kwargs)
            except BrokenProcessPool:
                del self._lanes[lane]
                continue
            self._lanes[lane] = future
            return future

    def _new_lane(self) -> Any:
        lane = ProcessPoolExecutor(
            1, initializer=_start_worker, initargs=(self._lifeline,), env=_WORKER_ENVIRONMENT
        )
        self._lanes[lane] = None
        return lane

    def shutdown(self, wait: bool = True, *, cancel_futures: bool = False) -> None:
        """Ends the workers at once: whatever they have not finished, the next run does."""
        self._held_end.close()
        for lane in self._lanes:
            lane.shutdown(wait=wait)
        self._lifeline.close()


def _start_worker(lifeline: Any) -> None:
    """The worker ends when the run's end of the pipe closes, as it does even if the run is killed."""

    def watch() -> None:
        with suppress(EOFError, OSError):
            lifeline.recv_bytes()
        os._exit(0)

    signal.signal(signal.SIGINT, signal.SIG_IGN)  # the run answers Ctrl-C for all
    threading.Thread(target=watch, daemon=True).start()
    gc.disable()  # imports make no garbage, and what they make need never be searched for any
    load_tasks()
    gc.freeze()
    gc.enable()
