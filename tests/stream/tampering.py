"""Taking a stream apart and putting it together again, with seals that pass."""

from dataclasses import replace

import numpy as np

import mvrc
from mvrc._containers.reader import read_nal_units
from mvrc._h264.reading.scan import access_units
from mvrc._h264.syntax import nal, parameter_parsing, sei
from mvrc._h264.syntax.bits import BitstreamError
from mvrc._h264.syntax.seal import Sealer, is_seal
from mvrc._pictures.frames import Frame
from mvrc._pictures.synthetic import stereo_scene


def encode_scene(path, *, views=2, frames=12, size=(64, 48), **options):
    tiles = 4 if size[0] > 1000 else 1  # quicker than drawing a large scene
    scene = stereo_scene(size[0] // tiles, size[1] // tiles, frames, views=views)
    tiled = [
        [Frame(*(np.tile(plane, (tiles, tiles)) for plane in frame)) for frame in view] for view in scene
    ]
    mvrc.encode(tiled, path, **{"fps": 25, "preset": "fast", **options})
    return path


def units_of(path):
    return list(access_units(read_nal_units(path)))


def write_units(path, units):
    path.write_bytes(b"".join(map(nal.annex_b, units)))
    return path


def edit_messages(unit, edit):
    """`edit` maps each SEI message to another, or to None."""
    edited = []
    for coded in unit:
        if nal.nal_type(coded) != nal.SEI:
            edited.append(coded)
        elif messages := list(filter(None, map(edit, sei.read_messages(coded)))):
            edited.append(sei.sei_nal_unit(messages))
    return edited


def resealed(units):
    """As they are, if they are too broken to seal."""
    try:
        sealer = Sealer(parameter_parsing.collect(units[0]).nal_units)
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


def redeclared(units, edit):
    """`edit` maps each sequence parameter set to another."""
    before = parameter_parsing.collect(units[0])
    sequences = parameter_parsing.read_sequences(before)
    after = replace(sequences, sps=list(map(edit, sequences.sps))).write()
    swaps = dict(zip(before.nal_units, after.nal_units, strict=True))
    return resealed([[swaps.get(coded, coded) for coded in unit] for unit in units])
