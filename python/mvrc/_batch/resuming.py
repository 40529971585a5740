"""Going on with a title that another release of mvrc began.

The chunks of a stream share its parameter sets, so the remaining ones are coded under those of the first.
"""

from collections.abc import Iterable
from dataclasses import replace
from pathlib import Path

from mvrc._encoding.job import Job
from mvrc._encoding.settings import Settings
from mvrc._h264.syntax.config import Coding
from mvrc._h264.writing.spool import read_coding


def is_reusable(spool: Path, settings: Settings) -> bool:
    """Release 0.1.0 broke Blu-ray's rules of prediction, so its chunks are coded again."""
    return not settings.bluray or read_coding(spool) is not None


def resumed(job: Job, spools: Iterable[Path]) -> Job:
    """`spools` are the chunks that earlier runs have left."""
    first = next((spool for spool in spools if is_reusable(spool, job.settings)), None)
    if first is None:
        return job
    config = job.config.with_coding(read_coding(first) or _first_release_coding(job))
    shape = replace(
        job.shape,
        mini_gop=config.max_mini_gop,
        capacity=config.max_references,
        stored=config.stored_frames,
        past=min(job.shape.past, config.max_references),
    )
    return replace(job, config=config, shape=shape)


def _first_release_coding(job: Job) -> Coding:
    """What release 0.1.0 chose for these settings. Its spools do not say, so none of this may change."""
    settings, views = job.settings, len(job.config.views)

    def stored(references: int) -> int:
        return references + max(min(references - 2, 3) if job.config.hrd else 0, views > 1)

    most = max(count for count in range(3, 7) if stored(count) <= job.limits.room)
    bframes = job.controller.bframes if settings.bframes is None else settings.bframes
    if bframes is None:
        bframes = min(16, 2**most) - 1 if job.auto else 0
    mini_gop = min(bframes + 1, job.shape.keyint)
    past = 2 if settings.preset in ("slow", "exhaustive") else 1
    references = max(2, min(most, (mini_gop - 1).bit_length() + past))
    qp = 30 if settings.quality is None else settings.quality + 5
    return {
        "max_references": references,
        "stored_frames": stored(references),
        "reorder_frames": min((mini_gop - 1).bit_length(), references - 1),
        "max_mini_gop": mini_gop,
        "slices": job.config.slices,
        "default_list_sizes": ((past, 1), (past + settings.inter_view, 1)),
        "initial_qp": min(51, round(qp if settings.qp is None else settings.qp + 3)),
        "weighted_p": True,
        "weighted_b": True,
    }
