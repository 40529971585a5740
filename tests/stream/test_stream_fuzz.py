"""Mutated streams give an error or pictures, and nothing else. MVRC_FUZZ_ROUNDS sets a longer run."""

import os
import random
from contextlib import suppress

import numpy as np
import pytest
from tampering import encode_scene, resealed, units_of, write_units

import mvrc
from mutations import mutated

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
