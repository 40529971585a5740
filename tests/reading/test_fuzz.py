"""Strangers' files, mutated, give a refusal or pictures. MVRC_FUZZ_ROUNDS sets a longer run."""

import os
import tracemalloc
from contextlib import suppress
from itertools import islice
from random import Random

import av
import pytest
from foreign import DISC, STREAMS, refusal, timed_units, write_stream
from random_streams import MIXTURES, random_stream
from rips import transport_packets, write_disc, write_packets, write_rip

import mvrc
from mutations import mutated, mutated_bytes
from mvrc._h264.syntax import nal
from mvrc._h264.syntax.bits import BitWriter
from mvrc._inputs.open import open_source
from mvrc._pictures.source import InputOptions

ROUNDS = int(os.environ.get("MVRC_FUZZ_ROUNDS", "12"))
SEEDS = sorted(path.name for path in STREAMS.glob("*.264") if "undefined" not in path.name)


def survives(path, rng):
    """Whether it still gives pictures. Anything but mvrc's own refusal fails the test."""
    try:
        if rng.random() < 0.3:
            return mvrc.verify(path).frames > 0
        source = open_source(path, InputOptions())
        start = rng.choice((0, rng.randrange(source.frames)))
        shapes = [views[-1].y.shape for views in islice(source.read(start), 100)]
    except mvrc.MvrcError:
        return False
    assert shapes == [(source.format.height, source.format.width)] * min(source.frames - start, 100)
    return True


@pytest.mark.parametrize("seed", [*SEEDS, "fields", "mbaff", "gaps"])
def test_mutated_nal_units(seed, tmp_path):
    path, rng = tmp_path / "in.264", Random(seed)
    if seed in MIXTURES:
        path.write_bytes(random_stream(1, MIXTURES[seed]))
    units = [unit for unit, _ in timed_units(path if seed in MIXTURES else STREAMS / seed)][:14]
    outcomes = set()
    for _ in range(ROUNDS):
        path.write_bytes(b"".join(map(nal.annex_b, mutated(units, rng))))
        outcomes.add(survives(path, rng))
    assert False in outcomes


def _mp4(folder, timed):
    with av.open(write_rip(folder / "rip.mkv", timed)) as rip, av.open(folder / "rip.mp4", "w") as copy:
        track = copy.add_stream_from_template(rip.streams.video[0])
        for number, packet in enumerate(each for each in rip.demux(video=0) if each.size):
            packet.stream, packet.dts = track, 42 * (number - 3)
            copy.mux(packet)
    return folder / "rip.mp4"


CONTAINERS = {
    "matroska": lambda folder, timed: write_rip(folder / "rip.mkv", timed, in_band=False),
    "mapping": lambda folder, timed: write_rip(folder / "rip.mkv", timed, in_band=False, mapping=True),
    "mp4": _mp4,
    "camcorder": lambda folder, timed: write_packets(folder / "00000.MTS", transport_packets(timed)),
    "tsmuxer": lambda folder, _: write_packets(folder / "a.m2ts", [DISC.with_suffix(".m2ts").read_bytes()]),
    "ssif": lambda folder, timed: write_disc(folder, timed) / "SSIF" / "00001.ssif",
    "two-m2ts": lambda folder, timed: write_disc(folder, timed) / "00002.m2ts",
}


def _damaged(data, rng):
    """Headers lie at a file's two ends, and at the start of each transport packet."""
    for _ in range(rng.choice((1, 1, 3, 10))):
        near = min(int(rng.expovariate(1 / 400)), len(data) - 1)
        at = rng.choice((near, len(data) - 1 - near, rng.randrange(len(data)) // 192 * 192))
        part = mutated_bytes(data[at : at + 32], rng)
        data = data[:at] + part + data[at + (len(part) if rng.random() < 0.9 else rng.randrange(999)) :]
    return data


@pytest.mark.parametrize("container", CONTAINERS)
def test_mutated_containers(container, tmp_path):
    path, rng = CONTAINERS[container](tmp_path, timed_units()[:16]), Random(container)
    whole, outcomes = path.read_bytes(), set()
    assert mvrc.verify(path).views == 2
    for _ in range(2 * ROUNDS):
        path.write_bytes(_damaged(whole, rng))
        outcomes.add(survives(path, rng))
    assert outcomes == {False, True}


def _sequence_set(kind, *, side=5, references=3, views=2):
    bits = BitWriter().u(8, 128 if kind == nal.SUBSET_SPS else 100).u(8, 0).u(8, 40).ue(0).ue(1).ue(0).ue(0)
    bits.u(2, 0).ue(0).ue(2).ue(references).flag(False).ue(side - 1).ue(side - 1).u(4, 0b1100)
    if kind == nal.SUBSET_SPS:
        bits.flag(True).ue(views - 1).ue(0).ue(1).u(8, 0b01010101).u(8, 0b01010101)
    return nal.nal_unit(kind, bits.rbsp(), ref_idc=3)


@pytest.mark.parametrize(
    ("forged", "cause"),
    [
        ({"side": 1 << 20}, "larger than any level allows"),
        ({"side": 373, "references": 16}, "more reference pictures than any level has room for"),
        ({"references": 1000}, "max_num_ref_frames is out of range"),
        ({"views": 1 << 20}, "the number of views is out of range"),
    ],
)
def test_sizes_and_counts_beyond_the_levels_are_refused_unallocated(tmp_path, capsys, forged, cause):
    def forge(coded):
        kind = nal.nal_type(coded)
        return _sequence_set(kind, **forged) if kind in (nal.SPS, nal.SUBSET_SPS) else coded

    timed = [(list(map(forge, unit)), frame) for unit, frame in timed_units(STREAMS / "jm-order-type-2.264")]
    path = write_stream(tmp_path / "forged.264", timed)
    assert cause in refusal(capsys, tmp_path, path)
    tracemalloc.start()
    with suppress(mvrc.InputError):
        mvrc.verify(path)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 4 << 20
