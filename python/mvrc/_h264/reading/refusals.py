"""The lawful pictures that FFmpeg would decode wrongly. Each is refused by name."""

from collections.abc import Sequence
from typing import NamedTuple

from mvrc._h264.parsing.parameters import IMPLICIT
from mvrc._h264.parsing.slices import Slice
from mvrc._h264.reading.components import ViewComponent
from mvrc._h264.reading.lists import Lists
from mvrc._h264.syntax.bits import Unsupported

TOO_MANY = "more reference pictures at once than FFmpeg can hold"


class ReferenceFacts(NamedTuple):
    """What FFmpeg knows of a reference frame, beside its samples."""

    long_term: bool
    lost_motion: bool  # it was set aside for want of room, and only its samples came back
    one_list: bool


def has_one_list(picture: ViewComponent) -> bool:
    """Whether a reference index means the same picture in all of its slices."""
    for which in (0, 1):
        lists = [each[which] for each in picture.lists if len(each) > which]
        if any(entries != lists[-1][: len(entries)] for entries in lists):
            return False
    return True


def check_b_slice(piece: Slice, lists: Lists, kept: Sequence[Sequence[ReferenceFacts | None]]) -> None:
    """Direct prediction and implicit weights are the only tools that need more than a reference's samples."""
    temporal = not piece.spatial_direct
    for which, (entries, frames) in enumerate(zip(lists, kept, strict=True)):
        for position, (entry, frame) in enumerate(zip(entries, frames, strict=True)):
            if frame is None:
                continue
            colocated = (which, position) == (1, 0)
            mismarked = entry.long_term != frame.long_term
            if mismarked and (colocated or temporal or piece.pps.weighted_b == IMPLICIT):
                raise Unsupported("a B field that predicts from a frame of which only one field is long-term")
            if frame.lost_motion and (colocated or temporal):
                raise Unsupported(TOO_MANY)
            if colocated and temporal and not frame.one_list:  # FFmpeg keeps only the last slice's lists
                raise Unsupported(
                    "temporal direct prediction from a picture whose slices have different lists"
                )


def check_slices(picture: ViewComponent) -> None:
    first, after_b = picture.slices[0].pps, False
    for piece in picture.slices:
        pps = piece.pps
        # FFmpeg reads every macroblock of a picture by the parameter set of its first slice.
        if pps is not first and (
            (pps.cabac, pps.chroma_qp_offset, pps.constrained_intra, pps.high_tools)
            != (first.cabac, first.chroma_qp_offset, first.constrained_intra, first.high_tools)
            or (piece.type == "B" and (pps.weighted_b == IMPLICIT) != (first.weighted_b == IMPLICIT))
        ):
            raise Unsupported("slices of one picture with different entropy coders, matrices or weighting")
        # In a P slice, its deblocking filter overlooks list 1 of the neighbours.
        if after_b and piece.type == "P" and piece.deblocks_across:
            raise Unsupported("a P slice that is deblocked against a B slice of the same picture")
        after_b |= piece.type == "B"
