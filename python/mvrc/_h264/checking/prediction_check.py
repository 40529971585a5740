"""Whether a stream's GOPs and predictions keep to what a kind of player asks."""

from collections.abc import Iterator
from fractions import Fraction

from mvrc._h264.players import PlayerProfile
from mvrc._h264.reading.components import AccessUnit
from mvrc._h264.reading.marking import ABSENT
from mvrc._h264.syntax import sei


class PredictionCheck:
    """Give it each unit in coding order. Frames are known by that order."""

    def __init__(self, player: PlayerProfile, fps: Fraction) -> None:
        self._player = player
        self._longest_gop = player.gop_frames(fps)
        self._key = 0
        self._ends = [-1, -1]  # the latest two I or P frames, between which the mini-GOP lies
        self._b_references: set[int] = set()
        self._unrepeated = False  # a B picture's marking commands wait for their repetition

    def faults(self, unit: AccessUnit, kinds: set[int]) -> Iterator[str]:
        """`kinds` are those of the unit's SEI messages."""
        player = self._player
        slices = [each for picture in unit.pictures for each in picture.slices]
        is_b = any(each.type == "B" for each in slices)
        self._key = unit.index if unit.key else self._key
        if self._longest_gop and unit.index - self._key >= self._longest_gop:
            yield f"a GOP has more than {self._longest_gop} frames"
        if not is_b:
            self._ends = [self._ends[1], unit.index]
        elif player.bframes is not None and unit.index - self._ends[1] > player.bframes:
            yield f"more than {player.bframes} B pictures follow one another"

        used = {
            (entry.frame, entry.view != picture.view)
            for picture in unit.pictures
            for lists in picture.lists
            for entries in lists
            for entry in entries
        }
        if is_b and not player.inter_view_b and any(across for _, across in used):
            yield "a B picture predicts from the other view"
        if player.strict_pyramid:
            frames = {frame for frame, _ in used} - {ABSENT, unit.index}
            yield from self._pyramid_faults(unit, frames, is_b=is_b)
            # A player that skips B pictures learns of their commands from the next I or P picture (D.2.9).
            self._unrepeated &= sei.MARKING_REPETITION not in kinds
            if self._unrepeated and not is_b and not unit.idr:
                yield "a B picture's MMCO commands lack their repetition SEI"
            self._unrepeated = is_b and (self._unrepeated or any(each.commands for each in slices))

    def _pyramid_faults(self, unit: AccessUnit, frames: set[int], *, is_b: bool) -> Iterator[str]:
        if frames & self._b_references and not is_b:
            yield "a P picture predicts from a B picture"
        if frames & self._b_references and is_b and unit.header.is_reference:
            yield "a reference B picture predicts from another B picture"
        if is_b and any(frame < self._ends[1] and frame != self._ends[0] for frame in frames):
            yield "a B picture predicts from outside its mini-GOP"
        self._b_references = {*self._b_references, *[unit.index] * is_b} & unit.pictures[0].held.keys()
