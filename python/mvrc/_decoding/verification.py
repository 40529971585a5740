"""Checking a stream from its bytes alone."""

import os
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

from mvrc._containers.reader import read_nal_units
from mvrc._errors import MvrcError
from mvrc._h264.checking.buffer_check import BufferCheck
from mvrc._h264.checking.demands import Demands
from mvrc._h264.levels import LEVEL_BY_IDC
from mvrc._h264.reading.scan import Scan, refusing_damage
from mvrc._h264.syntax.parameter_sets import PROFILE_NAMES, Sequences
from mvrc._inputs.mvc.stream import OpenStream


@dataclass(frozen=True, kw_only=True)
class Verification:
    """What `verify` found in a stream that passed. Rates are in bits a second, of all views together."""

    profile: str
    level: str
    views: int
    width: int
    height: int
    fps: float
    frames: int
    bitrate: float
    maxrate: int | None  # this and the rest describe the declared buffer, if there is one
    bufsize: int | None
    cbr: bool
    lowest_buffer_bits: int | None  # how near it came to running dry


def verify(stream: str | os.PathLike[str]) -> Verification:
    """Check that every view of an mvrc stream decodes, and that its level and buffer hold.

    Raises InputError if the stream cannot be read, and MvrcError if it breaks its level or buffer.
    """
    path = Path(stream)
    with refusing_damage(path):
        scan = Scan(path, read_nal_units(path))
        sequences = scan.sequences
        video = sequences.sps[0].format
        demands = Demands(sequences)
        buffers = [
            BufferCheck(sps.hrd, video.fps, base_only=sps is not sequences.sps[-1], nested=bool(sps.views))
            for sps in sequences.sps
            if sps.hrd
        ]
        frames = 0
        for unit in scan.units():
            for buffer in buffers:
                buffer.add(unit)
            demands.add_pictures(unit.parsed, buffers[-1].output_delay if buffers else None)
            demands.add_bytes(unit.nal_units)
            frames += 1
        faults = [
            *_level_faults(sequences, demands),
            *(fault for b in reversed(buffers) for fault in b.faults()),
        ]
        if faults:
            changed = "" if scan.changed_frame is None else ", and was changed after encoding"
            raise MvrcError(f"{path} does not conform{changed}: {'; '.join(faults)}. Encode it again")
        scan.require_unchanged()
    for _ in OpenStream(path, video, len(sequences.views), frames).read():
        pass
    whole = buffers[-1] if buffers else None
    return Verification(
        profile=PROFILE_NAMES[sequences.sps[-1].profile],
        level=LEVEL_BY_IDC[sequences.sps[-1].level_idc].name,
        views=len(sequences.views),
        width=video.width,
        height=video.height,
        fps=float(video.fps),
        frames=frames,
        bitrate=demands.bitrate,
        maxrate=whole.hrd.bits_per_second if whole else None,
        bufsize=whole.hrd.size_bits if whole else None,
        cbr=bool(whole and whole.hrd.cbr),
        lowest_buffer_bits=whole.lowest_bits if whole else None,
    )


def _level_faults(sequences: Sequences, demands: Demands) -> Iterator[str]:
    declared = sorted({sps.level_idc for sps in sequences.sps})
    if len(declared) > 1:
        yield "the views declare different levels"
    if level := LEVEL_BY_IDC.get(declared[0]):
        yield from (f"at level {level.name}, {fault}" for fault in demands.faults(level, sequences))
    else:
        yield f"level_idc {declared[0]} names no level"
    base = sequences.sps[0]
    if demands.reorder_frames > base.reorder_frames:
        yield f"{demands.reorder_frames} frames are reordered where {base.reorder_frames} are declared"
    if (stored := max(demands.stored_frames, base.max_references)) > base.dpb_frames:
        yield f"{stored} frames are stored where a picture buffer of {base.dpb_frames} is declared"
