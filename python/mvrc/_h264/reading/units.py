"""From the NAL units of each access unit to its pictures, with their order, reference lists and marking."""

from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from typing import NamedTuple, Self

from mvrc._h264.parsing.messages import RecoveryPoint, messages_of, read_recovery_point
from mvrc._h264.parsing.parameters import SequenceParameters
from mvrc._h264.parsing.slices import (
    DROP_ALL,
    FRAME,
    Slice,
    read_slice,
    read_view_header,
    starts_picture,
)
from mvrc._h264.reading.components import (
    AccessUnit,
    ViewComponent,
    check_slices,
    inter_view_references,
    is_key,
    is_self_contained,
    view_ids_of,
)
from mvrc._h264.reading.lists import ListBuilder, Lists
from mvrc._h264.reading.marking import ABSENT, ReferenceFrames
from mvrc._h264.reading.order import PictureOrder
from mvrc._h264.reading.parameter_store import ParameterStore
from mvrc._h264.syntax import nal, sei, spare_sets
from mvrc._h264.syntax.bits import BitstreamError, Unsupported, require

_PARTITIONS = (2, 3, 4)  # nal_unit_type
_KEYS_AFTER_CUT = 2  # by the second key frame after a cut, nothing from before it is in use


class _Field(NamedTuple):
    """What a second field has in common with the first."""

    structure: int
    frame_num: int
    is_reference: bool


@dataclass(slots=True)
class _ViewState:
    order: PictureOrder = field(default_factory=PictureOrder)
    references: ReferenceFrames = field(default_factory=ReferenceFrames)


