"""The picture encoder and the lookahead's kernels.

Methods that return a Job only start it. Those that return data wait for it, and meanwhile work on any job.
None holds the GIL while it computes.
"""

from collections.abc import Mapping, Sequence

import numpy as np
from numpy.typing import NDArray

LOAD_BINS: int
LOAD_OF_UNIT_COST: float
HIGHEST_LAMBDA_QP: float

_Plane = NDArray[np.uint8]
_Floats = NDArray[np.float32]
_Weights = list[tuple[int, int]]

class Job:
    @property
    def seconds(self) -> float: ...

class Input(Job): ...
class Source(Input): ...
class Masking(Job): ...
class MotionField(Job): ...
class Estimate(Job): ...
class Picture(Job): ...
class QpControl: ...

class Effort:
    def __init__(self, fields: Mapping[str, float]) -> None: ...

class Session:
    def __init__(
        self,
        *,
        width: int,
        height: int,
        threads: int,
        slice_rows: Sequence[int],
        max_up: int,
        max_down: int,
        tracing: bool,
    ) -> None: ...
    def close(self) -> None: ...
    def cancel(self, job: Job) -> None: ...
    def trace(
        self,
    ) -> tuple[list[tuple[bool, list[tuple[int, int]], list[float]]], list[tuple[bool, int, float]]]:
        """Jobs as (analysis, inputs and leads, step times); the caller's events as (waits, job, own time)."""

    def load(self, y: _Plane, u: _Plane, v: _Plane) -> Source: ...
    def match(
        self, picture: Source, reference: Source, reach: tuple[int, int], weighted: bool, good_enough: int
    ) -> MotionField:
        """At a quarter of the size."""

    def refine(self, picture: Source, reference: Source, coarse: MotionField) -> MotionField:
        """At half the size: one vector a macroblock."""

    def estimate(
        self, picture: Source, links: Sequence[tuple[Source, MotionField, bool]], *, coarse: bool
    ) -> Estimate:
        """Each link is a reference, the field to it, and whether it is in list 1."""

    def costs(self, estimate: Estimate) -> tuple[int, int]:
        """With its references, and intra only."""

    def masking(
        self,
        picture: Source,
        other: Source | None,
        disparity: MotionField | None,
        *,
        contrast: float,
        ceiling: float,
        binocular: float,
        luma_weight: float,
        contrast_gain: float,
        contrast_reach: float,
    ) -> Masking: ...
    def mean_offset(self, masking: Masking) -> float: ...
    def luma(self, picture: Source) -> _Plane: ...
    def importance(
        self,
        window: Sequence[tuple[Estimate, Sequence[int], Masking | None, float]],
        *,
        qp: float,
        strength: float,
        residual_scale: float,
        intra_share: float,
        pair_share: float,
    ) -> tuple[_Floats, NDArray[np.uint8], NDArray[np.int32]]:
        """QP offsets, loads and their histogram, a row for each picture. See importance.hpp."""

    def filter(
        self,
        picture: Source,
        neighbours: Sequence[tuple[Source, MotionField]],
        *,
        strength: float,
        tolerance: float,
    ) -> Input: ...
    def planned_qp(
        self,
        qps: _Floats,
        *,
        highest: float,
        flexible: bool,
        expected_bits: _Floats | None,
        bits: tuple[float, float],
        shifts: tuple[float, float],
    ) -> QpControl: ...
    def quadratic_qp(
        self,
        complexity: NDArray[np.float64],
        *,
        target_bits: float,
        qp: int,
        x1: float,
        x2: float,
        header_bits: float,
        qp_range: int,
    ) -> QpControl: ...
    def encode(
        self,
        original: Source,
        input: Input,
        masking: Masking | None,
        lists: Sequence[Sequence[tuple[Picture, MotionField | None, float, bool]]],
        qp_control: QpControl,
        effort: Effort,
        *,
        large_modes_only: NDArray[np.bool_] | None,
        referenced: bool,
        keeps_details: bool,
    ) -> Picture:
        """A list entry is a picture, vectors to start from, their scale, and whether it is inter-view."""

    def result(
        self, picture: Picture
    ) -> tuple[list[tuple[int, int, bytes, int]], tuple[_Weights, _Weights], int, int, int, int]:
        """Slices, weights, texture bits, and the sums of QP, absolute residual and squared luma error."""

    def reconstruction(self, picture: Picture) -> tuple[_Plane, _Plane, _Plane]: ...
    def details(self, picture: Picture) -> tuple[NDArray[np.int32], _Plane]:
        """The fields of MacroblockCost for each macroblock, and the luma prediction."""

def simd_level() -> str: ...
def check_kernels(rounds: int, timed: bool) -> dict[str, dict[str, tuple[bool, float]]]:
    """By level and kernel: whether it equals its scalar definition, and nanoseconds a call."""
