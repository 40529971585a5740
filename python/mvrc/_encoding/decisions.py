"""A controller may be anyone's code: its faults become one line, and its decisions are checked."""

import math
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from mvrc import _core
from mvrc._errors import InputError, MvrcError
from mvrc.rate._interface import MAX_QP, Bits, Controller, Decision, MacroblockLayer, QpPlan


@contextmanager
def blamed_on(controller: Controller | type[Controller], method: str) -> Iterator[None]:
    """Python callers find the original error as the cause."""
    try:
        yield
    except (MvrcError, MemoryError):
        raise
    except Exception as error:
        name = (controller if isinstance(controller, type) else type(controller)).__name__
        raise MvrcError(f"{name}.{method} raised {error!r}; correct that controller") from error


def checked(controller: Controller, decision: Decision) -> QpPlan | MacroblockLayer | Bits:
    shape = controller.stream.mb_shape

    def require(condition: object, otherwise: str) -> None:
        if not condition:
            raise InputError(
                f"{type(controller).__name__}.choose returned {otherwise}; return a QP from 0 to 51, "
                f"an array of {shape} of them, or Bits"
            )

    def numbers(given: object) -> float | NDArray[np.float32]:
        array = np.asarray(given)
        fits = array.dtype.kind in "iuf" and array.shape in ((), shape)
        require(fits, f"a {type(given).__name__} of shape {array.shape}")
        require(np.abs(array).max() < 1e9, "a value that is no number, or far too large")
        return array.astype(np.float32, copy=False) if array.shape else float(array)

    if isinstance(decision, Bits):
        require(math.isfinite(decision.target), "a bit target that is no number")
        return decision
    if isinstance(decision, MacroblockLayer):
        model = decision.target_bits, decision.x1, decision.x2, decision.header_bits
        finite = np.isfinite(model).all() and np.isfinite(decision.complexity).all()
        fits = np.shape(decision.complexity) == shape
        require(fits and finite, f"a macroblock layer whose complexity is not {shape} finite numbers")
        in_range = 0 <= decision.qp <= MAX_QP and 0 <= decision.qp_range <= MAX_QP
        require(in_range, "a macroblock layer with a QP outside 0 to 51")
        return replace(decision, qp=round(decision.qp), qp_range=round(decision.qp_range))
    if isinstance(decision, QpPlan):
        (least, most), (down, up), limit = decision.bits, decision.shifts, _core.HIGHEST_LAMBDA_QP
        require(0 <= decision.highest_qp <= limit, f"a plan whose highest QP is not 0 to {limit:g}")
        require(least <= most and -limit <= down <= 0 <= up <= limit, "a plan with reversed or wild bounds")
        expected = decision.expected_bits
        if expected is not None:
            expected = np.broadcast_to(numbers(expected), shape).astype(np.float32)
            require(expected.min() > 0, "a plan that expects no bits of a macroblock")
        return replace(decision, qps=numbers(decision.qps), expected_bits=expected)
    qps = numbers(decision)
    require(np.min(qps) >= 0 and np.max(qps) <= MAX_QP, f"QPs from {np.min(qps):g} to {np.max(qps):g}")
    return QpPlan(qps=qps, exact=True)
