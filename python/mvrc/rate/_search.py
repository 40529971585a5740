"""Finds the QP at which one picture has a given size, by coding it again."""

import math
from itertools import takewhile

_QP_PER_HALVING = 5.0
_LARGEST_JUMP = 12.0


class QpSearch:
    def __init__(self, qp: float, target: float, limits: tuple[float, float], attempts: int) -> None:
        self.qp = qp
        self.target = target
        self._limits = limits
        self._attempts = attempts
        self._tried: dict[float, float] = {}

    @property
    def is_close(self) -> bool:
        """Whether attempts before that at `qp` lay on both sides, so that feedback can do the rest."""
        earlier = takewhile(lambda qp: qp != self.qp, self._tried)
        return len({self._tried[qp] > self.target for qp in earlier}) == 2

    def settles(self, bits: float, tolerance: float, *, never_above: bool = False) -> bool:
        """Whether to keep the attempt at `qp`, which took these bits. If not, `qp` moves to the next."""
        tried, target = self._tried, self.target

        def miss(qp: float) -> tuple[bool, float]:
            return never_above and tried[qp] > target + tolerance, abs(tried[qp] - target)

        repeated = self.qp in tried
        tried[self.qp] = bits
        if repeated or abs(bits - target) <= tolerance:
            return True
        following = self._next() if len(tried) < self._attempts else self.qp
        if following in tried:  # at a limit or out of attempts: the best so far is coded once more
            following = min(tried, key=miss)
        settled, self.qp = following == self.qp, following
        return settled

    def _next(self) -> float:
        excess = {qp: math.log2(max(bits, 1) / max(self.target, 1)) for qp, bits in self._tried.items()}
        above = max((qp for qp in excess if excess[qp] > 0), default=None)
        below = min((qp for qp in excess if excess[qp] <= 0), default=None)
        if above is not None and below is not None:
            share = min(max(excess[above] / (excess[above] - excess[below]), 0.15), 0.85)
            qp = above + share * (below - above)
        else:  # ever longer steps, since headers and skipped blocks flatten the curve
            jump = _QP_PER_HALVING * excess[self.qp] * 2 ** (len(excess) - 1)
            qp = self.qp + min(max(jump, -_LARGEST_JUMP * len(excess)), _LARGEST_JUMP * len(excess))
        return min(max(round(qp, 3), self._limits[0]), self._limits[1])
