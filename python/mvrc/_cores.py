import os
from dataclasses import dataclass, replace
from typing import Annotated

from mvrc._options import Options, whole

_THREADS = whole(1, 256, "Threads to use.", "every core; in a batch, a job's share of them")


def available_cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


@dataclass(frozen=True, kw_only=True)
class ThreadOptions(Options):
    heading = "Options"

    threads: Annotated[int | None, replace(_THREADS, changes_output=False)] = None
