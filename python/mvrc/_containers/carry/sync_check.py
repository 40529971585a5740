"""Reading a new file back, to see that each carried packet lies at its time against the pictures."""

from array import array
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np
from av.stream import Discard

from mvrc._containers.carry.carrier import Carrier
from mvrc._containers.carry.plan import TrackPlan
from mvrc._containers.ffmpeg import open_container, reading
from mvrc._errors import MvrcError

_TOLERANCE_MS = 20  # nobody notices less
_REORDERING = 32  # the first picture is among this many packets


class Written(NamedTuple):
    track: TrackPlan
    stream: int  # its index in the new file
    carrier: Carrier


class _Packets(NamedTuple):
    times_ms: "array[int]"
    sizes: "array[int]"


def _read_back(path: Path, written: Sequence[Written]) -> tuple[float, dict[int, _Packets]]:
    """The first picture's time, and the packets of each carried track."""
    found = {each.stream: _Packets(array("i"), array("i")) for each in written}
    # MP4 fills the time between two texts with an empty one.
    least = {each.stream: 3 if each.track.target == "mov_text" else 1 for each in written}
    pictures: list[float] = []
    with open_container(path, fflags="+noparse-genpts") as container, reading(str(path)):
        to_ms = [float(1000 * (stream.time_base or 0)) for stream in container.streams]
        for packet in container.demux():
            index, time = packet.stream.index, packet.pts
            if time is None:
                continue
            if index in found and packet.size >= least[index]:
                found[index].times_ms.append(round(time * to_ms[index]))
                found[index].sizes.append(packet.size)
            elif index == 0:
                pictures.append(time * to_ms[0])
                if len(pictures) == _REORDERING:
                    packet.stream.discard = Discard.all
    return min(pictures, default=0), found


def _fault(carrier: Carrier, found: _Packets, origin_ms: float) -> str | None:
    due, times = np.asarray(carrier.due_ms), np.asarray(found.times_ms)
    if carrier.bytes_per_second and len(due):  # samples are known by their place in the track, not by packet
        if sum(found.sizes) != sum(carrier.sizes):
            return f"has {sum(found.sizes)} of its {sum(carrier.sizes)} bytes"
        due_at, found_at = (
            np.cumsum(sizes, dtype=np.int64) - sizes for sizes in (carrier.sizes, found.sizes)
        )
        inside = np.searchsorted(due_at, found_at, "right") - 1
        due = due[inside] + (found_at - due_at[inside]) * 1000 / carrier.bytes_per_second
    if len(times) != len(due):
        return f"has {len(times)} of its {len(due)} packets"
    errors = times - origin_ms - due
    if len(errors) and abs(errors[worst := np.abs(errors).argmax()]) > _TOLERANCE_MS:
        way = "late" if errors[worst] > 0 else "early"
        return f"comes {abs(errors[worst]) / 1000:.3f} s {way} at {due[worst] / 1000:.3f} s"
    return None


def check_sync(path: Path, written: Sequence[Written]) -> None:
    origin_ms, found = _read_back(path, written)
    for each in written:
        if fault := _fault(each.carrier, found[each.stream], origin_ms):
            track = str(each.track).replace("The", "the", 1)
            raise MvrcError(
                f"{track} {fault} in the new file, which is therefore not kept; "
                "write another kind of file, or remux the input first"
            )
