"""Mutated streams give an error or pictures, and nothing else. MVRC_FUZZ_ROUNDS sets a longer run."""

import os
import random
from contextlib import suppress

import numpy as np
import pytest
from tampering import encode_scene, resealed, units_of, write_units

import mvrc

ROUNDS = int(os.environ.get("MVRC_FUZZ_ROUNDS", "60"))
SETTINGS = {
    "mono": {"views": 1, "qp": 40, "bframes": 0},
    "stereo": {"bitrate": "60k", "maxrate": "80k", "bufsize": "80k", "slices": 2, "preset": "medium"},
    "multiview": {"views": 3, "qp": 36, "bframes": 3, "preset": "slow"},
}


@pytest.fixture(scope="module", params=SETTINGS)
def stream(request, tmp_path_factory):
    path = tmp_path_factory.mktemp("fuzz") / "in.264"
    return encode_scene(path, frames=7, size=(32, 32), keyint=4, **SETTINGS[request.param])


def mutated_bytes(data, rng):
    """Mostly in the opening, where the headers are."""
    at = min(int(rng.expovariate(1 / rng.choice((4, 16, len(data))))), len(data) - 1)
    flipped = bytes([data[at] ^ 1 << rng.randrange(8)])
    middle = rng.choice(
        (flipped, flipped, flipped, b"", rng.randbytes(rng.randint(1, 4)), b"\xff" * 9, b"\0\0\3" * 3)
    )
    return (data[:at] + middle + (b"" if rng.random() < 0.1 else data[at + 1 :])) or b"\1"


def mutated(units, rng):
    units = [list(unit) for unit in units]
    for _ in range(rng.choice((1, 1, 2, 5))):
        unit = rng.choice([unit for unit in (units[0], *units) if unit])
        at, other = rng.randrange(len(unit)), rng.randrange(len(units))
        action = rng.randrange(10)
        if action == 0:
            del unit[at]
        elif action == 1:
            units[other].insert(rng.randrange(4), unit[at])
        elif action == 2:
            units.insert(rng.randrange(len(units)), list(units.pop(other)))
        else:  # in every copy, so that parameter sets stay alike
            swap = {unit[at]: mutated_bytes(unit[at], rng)}
            units = [[swap.get(coded, coded) for coded in each] for each in units]
    return units


def test_damage_never_gives_wrong_pictures(stream, tmp_path):
    rng, units, wanted = random.Random(1), units_of(stream), list(mvrc.read_views(stream))
    refused = 0
    for _ in range(ROUNDS):
        path = write_units(tmp_path / "bad.264", mutated(units, rng))
        try:
            frames = mvrc.read_views(path)
        except mvrc.InputError:
            refused += 1
        else:
            np.testing.assert_equal(list(frames), wanted)
    assert refused > ROUNDS / 2


def test_damage_under_a_good_seal_is_survived(stream, tmp_path):
    rng, units = random.Random(2), units_of(stream)
    past_the_seal = 0
    for _ in range(ROUNDS):
        path = write_units(tmp_path / "bad.264", resealed(mutated(units, rng)))
        with suppress(mvrc.MvrcError):
            mvrc.verify(path)
        with suppress(mvrc.InputError):
            frames = mvrc.read_views(path)
            past_the_seal += 1
            assert sum(1 for _ in frames) <= len(units) + 5
    assert past_the_seal > ROUNDS / 10
