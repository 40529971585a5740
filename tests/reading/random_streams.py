"""Random stereo streams that mix every tool of the headers, as no encoder would.

The pictures are noise, so only another decoder can say what they should be. mvrc's parser is asked what is
held and listed, to keep the stream lawful: where it is wrong, the pictures differ.
"""

from dataclasses import dataclass, replace
from itertools import pairwise
from random import Random

from random_macroblocks import Macroblocks
from random_marking import Addressing, first_commands

from mvrc._h264.parsing.slices import BOTTOM, CURRENT_LONG, DROP_ALL, FRAME, TOP
from mvrc._h264.reading.marking import ReferenceFrames
from mvrc._h264.reading.units import UnitParser
from mvrc._h264.syntax import nal
from mvrc._h264.syntax.bits import BitWriter
from mvrc._h264.syntax.references import END

WIDTH, HEIGHT = 48, 64
_MACROBLOCKS = 12
_POC_BITS = 8
_PICTURE_SETS = 3  # of each view


@dataclass(frozen=True)
class Tools:
    fields: bool = False
    mbaff: bool = False
    long_term: bool = False
    resets: bool = False  # by IDR pictures and by MMCO 5
    gaps: bool = False
    temporal_direct: bool = False
    weights: bool = False
    slices: bool = False
    own_lists: bool = False  # each slice has, and its own type
    p_after_b: bool = False  # among those types
    b_after_long_field: bool = False
    monochrome: bool = False
    prefixes: bool = False
    poc_type: int = 0
    references: int = 4
    frame_num_bits: int = 5
    view_ids: tuple[int, int] = (0, 1)
    frames: int = 20


_ALL = {"long_term": True, "temporal_direct": True, "weights": True, "frames": 40}
MIXTURES = {
    "frames": Tools(**_ALL, resets=True, slices=True, prefixes=True),
    "fields": Tools(**_ALL, fields=True),
    "mbaff": Tools(**_ALL, mbaff=True, fields=True, slices=True),
    "own-lists": Tools(fields=True, mbaff=True, weights=True, slices=True, own_lists=True),
    "gaps": Tools(gaps=True, temporal_direct=True, weights=True, frame_num_bits=4, frames=40),
    "order-type-1": Tools(poc_type=1, gaps=True, fields=True, temporal_direct=True, weights=True),
    "order-type-2": Tools(**_ALL, poc_type=2, resets=True),
    "many-references": Tools(long_term=True, weights=True, references=8, frames=40),
}


@dataclass(frozen=True)
class _Unit:
    idr: bool
    reference: bool
    poc: int
    frame_num: int
    structure: int = FRAME
    second: bool = False
    drops_all: bool = False
    bottom: int = 0  # a frame's bottom field's count, less its top field's


def random_stream(seed, tools):
    return b"".join(map(nal.annex_b, _Writer(Random(seed), tools).units()))


