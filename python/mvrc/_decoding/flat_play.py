"""Files whose views are all there, and which players show flat all the same."""

from collections.abc import Iterator

from mvrc._containers.integrity import MATROSKA, MP4
from mvrc._containers.tracks.mvc_records import mp4_records
from mvrc._h264.syntax import nal
from mvrc._h264.syntax.spare_sets import read_spare_sets
from mvrc._inputs.mvc.stream import OpenStream


def flat_play_warnings(stream: OpenStream) -> Iterator[str]:
    file = stream.file
    if stream.views == 1 or file.dependent:
        return
    if not _has_mvc_record(stream):
        yield (
            f"{stream.path} lacks its mvcC record, so players will show it flat, in 2D. Remuxing to or from "
            "MP4 loses that record: use the file that it was made from, or encode this one again."
        )
    elif file.container == MATROSKA and stream.views == 2 and file.right_eye_base is None:
        yield (
            f"{stream.path} lacks its StereoMode, so some players will show it flat, in 2D. "
            "Set that to 13 (left eye first) or 14 with mkvpropedit."
        )


def _has_mvc_record(stream: OpenStream) -> bool:
    """Or needs none, as a byte stream that has its own parameter sets."""
    file = stream.file
    if file.container == MP4:  # one that FFmpeg has left inside avcC is of no use
        return bool(mp4_records(stream.path))
    if file.container == MATROSKA:
        return nal.SUBSET_SPS in {nal.nal_type(unit) for units in file.header_sets for unit in units}
    first, _ = next(stream.units())
    return nal.SUBSET_SPS in map(nal.nal_type, first.nal_units) or not any(read_spare_sets(first.messages))
