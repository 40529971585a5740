"""The picture encoder and the lookahead's kernels.

Methods that return a Task only start it. Those that return data wait for it, and meanwhile work on any task.
None holds the GIL while it computes.
"""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

COST_BINS: int
LOG_OF_UNIT_COST: float
HIGHEST_LAMBDA_QP: float

_Plane = NDArray[np.uint8]
_Floats = NDArray[np.float32]
_Weights = list[tuple[int, int]]

class Task:
    @property
    def seconds(self) -> float: ...

class Input(Task): ...
class Source(Input): ...
class Masking(Task): ...
class MotionField(Task): ...
class Estimate(Task): ...

class PictureTask(Task):
    def shelve(self) -> None:
        """Frees most of a finished picture's memory until its next use. No running task may read it."""

class QpControl: ...

class Effort:
    def __init__(self, declared: object) -> None: ...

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
        chroma_qp_offset: int,
        deblock_offset: int,
        scaling_lists: Sequence[Sequence[int]],  # 4×4 luma, chroma and 8×8 luma; each empty for flat
        tuning: object,
        tracing: bool,
    ) -> None: ...
    def close(self) -> None: ...
    def cancel(self, task: Task) -> None: ...
    def trace(
        self,
    ) -> tuple[list[tuple[bool, list[tuple[int, int]], list[float]]], list[tuple[bool, int, float]]]:
        """Tasks as (analysis, inputs and leads, step times); caller's events as (waits, task, own time)."""

    def load(self, y: _Plane, u: _Plane, v: _Plane) -> Source: ...
    def match(self, picture: Source, reference: Source, reach: tuple[int, int]) -> MotionField:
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
    ) -> Masking: ...
    def forward_lead(self, picture: Source, previous: Source, coarse: MotionField, /) -> float: ...
    def mean_offset(self, masking: Masking) -> float: ...
    def luma(self, picture: Source) -> _Plane: ...
    def importance(
        self,
        window: Sequence[tuple[Estimate, Sequence[int], Masking | None, float]],
        *,
        qp: float,
        strength: float,
    ) -> tuple[list[_Floats], list[NDArray[np.uint8]]]:
        """Each picture's QP offsets and log costs. References are positions in the window, or -1."""

    def filter(
        self,
        picture: Source,
        neighbours: Sequence[tuple[Source, MotionField]],
        *,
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
        lists: Sequence[Sequence[tuple[PictureTask, MotionField | None, float, bool]]],
        qp_control: QpControl,
        effort: Effort,
        *,
        large_modes_only: NDArray[np.bool_] | None,
        referenced: bool,
        keeps_details: bool,
        wavefront: bool,
    ) -> PictureTask:
        """A list entry is a picture, vectors to start from, their scale, and whether it is inter-view."""

    def result(
        self, picture: PictureTask
    ) -> tuple[list[tuple[int, int, bytes, int]], tuple[_Weights, _Weights], int, int, int, int]:
        """Slices, weights, texture bits, and the sums of QP, absolute residual and squared luma error."""

    def reconstruction(self, picture: PictureTask) -> tuple[_Plane, _Plane, _Plane]: ...
    def details(self, picture: PictureTask) -> tuple[NDArray[np.int32], _Plane]:
        """The fields of MacroblockCost for each macroblock, and the luma prediction."""

def simd_level() -> str: ...
def check_kernels(rounds: int, timed: bool) -> dict[str, dict[str, tuple[bool, float]]]:
    """By level and kernel: whether it equals its scalar definition, and nanoseconds a call."""
