"""Taking a stream apart and putting it together again, with seals that pass."""

import numpy as np

import mvrc
from mvrc._containers.tracks.opening import open_tracks
from mvrc._h264.parsing.messages import read_messages
from mvrc._h264.parsing.parameters import read_sps, set_id
from mvrc._h264.syntax import nal, sei
from mvrc._h264.syntax.bits import BitstreamError
from mvrc._h264.syntax.parameter_sets import Sps, write_sps
from mvrc._h264.syntax.seal import Sealer, is_seal
from mvrc._pictures.frames import Frame
from mvrc._pictures.synthetic import stereo_scene
from mvrc._structure.plan import ViewPlan


def encode_scene(path, *, views=2, frames=12, size=(64, 48), **options):
    tiles = 4 if size[0] > 1000 else 1  # quicker than drawing a large scene
    scene = stereo_scene(size[0] // tiles, size[1] // tiles, frames, views=views)
    tiled = [
        [Frame(*(np.tile(plane, (tiles, tiles)) for plane in frame)) for frame in view] for view in scene
    ]
    mvrc.encode(tiled, path, **{"fps": 25, "preset": "fast", **options})
    return path


def units_of(path):
    return [unit.nal_units for unit in open_tracks(path).units()]


def write_units(path, units):
    path.write_bytes(b"".join(map(nal.annex_b, units)))
    return path


def edit_messages(unit, edit):
    """`edit` maps each SEI message to another, or to None."""
    edited = []
    for coded in unit:
        if nal.nal_type(coded) != nal.SEI:
            edited.append(coded)
        elif messages := list(filter(None, map(edit, read_messages(coded)))):
            edited.append(sei.sei_nal_unit(messages))
    return edited


def _parameter_sets(unit):
    kinds = (nal.SPS, nal.SUBSET_SPS, nal.PPS)
    return [c for kind in kinds for c in sorted({c for c in unit if nal.nal_type(c) == kind}, key=set_id)]


def resealed(units):
    """As they are, if they are too broken to seal."""
    try:
        sealer = Sealer(_parameter_sets(units[0]))
        sealed = []
        for unit in units:
            sealer.add_unit(unit)
            last = unit is units[-1]
            sealed.append(
                edit_messages(
                    unit, lambda m, last=last: sealer.close_gop(last=last).message() if is_seal(m) else m
                )
            )
    except (BitstreamError, ValueError):
        return units
    return sealed


def as_planned(base, own):
    """The description from which mvrc wrote the parsed set `own`, which is `base` or a subset SPS."""
    limits = own.vui.restrictions
    return Sps(
        format=base.video_format(base.timing.fps),
        level_idc=own.level_idc,
        id=own.id,
        constraints=base.constraints,
        max_references=base.max_references,
        frame_num_bits=base.frame_num_bits,
        poc_bits=base.poc_bits,
        reorder_frames=limits.reorder_frames if limits else 0,
        dpb_frames=limits.dpb_frames if limits else 99,  # too many to state
        max_vertical_mv=(1 << base.vui.restrictions.log2_vertical_mv) // 4,
        hrd=next(iter(own.timing.nal_hrd), None),
        pic_struct=own.timing.pic_struct,
        views=tuple(ViewPlan(view.id, *view.anchor) for view in own.views),
    )


def redeclared(units, edit):
    """`edit` maps each sequence parameter set to another."""
    parsed = [read_sps(c) for c in _parameter_sets(units[0]) if nal.nal_type(c) != nal.PPS]
    swaps = {sps.nal_unit: write_sps(edit(as_planned(parsed[0], sps))) for sps in parsed}
    return resealed([[swaps.get(coded, coded) for coded in unit] for unit in units])
