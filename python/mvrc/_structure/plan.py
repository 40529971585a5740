"""The prediction structure as plain data."""

from dataclasses import dataclass
from typing import Literal, NamedTuple

PictureType = Literal["I", "P", "B"]


class PictureId(NamedTuple):
    frame: int  # display order
    view: int


@dataclass(frozen=True)
class ViewPlan:
    """A view's inter-view references, as view ids. Anchor and non-anchor pictures have the same."""

    view: int
    list0: tuple[int, ...] = ()
    list1: tuple[int, ...] = ()


@dataclass(frozen=True)
class PicturePlan:
    """One view component. A reference with the unit's own frame number is an inter-view one."""

    view: int
    type: PictureType
    list0: tuple[PictureId, ...] = ()
    list1: tuple[PictureId, ...] = ()


@dataclass(frozen=True)
class UnitPlan:
    """One access unit. All its views have the same temporal role."""

    frame: int
    idr: bool
    key: bool  # an anchor unit; if it is no IDR it opens a GOP, and earlier frames may follow it
    layer: int  # 0 for I and P frames, then the depth in the B hierarchy
    is_reference: bool  # later units may predict from it
    retained: frozenset[int]  # the frames coded before this one that stay marked as references
    pictures: tuple[PicturePlan, ...]  # in coding order, base view first
    makes_room: bool = False  # it is no reference, but is marked as one so that it can drop another
