"""One clock for a broadcast or camcorder stream that was joined from parts, each with its own."""

from collections.abc import Iterable, Iterator
from fractions import Fraction
from itertools import chain, groupby, islice, pairwise
from typing import Any

from mvrc._pictures.source import Stretch

BROADCAST = ("mpegts", "mpeg")  # demuxers of streams that may be cut or joined anywhere
_GAP_SECONDS = 10  # a shorter gap is a picture that stays
_BROKEN_GAP_SECONDS = Fraction(1, 2)  # unless the packet counters break too; a still shorter one is damage
_PARSER_DELAY = 3  # packets by which FFmpeg may report a broken counter early
_REORDERING = 16


class Splicer:
    """Splits a video track's packets at the jumps of its clock, and moves each part behind the one before."""

    def __init__(self, tick: Fraction) -> None:
        self._tick = tick
        self._gap, self._broken_gap = int(_GAP_SECONDS / tick), int(_BROKEN_GAP_SECONDS / tick)
        self._last_dts: int | None = None
        self._since_break = _PARSER_DELAY
        self._part = self._position = 0
        self._is_cut = True
        self._next_dts = self._end = 0  # on the joined clock
        self._stretches: list[Stretch] = []

    @property
    def stretches(self) -> tuple[Stretch, ...]:
        """Of the packets so far; none if the clock never jumped."""
        return tuple(self._stretches) if len(self._stretches) > 1 else ()

    def parts(self, packets: Iterable[Any]) -> Iterator[tuple[bool, Iterator[Any]]]:
        """Each part's packets, and whether it is cut off from the pictures before it."""
        return ((self._is_cut, part) for _, part in groupby(packets, self._part_of))

    def _part_of(self, packet: Any) -> int:
        self._since_break = 0 if packet.is_corrupt else self._since_break + 1
        if packet.dts is not None:
            step = 0 if self._last_dts is None else packet.dts - self._last_dts
            broken = self._since_break <= _PARSER_DELAY
            if not 0 <= step <= (self._broken_gap if broken and packet.is_keyframe else self._gap):
                self._part += 1
                self._position = packet.pos or self._position
                self._is_cut = broken or packet.is_keyframe
            self._last_dts = packet.dts
        return self._part

    def moved(self, part: Iterator[Any]) -> Iterator[Any]:
        """The packets that are kept of a part, with their times on the joined clock."""
        position, is_cut = self._position, self._is_cut
        opening = list(islice(part, _REORDERING))
        start = min((packet.pts for packet in opening if packet.pts is not None), default=None)
        if start is None:
            yield from chain(opening, part)
            return
        shift = 0
        if self._stretches:
            shift = self._end - start if is_cut else self._next_dts - opening[0].dts
        self._end, step = start + shift, 0
        clock = [packet.dts for packet in opening if packet.dts is not None]
        shortest = min((later - earlier for earlier, later in pairwise(clock) if later > earlier), default=0)
        seconds = start * self._tick
        self._stretches.append(Stretch(position, seconds, seconds, shift * self._tick))
        try:
            for packet in chain(opening, part):
                step = max(packet.duration or step, shortest)  # the stated one may be a mere tick
                if packet.dts is not None:
                    packet.dts += shift
                    self._next_dts = packet.dts + step
                if packet.pts is not None:
                    packet.pts += shift
                    self._end = max(self._end, packet.pts + step)
                yield packet
        finally:
            end = (self._end - shift) * self._tick
            self._stretches[-1] = Stretch(position, seconds, end, shift * self._tick)
