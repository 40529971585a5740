"""A Dask cluster as a pool. Dask places the tasks, and moves those of a worker that dies."""

import time
from collections import Counter
from collections.abc import Callable
from concurrent.futures import Future
from typing import Any

from mvrc._batch.pools import Capacity, Pool, load_tasks
from mvrc._cores import available_cores
from mvrc._errors import InputError, MvrcError

_CONNECT_SECONDS = 10
_RECOUNT_SECONDS = 2  # workers come and go


class ClusterPool(Pool):
    def __init__(self, address: str) -> None:
        try:
            import distributed
        except ImportError as error:
            raise InputError('--scheduler needs Dask; install it with pip install ".[cluster]"') from error
        self._dask: Any = distributed
        self._lost = MvrcError(f"the scheduler at {address} is gone; restart it and run again to resume")
        try:
            self._client = self._dask.Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
        except (OSError, ValueError, TypeError, RuntimeError, AssertionError) as error:
            raise InputError(
                f"no Dask scheduler answers at {address!r}; give its address as tcp://HOST:PORT"
            ) from error
        self._executor = self._client.get_executor(pure=False)
        self._cores: dict[str, int] = {}  # by worker
        self._capacity, self._recount = Capacity(0, 1, 1), 0.0
        self._loading: list[Future[Any]] = []  # Dask drops a task whose future is gone

    def warm_up(self) -> None:
        self._loading = [self.submit(load_tasks) for _ in range(self.capacity().slots)]

    def capacity(self) -> Capacity:
        self._check_link()
        if time.monotonic() >= self._recount:
            self._capacity = self._count()
            self._recount = time.monotonic() + _RECOUNT_SECONDS
        return self._capacity

    def _check_link(self) -> None:
        if self._client.status != "running":
            raise self._lost

    def _count(self) -> Capacity:
        """Each of Dask's worker threads is a slot. Threads are planned for the most crowded machine."""
        try:
            slots = self._client.nthreads()
            if new := [worker for worker in slots if worker not in self._cores]:
                answers = self._client.run(available_cores, workers=new, on_error="ignore")
                self._cores |= {worker: answers.get(worker, 1) for worker in new}
        except (OSError, AttributeError) as error:  # the client drops its scheduler when the link breaks
            raise self._lost from error
        hosts = {worker: worker.rpartition(":")[0] for worker in slots}
        crowd = Counter[str]()
        for worker, count in slots.items():
            crowd[hosts[worker]] += count
        threads = min((self._cores[worker] // crowd[hosts[worker]] for worker in slots), default=1)
        cores = min((self._cores[worker] for worker in slots), default=1)
        return Capacity(crowd.total(), max(1, threads), cores)

    def is_death(self, error: BaseException) -> bool:
        return isinstance(error, self._dask.KilledWorker)

    def submit(self, fn: Callable[..., Any], /, *args: Any, **kwargs: Any) -> Future[Any]:
        self._check_link()
        # Dask would look inside the arguments for its own collections, and rebuild them.
        future: Future[Any] = self._executor.submit(_Call(fn, args, kwargs))
        return future

    def shutdown(self, wait: bool = True, *, cancel_futures: bool = False) -> None:
        self._client.close()


class _Call:
    __name__ = "mvrc"  # the task's name in Dask's logs and dashboard

    def __init__(self, function: Callable[..., Any], args: Any, kwargs: Any) -> None:
        self._function, self._args, self._kwargs = function, args, kwargs

    def __call__(self) -> Any:
        return self._function(*self._args, **self._kwargs)