@dataclass(slots=True)
class UnitParser:
    """Call `parse` with each access unit in turn. A `copy` made between two can go on from there."""

    store: ParameterStore = field(default_factory=ParameterStore)
    frames: int = 0
    latest_poc: int = 0
    _views: dict[int, _ViewState] = field(default_factory=dict)  # by view_id, and -1 for the base view
    _sps: SequenceParameters | None = None  # None until a key unit
    _awaited: _Field | None = None
    _ended: bool = False  # whether the latest unit closed its sequence
    _keys_to_settle: int = 0
    _unsure: bool = False
    _since_idr: bool = True  # whether the latest key unit is an IDR

    def copy(self) -> Self:
        views = {key: _ViewState(replace(v.order), v.references.copy()) for key, v in self._views.items()}
        return replace(self, store=self.store.copy(), _views=views)

    def parse(self, nal_units: list[bytes], *, outline: bool = False) -> AccessUnit | None:
        """None if there is no picture, or none that can be decoded before the first key unit.

        An `outline` is much quicker: it has only each picture's first slice, and no lists.
        """
        try:
            pictures = self._pictures(nal_units, outline=outline)
        except BitstreamError as error:
            if self.frames or isinstance(error, Unsupported) or _has(nal_units, nal.SPS):
                raise
            return None
        if not pictures:
            return None
        header = pictures[0].slices[0]
        messages = messages_of(nal_units)
        recovery = next((read_recovery_point(m) for m in messages if m.kind == sei.RECOVERY_POINT), None)
        idr = header.idr_pic_id is not None
        second = not idr and self._awaited == (header.structure, header.frame_num, header.is_reference)
        key = idr or (not second and is_key(pictures, recovery))
        tentative = not (key or second) and is_self_contained(pictures, recovery)
        if self._sps is None and not (key or tentative):
            return None
        follows_cut = (key and not idr and not self._continues(header, recovery)) or (
            tentative and not self._numbers_continue(header)
        )
        if key or follows_cut:
            key, tentative, self._unsure = True, False, tentative
        if idr or follows_cut:
            self._views.clear()
            self._sps = header.sps
        if key or tentative:
            settling = _KEYS_AFTER_CUT if follows_cut else self._keys_to_settle - 1
            self._keys_to_settle, self._since_idr = 0 if idr else settling, idr if key else self._since_idr

        self.frames += not second
        view_ids = view_ids_of(pictures)
        earlier: dict[int, tuple[int, bool]] = {}
        for picture, view_id in zip(pictures, view_ids, strict=True):
            self._follow(picture, earlier, second=second, outline=outline)
            earlier[view_id] = picture.view, not picture.extension or picture.extension.inter_view

        drops_all = (DROP_ALL,) in (header.commands or ())
        unit = AccessUnit(
            index=self.frames - 1,
            nal_units=nal_units,
            messages=messages,
            pictures=pictures,
            view_ids=view_ids,
            second_field=second,
            key=key,
            tentative=tentative,
            unsure=self._unsure,
            follows_cut=follows_cut,
            resets_order=idr or follows_cut or drops_all,
        )
        self.latest_poc = unit.poc if unit.resets_order else max(self.latest_poc, unit.poc)
        self._ended = nal.nal_type(nal_units[-1]) in (nal.END_OF_SEQUENCE, nal.END_OF_STREAM)
        self._awaited = None
        if header.structure != FRAME and not second:
            frame_num = 0 if drops_all else header.frame_num
            self._awaited = _Field(FRAME - header.structure, frame_num, header.is_reference)
        return unit

    def _pictures(self, nal_units: Iterable[bytes], *, outline: bool) -> list[ViewComponent]:
        """Parameter sets take effect as they come, since a view's may replace those of the view before."""
        pictures: list[ViewComponent] = []
        prefix = None
        dependent_part = False
        for unit in nal_units:
            kind = unit[0] & 31
            if kind in nal.SLICES:
                dependent = kind == nal.VIEW_SLICE
                dependent_part &= dependent
                opens = starts_picture(unit)
                require(opens or pictures, "a picture lacks its first slice")
                if opens:
                    require(dependent == bool(pictures), "a picture of the base view is missing")
                    extension = read_view_header(unit) if dependent else prefix
                    pictures.append(ViewComponent(len(pictures), extension, []))
                elif outline:
                    continue
                activate = self.store.dependent if dependent else self.store.base
                pictures[-1].slices.append(read_slice(unit, activate))
            elif kind in nal.PARAMETER_SETS:
                self.store.add(unit, dependent=dependent_part)
            elif kind == nal.SEI and spare_sets.UUID in unit:
                self.store.add_header((), spare_sets.read_spare_sets(messages_of([unit])))
            elif kind == nal.PREFIX:
                prefix = read_view_header(unit)
            elif kind == nal.VIEW_DELIMITER:
                dependent_part = self.store.delimited = True
            elif kind in _PARTITIONS and self._sps and self._sps.profile == 88:
                raise Unsupported("data partitions")
        return pictures

    def _continues(self, header: Slice, recovery: RecoveryPoint | None) -> bool:
        if (recovery and recovery.broken_link) or not self._numbers_continue(header):
            return False
        return min(replace(self._views[-1].order).advance(header)) > self.latest_poc

    def _numbers_continue(self, header: Slice) -> bool:
        if self._ended or not self._sps or _numbering(self._sps) != _numbering(header.sps):
            return False
        order = self._views[-1].order
        return header.frame_num != order.reference_frame_num and (
            self._sps.gaps_allowed or not order.gap(header)
        )

    def _follow(
        self, picture: ViewComponent, earlier: dict[int, tuple[int, bool]], *, second: bool, outline: bool
    ) -> None:
        """Take the picture's view through 8.2.1, 8.2.4 and 8.2.5."""
        header, index = picture.slices[0], self.frames - 1
        name = picture.extension.view_id if picture.view and picture.extension else -1
        if name not in self._views or header.idr_pic_id is not None:
            self._views[name] = _ViewState()
            self._views[name].order.restart(header)
        order, references = self._views[name].order, self._views[name].references
        if gap := order.gap(header):
            require(header.sps.gaps_allowed, "a reference picture is missing")
            kept = min(gap, max(header.sps.max_references, 1))  # the window would slide past the others
            for frames in (gap - kept + 1, *[1] * (kept - 1)):
                counts = order.skip(header.sps, frames)
                references.add_absent(order.reference_frame_num, counts, header.sps.max_references)
        elif header.is_reference and not second and references.frames:
            require(header.frame_num != order.reference_frame_num, "a reference picture comes twice")
        picture.counts = order.advance(header)

        if not outline:
            check_slices(picture)
            builder = ListBuilder(
                picture.view,
                index,
                min(picture.counts),
                references,
                inter_view_references(picture),
                earlier,
                self._keys_to_settle > 0,
            )
            built: dict[object, Lists] = {(): ()}
            for piece in picture.slices:
                recipe = piece.list_sizes and (piece.list_sizes, piece.modifications)
                if recipe not in built:
                    built[recipe] = builder.lists(piece)
                picture.lists.append(built[recipe])
        if header.is_reference:
            references.mark(header, index, picture.counts, strict=self._since_idr)
            if (DROP_ALL,) in (header.commands or ()):
                order.rebase(picture.counts)
        picture.held = {frame.index: frame.long != 0 for frame in references.frames if frame.index != ABSENT}


def _has(nal_units: Iterable[bytes], kind: int) -> bool:
    return any(nal.nal_type(unit) == kind for unit in nal_units)


def _numbering(sps: SequenceParameters) -> tuple[object, ...]:
    return sps.frame_num_bits, sps.poc_type, sps.poc_bits, sps.poc_cycle, sps.max_references, sps.scaling
