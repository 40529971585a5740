"""The options that only `Auto` and its subclasses take."""

import math
from dataclasses import dataclass, field

from mvrc._h264.syntax.config import Hrd
from mvrc._lookahead.tuning import Tuning
from mvrc.rate._auto.model import BitModel, model_for
from mvrc.rate._auto.passes import Survey
from mvrc.rate._auto.samples import Samples
from mvrc.rate._interface import Stream


@dataclass(frozen=True, kw_only=True)
class AutoStream(Stream):
    constant_qp: bool = False  # `qp` is --qp, not --quality
    asymmetry: float = 0
    tuning: Tuning = field(default_factory=Tuning)

    never_above: bool = False  # the rate comes from --target-size
    hrd: Hrd | None = None  # the decoder's buffer
    view_hrds: tuple[Hrd, ...] = ()  # those that each view must keep by itself
    continued: bool = False  # another chunk follows, and must find the buffers as full as this one did
    max_picture_bits: float = math.inf

    first_pass: bool = False  # only the survey is kept
    survey: Survey | None = None  # from the pass before
    samples: Samples | None = None  # in its place
    findings: Survey = field(default_factory=Survey)  # which this pass fills in

    @property
    def model(self) -> BitModel:
        return model_for(self.tuning)
