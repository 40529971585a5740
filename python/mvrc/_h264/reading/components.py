"""An access unit and its view components, and what their own headers say of them."""

from dataclasses import dataclass, field
from itertools import pairwise

from mvrc._h264.parsing.messages import RecoveryPoint
from mvrc._h264.parsing.parameters import SequenceParameters, View
from mvrc._h264.parsing.slices import Slice, ViewHeader
from mvrc._h264.reading.lists import Lists, Reference
from mvrc._h264.reading.order import Counts
from mvrc._h264.syntax import nal, sei
from mvrc._h264.syntax.bits import BitstreamError, require
from mvrc._h264.syntax.references import SUBTRACT_VIEW


@dataclass(slots=True, eq=False)
class ViewComponent:
    """One view's frame or field."""

    view: int  # its place in the access unit: 0 is the base view
    extension: ViewHeader | None  # None for a base view without prefix NAL units
    slices: list[Slice]
    counts: Counts = (0, 0)
    lists: list[Lists] = field(default_factory=list)  # of each slice
    held: dict[int, bool] = field(default_factory=dict)  # its view's references after it: index → long-term

    @property
    def sps(self) -> SequenceParameters:
        return self.slices[0].sps

    @property
    def sources(self) -> set[Reference]:
        """The entries of all its lists."""
        return {entry for lists in set(self.lists) for entries in lists for entry in entries}


@dataclass(slots=True, eq=False, kw_only=True)
class AccessUnit:
    index: int  # of its frame, in coding order
    nal_units: list[bytes]
    messages: list[sei.Message]
    pictures: list[ViewComponent]
    view_ids: tuple[int, ...]
    second_field: bool
    key: bool  # decoding can start here
    tentative: bool  # decoding can start here if no later list reaches back, which nothing promises
    unsure: bool  # the stream was cut at a tentative unit, and has had no key unit since
    follows_cut: bool  # a key unit that is no IDR, and does not continue what precedes it
    resets_order: bool  # it and all that follow are shown after all that precede

    @property
    def header(self) -> Slice:
        return self.pictures[0].slices[0]

    @property
    def idr(self) -> bool:
        return self.header.idr_pic_id is not None

    @property
    def poc(self) -> int:
        return min(self.pictures[0].counts)


def is_key(pictures: list[ViewComponent], recovery: RecoveryPoint | None) -> bool:
    """An anchor unit (H.7.4.1.1); or, with one view, an intra picture that is a recovery point."""
    header = pictures[0].slices[0]
    if header.list_sizes or not header.is_reference:
        return False
    if len(pictures) > 1:
        return all(picture.extension and picture.extension.anchor for picture in pictures[1:])
    return recovery is not None and recovery.frames == 0


def is_self_contained(pictures: list[ViewComponent], recovery: RecoveryPoint | None) -> bool:
    """Whether it seems to predict from no earlier unit. Some encoders flag no anchor at an open GOP."""
    base, *others = (picture.slices[0] for picture in pictures)
    if base.list_sizes or not base.is_reference or not others:
        return False
    return (recovery is not None and recovery.frames == 0) or all(
        size == sum(operation >= SUBTRACT_VIEW for operation, _ in modifications)
        for header in others
        for size, modifications in zip(header.list_sizes, header.modifications, strict=True)
    )


def view_ids_of(pictures: list[ViewComponent]) -> tuple[int, ...]:
    others = [picture.extension.view_id for picture in pictures[1:] if picture.extension]
    require(len(set(others)) == len(others), "a picture of the base view is missing")
    return pictures[1].sps.views[0].id if others else 0, *others


def inter_view_references(picture: ViewComponent) -> tuple[tuple[int, ...], ...]:
    if not picture.view or not picture.extension:
        return (), ()
    view: View | None = next((v for v in picture.sps.views[1:] if v.id == picture.extension.view_id), None)
    if view is None:
        raise BitstreamError(f"view_id {picture.extension.view_id} is not declared")
    return view.anchor if picture.extension.anchor else view.non_anchor


def check_slices(picture: ViewComponent) -> None:
    for earlier, later in pairwise(picture.slices):
        require(earlier.first_mb < later.first_mb, "a picture lacks its first slice")
        require(_identity(earlier) == _identity(later), "the slices of a picture disagree")


def _identity(header: Slice) -> tuple[object, ...]:
    """What all slices of a picture share (7.4.1.2.4)."""
    view = header.nal_unit[2:4] if nal.nal_type(header.nal_unit) == nal.VIEW_SLICE else b""
    order = header.frame_num, header.structure, header.idr_pic_id, header.poc_lsb, header.poc_deltas
    return view, header.sps.nal_unit, order, header.is_reference, header.commands
