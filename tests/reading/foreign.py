"""Other encoders' streams, which make_streams.py made, and what their views should be."""

import hashlib
from collections import defaultdict
from pathlib import Path

import numpy as np

import mvrc
from mvrc._cli import run
from mvrc._h264.syntax import nal
from mvrc._inputs.mvc.stream import open_stream

STREAMS = Path(__file__).parent / "streams"
DISC = STREAMS / "intel-disc.264"  # with its .mvc: 26 frames, in GOPs of 8


def listed_sums(folder):
    return {name: sums for name, *sums in map(str.split, (folder / "views.md5").read_text().splitlines())}


def sums_of(frame_sets):
    digests = defaultdict(hashlib.md5)
    for views in frame_sets:
        for number, view in enumerate(views):
            for plane in view:
                digests[number].update(np.ascontiguousarray(plane))
    return [digest.hexdigest() for digest in digests.values()]


def samples(frame_sets):
    return [tuple(b"".join(plane.tobytes() for plane in view) for view in views) for views in frame_sets]


def pictures(path):
    return samples(mvrc.read_views(path))


def timed_units(path=DISC):
    """Each access unit's NAL units, with its frame's place in display order."""
    return [(list(unit.nal_units), frame) for unit, frame in open_stream(path).units()]


def without(unit, *kinds):
    return [coded for coded in unit if nal.nal_type(coded) not in kinds]


def halves(unit):
    """A disc's base view and dependent view."""
    at = [*map(nal.nal_type, unit), nal.VIEW_DELIMITER].index(nal.VIEW_DELIMITER)
    return unit[:at], unit[at:]


def write_stream(path, timed):
    path.write_bytes(b"".join(nal.annex_b(unit) for unit, _ in timed))
    return path


def refusal(capsys, folder, *inputs):
    """The one line with which `decode` refuses them, leaving nothing behind."""
    capsys.readouterr()
    assert run(["decode", *map(str, inputs), "-o", str(folder / "views")]) == 2
    assert not list(folder.glob("views/*"))
    (line,) = capsys.readouterr().err.splitlines()
    return line
