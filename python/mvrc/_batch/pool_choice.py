"""The pool that --workers or --scheduler asks for."""

from mvrc._batch.cluster import ClusterPool
from mvrc._batch.pools import LocalPool, Pool
from mvrc._errors import InputError

_MOST_WORKERS = 1024


def open_pool(workers: int | None, scheduler: str | None) -> Pool:
    if scheduler is not None:
        if workers is not None:
            raise InputError("with --scheduler the cluster has its own workers; leave --workers out")
        return ClusterPool(scheduler)
    if workers is not None and not (str(workers).isdecimal() and 1 <= int(workers) <= _MOST_WORKERS):
        raise InputError(f"--workers is {workers!r}; give a whole number from 1 to {_MOST_WORKERS}")
    return LocalPool(None if workers is None else int(workers))
