"""Runs the lookahead on short stretches all over a title, so that one pass knows what is to come."""

from contextlib import closing
from dataclasses import replace

import numpy as np

from mvrc._encoding.job import Job
from mvrc._encoding.picture_coder import PictureCoder
from mvrc._encoding.pipeline import Pipeline, open_session
from mvrc.rate._auto.model import model_for
from mvrc.rate._auto.samples import SAMPLE_QP, Samples, curves_of_sample

_LEAST_FRAMES = 8  # after a sample's key frame; or a whole mini-GOP
_SAMPLED_SHARE = 0.08  # of the title
_LEAD_IN_SHARE = 0.4  # the frames that are decoded only to reach the samples, against the title's
_MOST_SAMPLES = 100
# A window's last frame counts as much reused. A sample has no other P frame, so in full that overrates it.
_UNSEEN_REUSE = 0.4


def sample_title(job: Job) -> Samples | None:
    """None where samples would tell nothing, or cost too much."""
    source, video = job.source, job.config.format
    if not (job.auto and job.bitrate and source.rereadable and source.seeks) or job.settings.cbr:
        return None
    length, first = 1 + max(job.shape.mini_gop, _LEAST_FRAMES), job.analysis.frames
    unseen = (source.frames or 0) - first
    spacing = max(length / _SAMPLED_SHARE, source.lead_in / _LEAD_IN_SHARE)
    count = min(int(unseen / spacing), _MOST_SAMPLES)
    if count < 1:
        return None
    middles = [first + unseen * (2 * index + 1) // (2 * count) for index in range(count)]
    analysis = replace(job.analysis, frames=length)
    tuning = replace(job.tuning, filter_layers=0, unseen_share=_UNSEEN_REUSE * job.tuning.unseen_share)
    curves = []
    with closing(open_session(job.config, tuning, job.limits.max_vertical_mv, job.threads)) as session:
        coder = PictureCoder(session, job.config, job.effort, None)
        for start in (middle - length // 2 for middle in middles):
            pipeline = Pipeline(session, coder, job.shape, analysis, tuning, start)
            # The lookahead reads a little further than it plans, and must not find an end there.
            frames = source.read(start, start + 3 * length)
            pictures = pipeline.preview(frames, SAMPLE_QP, (video.mb_height, video.mb_width))
            curves.append(curves_of_sample(pictures, model_for(tuning)))
    return Samples(middles, np.array(curves))
