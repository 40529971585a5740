"""Finding temporal direct blocks whose co-located block predicts from another view.

8.4.1.2.3 forbids them, since that picture is in no later list. JM's encoder writes them all the same, and
each decoder then shows something else. FFmpeg falls back on entry 0 of list 0. So the picture is decoded
twice with a probe in that entry, under two order counts: only such blocks can make the results differ.
"""

from collections.abc import Collection, Mapping
from dataclasses import replace

from mvrc._h264.parsing.parameters import IMPLICIT
from mvrc._h264.parsing.slices import Slice
from mvrc._h264.reading.components import ViewComponent
from mvrc._h264.reading.lists import Lists, Reference

FAULT = "temporal direct prediction from blocks that predict from another view, which H.264 leaves undefined"


def trial_of(picture: ViewComponent, sources: Mapping[int, Collection[Reference]]) -> ViewComponent | None:
    """The picture with the base view's as the probe; None if there is nothing to try.

    `sources` has the list entries of each frame that is held.
    """
    lists = [
        _probed(picture.view, *each, sources) for each in zip(picture.slices, picture.lists, strict=True)
    ]
    if not any(lists):
        return None
    slices = [  # implicit weights would look at the probe's order count too
        replace(piece, pps=replace(piece.pps, weighted_b=0)) if piece.pps.weighted_b == IMPLICIT else piece
        for piece in picture.slices
    ]
    return replace(picture, slices=slices, lists=[a or b for a, b in zip(lists, picture.lists, strict=True)])


def _probed(
    view: int, piece: Slice, lists: Lists, sources: Mapping[int, Collection[Reference]]
) -> Lists | None:
    if piece.spatial_direct or lists[1][0].view != view:
        return None
    listed = sources.get(lists[1][0].frame, ())
    if all(entry.view == view for entry in listed):
        return None
    frames = {entry[:2] for entry in listed if entry.view == view}
    mapped = [entry for entry in dict.fromkeys(lists[0]) if entry[:2] in frames]
    if not (free := len(lists[0]) - len(mapped)):
        return None
    probe = Reference(0, 0, piece.structure)
    return (probe, *mapped, *[probe] * (free - 1)), lists[1]