def _sequence_set(tools, *, subset):
    bits = BitWriter().u(8, 128 if subset else 100).u(8, 0).u(8, 40).ue(0)
    bits.ue(not tools.monochrome).ue(0).ue(0).u(2, 0).ue(tools.frame_num_bits - 4).ue(tools.poc_type)
    if tools.poc_type == 0:
        bits.ue(_POC_BITS - 4)
    elif tools.poc_type == 1:
        bits.flag(False).se(-3).se(1).ue(2).se(4).se(6)
    interlaced = tools.fields or tools.mbaff
    bits.ue(tools.references).flag(tools.gaps).ue(WIDTH // 16 - 1).ue(HEIGHT // (16 << interlaced) - 1)
    bits.u(*((2, tools.mbaff) if interlaced else (1, 1))).flag(True).u(2, 0)
    if subset:
        base, other = tools.view_ids
        bits.flag(True).ue(1).ue(base).ue(other)
        for _ in range(4):
            bits.ue(1).ue(base)
        bits.ue(0).u(8, 40).ue(0).u(3, 0).ue(0).ue(other).ue(1).u(2, 0)
    return nal.nal_unit(nal.SUBSET_SPS if subset else nal.SPS, bits.rbsp(), ref_idc=3)


def _picture_set(identifier):
    weighting = identifier % _PICTURE_SETS  # none, explicit, implicit
    bits = BitWriter().ue(identifier).ue(0).flag(False).flag(True).ue(0).ue(0).ue(0)
    bits.flag(weighting == 1).u(2, weighting).se(12).se(0).se(identifier - 3).u(3, 0b100)
    return nal.nal_unit(nal.PPS, bits.rbsp(), ref_idc=3)


class _Writer:
    def __init__(self, rng, tools):
        self.rng, self.tools, self.parser = rng, tools, UnitParser()
        self.used = {}  # (view, frame) → the list entries that its macroblocks may have used
        self.made_long = {}  # view → the command by which the first field became long-term

    def units(self):
        sets = [_sequence_set(self.tools, subset=subset) for subset in (False, True)]
        sets += map(_picture_set, range(2 * _PICTURE_SETS))
        for unit in self._plan():
            coded = sets * (not self.parser.frames)
            for view in range(2):
                coded += self._picture(unit, view, coded)
            self.parser.parse(coded)
            yield coded

    def _plan(self):
        rng, tools = self.rng, self.tools
        made = shown = frame_num = 0
        while made < tools.frames:
            idr = not made or (tools.resets and rng.random() < 0.1)
            drops_all = not idr and tools.resets and frame_num > 1 and rng.random() < 0.2
            count = 1 if idr or drops_all else rng.randint(1, 2 if tools.poc_type == 2 else 4)
            shown, frame_num = (-1, 0) if idr else (shown, frame_num)
            order = [count, *rng.sample(range(1, count), count - 1)]
            for place, step in enumerate(order):
                if tools.gaps and not idr and not place and rng.random() < 0.2:
                    frame_num += rng.randint(1, 2)
                reference = not place or (tools.poc_type != 2 and rng.random() < 0.5)
                unit = _Unit(idr, reference, 4 * (shown + step), frame_num % (1 << tools.frame_num_bits))
                if tools.fields and not drops_all and rng.random() < 0.6:
                    first = TOP if tools.poc_type == 2 else rng.choice((TOP, BOTTOM))
                    yield replace(unit, structure=first)
                    yield replace(unit, structure=FRAME - first, idr=False, second=True, poc=unit.poc + 1)
                else:
                    yield replace(unit, drops_all=drops_all, bottom=int(tools.fields or tools.mbaff))
                frame_num += reference
            made, shown = made + count, shown + count
            shown, frame_num = (0, 1) if drops_all else (shown, frame_num)

    def _held(self, unit, view):
        """With the frames that a gap stands for."""
        state = self.parser._views.get(self.tools.view_ids[1] if view else -1)
        held = ReferenceFrames() if unit.idr else state.references.copy()
        turn = 1 << self.tools.frame_num_bits
        for step in range(1, 0 if unit.idr else (unit.frame_num - state.order.reference_frame_num) % turn):
            held.add_absent((state.order.reference_frame_num + step) % turn, None, self.tools.references)
        return Addressing(held.frames, unit.structure, unit.frame_num, self.tools.frame_num_bits)

    def _marking(self, unit, view, held):
        tools = self.tools
        if unit.second:
            return self.made_long[view]
        if unit.idr:
            commands = [(CURRENT_LONG, 0)] if tools.long_term and self.rng.random() < 0.3 else None
        elif unit.drops_all:
            commands = [(DROP_ALL,)]
        else:
            commands = first_commands(self.rng, held, tools.references, long_term=tools.long_term)
        self.made_long[view] = [c for c in commands or () if c[0] == CURRENT_LONG] or None
        return commands

    def _lists(self, unit, view, held, count):
        """The size and the modifications of each."""
        rng, entries = self.rng, held.entries()
        real = [entry for entry in entries if entry[0].index >= 0] + [0] * view
        if not real or rng.random() < 0.05:
            return []
        lists = []
        for _ in range(count):
            size = min(len(real), 16 if unit.structure == FRAME else 32)
            size = size if rng.random() < 0.6 else rng.randint(1, size)
            spelled = size if len(real) < len(entries) + view else rng.choice((0, 0, rng.randint(1, size)))
            picks = rng.choices(real, k=spelled)
            lists.append((size, held.modifications(rng, picks, 1)))
        return lists

    def _picture(self, unit, view, earlier):
        rng, tools, held = self.rng, self.tools, self._held(unit, view)
        commands = self._marking(unit, view, held) if unit.reference else None
        # Against H.8.4, Intel's decoder takes a long-term base picture for long-term in the other view too.
        # It also counts a picture with MMCO 5 from 0 while it is still decoding it.
        implicit = not (unit.drops_all or (view and unit.reference and self.made_long[0]))
        weighting = rng.randrange(2 + implicit) if tools.weights else 0
        mbaff = tools.mbaff and unit.structure == FRAME
        count = _MACROBLOCKS // (2 if mbaff or unit.structure != FRAME else 1)
        starts = sorted(rng.sample(range(1, count), rng.randrange(3) * tools.slices))
        most = 1 if unit.idr or (unit.second and commands and not tools.b_after_long_field) else 2
        kind = min(rng.choice((1, 2, 2)), most)
        lists, coded, delta = self._lists(unit, view, held, kind), [], 0
        for first, end in pairwise([0, *starts, count]):
            if tools.own_lists:
                kind = rng.randint(1 if tools.p_after_b else kind, most)
                lists = self._lists(unit, view, held, kind)
            shared = unit, view, weighting, commands, lists
            trial = self._nal_units(unit, view, self._header(*shared, 0, 0, spatial=True))
            parsed = self.parser.copy().parse([*earlier, *trial])
            if tools.poc_type == 1:
                origin = 0 if unit.idr else self.parser._views[-1].order._origin
                delta = origin + unit.poc - min(parsed.pictures[view].counts)
            entries = parsed.pictures[view].lists[0]
            temporal = tools.temporal_direct and len(entries) == 2 and entries[1][0].view == view
            temporal = temporal and not unit.drops_all and rng.random() < 0.8
            usable = [sorted({0, rng.randrange(len(each))}) for each in entries]
            used = self.used.setdefault((view, parsed.index), set())
            direct = not temporal or self._maps(unit, view, entries, used)
            used.update(each[i] for each, indices in zip(entries, usable, strict=True) for i in indices)
            bits = self._header(*shared, first, delta, spatial=not temporal)
            sizes = tuple(map(len, entries))
            Macroblocks(rng, bits, sizes, usable, direct, mbaff, tools.monochrome).write(
                (end - first) << mbaff
            )
            coded += self._nal_units(unit, view, bits)
        return coded

    def _maps(self, unit, view, entries, used):
        """Whether list 0 has all that the co-located picture predicts from (8.4.1.2.3)."""
        needed = set()
        for source in self.used[view, entries[1][0].frame]:
            parts = (TOP, BOTTOM) if source.structure == FRAME else (source.structure,)
            needed |= {(*source[:2], p) for p in ((FRAME,) if unit.structure == FRAME else parts)}
        if not needed <= {entry[:3] for entry in entries[0]}:
            return False
        used.update(entry for entry in entries[0] if entry[:3] in needed)
        return True

    def _header(self, unit, view, weighting, commands, lists, first, delta, *, spatial):
        rng, tools = self.rng, self.tools
        bits = BitWriter().ue(first).ue((2, 0, 1)[len(lists)]).ue(_PICTURE_SETS * view + weighting)
        bits.u(tools.frame_num_bits, unit.frame_num)
        if tools.fields or tools.mbaff:
            bits.u(*{FRAME: (1, 0), TOP: (2, 2), BOTTOM: (2, 3)}[unit.structure])
        if unit.idr:
            bits.ue(self.parser.frames)
        if tools.poc_type < 2:
            bits.se(delta) if tools.poc_type else bits.u(_POC_BITS, unit.poc % (1 << _POC_BITS))
            if unit.structure == FRAME:
                bits.se(unit.bottom - tools.poc_type)
        bits.u(len(lists) // 2, spatial and len(lists) // 2).u(bool(lists), bool(lists))
        for size, _ in lists:
            bits.ue(size - 1)
        for _, modifications in lists:
            bits.flag(modifications)
            for value in (v for command in modifications and [*modifications, (END,)] for v in command):
                bits.ue(value)
        if lists and weighting == 1:
            self._weights(bits, sum(size for size, _ in lists))
        if unit.idr:
            bits.u(2, bool(commands))
        elif unit.reference:
            bits.flag(commands)
            for value in (value for command in [*commands, (0,)] for value in command) if commands else ():
                bits.ue(value)
        bits.se(rng.randint(-6, 6)).ue(deblocking := rng.choice((0, 0, 0, 1, 2)))
        return bits if deblocking == 1 else bits.se(rng.randint(-2, 2)).se(rng.randint(-2, 2))

    def _weights(self, bits, entries):
        groups = (1,) if self.tools.monochrome else (1, 2)
        for _ in groups:
            bits.ue(5)
        for planes in groups * entries:
            bits.flag(present := self.rng.random() < 0.6)
            for _ in range(planes * present):
                bits.se(self.rng.randint(29, 35)).se(self.rng.randint(-5, 5))

    def _nal_units(self, unit, view, bits):
        flags = {"idr": unit.idr, "anchor": unit.idr, "inter_view": not view}
        kind, ref_idc = nal.VIEW_SLICE if view else nal.PREFIX, 2 * unit.reference
        header = nal.mvc_header(kind, ref_idc, self.tools.view_ids[view], **flags)
        if view:
            return [header + nal.escape(bits.rbsp())]
        coded = nal.nal_unit(nal.IDR_SLICE if unit.idr else nal.SLICE, bits.rbsp(), ref_idc=ref_idc)
        return [header] * self.tools.prefixes + [coded]
