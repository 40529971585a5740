"""Random CAVLC slice data (7.3.4, 7.3.5). I_PCM gives the texture, so that no coefficient is needed."""

from dataclasses import dataclass, field
from random import Random

from mvrc._h264.syntax.bits import BitWriter

_L0, _L1, _BI = (0,), (1,), (0, 1)
_PAIRS = [(_L0, _L0), (_L1, _L1), (_L0, _L1), (_L1, _L0), (_L0, _BI), (_L1, _BI), (_BI, _L0), (_BI, _L1)]
# By the number of lists, the lists of each partition of each mb_type (Tables 7-13 and 7-14),
_PARTITIONS = {
    1: [(_L0,), (_L0, _L0), (_L0, _L0)],
    2: [(), (_L0,), (_L1,), (_BI,), *(pair for pair in (*_PAIRS, (_BI, _BI)) for _ in range(2))],
}
# and the lists and the number of vectors of each sub_mb_type (Tables 7-17 and 7-18).
_HALVES = [(lists, 2) for lists in (_L0, _L1, _BI) for _ in range(2)]
_SUB_PARTITIONS = {
    1: [(_L0, count) for count in (1, 2, 2, 4)],
    2: [((), 0), (_L0, 1), (_L1, 1), (_BI, 1), *_HALVES, (_L0, 4), (_L1, 4), (_BI, 4)],
}
_FIRST_INTRA_TYPE = (0, 5, 23)
_PCM = 25


@dataclass
class Macroblocks:
    rng: Random
    bits: BitWriter
    sizes: tuple[int, ...]  # of the lists
    usable: list[list[int]]  # the reference indices that may be used, in each list
    direct: bool  # whether skipped and direct macroblocks are allowed
    mbaff: bool
    monochrome: bool
    _in_fields: bool = field(init=False, default=False)

    def write(self, count):
        rng, bits, run = self.rng, self.bits, 0
        for address in range(count):
            if self.sizes and self.direct and rng.random() < 0.3:
                run += 1
                continue
            if self.sizes:
                bits.ue(run)
            if self.mbaff and (address % 2 == 0 or run):
                self._in_fields = rng.random() < 0.5
                bits.flag(self._in_fields)
            run = 0
            self._inter() if self.sizes and rng.random() < 0.9 else self._pcm()
        if run:
            bits.ue(run)

    def _pcm(self):
        self.bits.ue(_FIRST_INTRA_TYPE[len(self.sizes)] + _PCM)
        self.bits.u(-self.bits.length % 8, 0)
        level, count = self.rng.randrange(100, 140), 256 if self.monochrome else 384
        gentle = bytes(level + value % 12 for value in range(256))  # or no edge would be deblocked
        self.bits.u(8 * count, int.from_bytes(self.rng.randbytes(count).translate(gentle)))

    def _inter(self):
        rng, bits, lists = self.rng, self.bits, len(self.sizes)
        first = int(lists == 2 and not self.direct)
        if rng.random() < 0.25:
            bits.ue(len(_PARTITIONS[lists]))
            kinds = [rng.randrange(first, len(_SUB_PARTITIONS[lists])) for _ in range(4)]
            for kind in kinds:
                bits.ue(kind)
            parts = [_SUB_PARTITIONS[lists][kind] for kind in kinds]
        else:
            bits.ue(kind := rng.randrange(first, len(_PARTITIONS[lists])))
            parts = [(used, 1) for used in _PARTITIONS[lists][kind]]
        for which in range(lists):
            for _ in (used for used, _ in parts if which in used):
                self._reference(which)
        for which in range(lists):
            for _ in range(2 * sum(count for used, count in parts if which in used)):
                bits.se(rng.choice((0, 0, 0, 1, -1, rng.randint(-9, 9))))
        bits.ue(0)  # coded_block_pattern

    def _reference(self, which):
        index, size = self.rng.choice(self.usable[which]), self.sizes[which]
        if self._in_fields:
            index, size = 2 * index + self.rng.randrange(2), 2 * size
        if size == 2:
            self.bits.flag(not index)
        elif size > 2:
            self.bits.ue(index)
