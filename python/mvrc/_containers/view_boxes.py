"""The boxes that tell an MP4 track's views (ISO/IEC 14496-15, clause 7 and Annex F)."""

import struct
from collections.abc import Sequence

from mvrc._containers.boxes import Box, full_box
from mvrc._structure.plan import ViewPlan

_TEXTURE_IN_STREAM_AND_TRACK = 0b1100 << 12
_BASE_VIEW = 1 << 10  # base_view_type
_OUTPUT_VIEW = 2  # entry_type


def view_identifiers(views: Sequence[ViewPlan]) -> Box:
    """`vwid`: each view in coding order, with those that it needs, directly or not."""
    fields = struct.pack(">BH", 0, len(views))  # every temporal_id is 0
    needs: dict[int, set[int]] = {}
    for index, plan in enumerate(views):
        direct = {*plan.list0, *plan.list1}
        needed = needs[plan.view] = direct.union(*(needs[view] for view in direct))
        kind = _TEXTURE_IN_STREAM_AND_TRACK | _BASE_VIEW * (index == 0)
        fields += struct.pack(f">{3 + len(needed)}H", plan.view, index, kind | len(needed), *sorted(needed))
    return full_box(b"vwid", fields)


def multiview_information(views: Sequence[ViewPlan]) -> Box:
    """`mvci`, with one group that outputs every view."""
    entries = b"".join(struct.pack(">BH", _OUTPUT_VIEW, view) for view in range(len(views)))
    group = full_box(b"mvcg", struct.pack(">IHx", 0, len(views)) + entries)
    return Box(b"mvci", bytes(4), [group])
