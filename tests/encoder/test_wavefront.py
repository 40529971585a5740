"""A controller that waits for each picture has threads share it, if it is wide enough."""

import numpy as np
import pytest

from mvrc.rate import Bits, Controller
from scenes import encode, noise, round_trip, scene

WIDTH, HEIGHT = 336, 144


class Mosaic(Controller):
    def choose(self, picture):
        return np.random.default_rng(picture.index).integers(10, 52, self.stream.mb_shape)


class SecondThoughts(Controller):
    refused = -1

    def choose(self, picture):
        return 30 if self.refused == picture.index else 20

    def must_recode(self, picture, cost):
        first_time, self.refused = self.refused != picture.index, picture.index
        return first_time


class ByBits(Controller):
    def choose(self, picture):
        return Bits(12_000)


def steady(*, waits):
    class Steady(Controller):
        wants_macroblocks = True
        most_bits = 0

        def choose(self, picture):
            return self.qp

        def report(self, picture, cost):
            blocks = cost.macroblocks
            Steady.most_bits = max(Steady.most_bits, (blocks.header_bits + blocks.texture_bits).max())

    if not waits:
        Steady.must_wait = lambda *_: False
    return Steady


@pytest.mark.parametrize("rc", [Mosaic, SecondThoughts, ByBits])
@pytest.mark.parametrize("slices", [1, 4])
def test_it_decodes_exactly_and_the_thread_count_changes_no_byte(tmp_path, rc, slices):
    views = scene(7, WIDTH, HEIGHT)
    round_trip(views, tmp_path, rc=rc, slices=slices, threads=1)
    for threads in (2, 5):
        encode(views, tmp_path, "other.264", rc=rc, slices=slices, threads=threads)
        assert (tmp_path / "other.264").read_bytes() == (tmp_path / "out.264").read_bytes()


def test_it_costs_few_bits(tmp_path):
    shared, whole = (steady(waits=waits) for waits in (True, False))
    shared.qp = whole.qp = 26
    one, other = (encode(scene(9, WIDTH, HEIGHT), tmp_path, rc=rc) for rc in (shared, whole))
    assert one.bits != other.bits
    assert one.bits < 1.03 * other.bits
    assert one.psnr > other.psnr - 0.1


def test_no_macroblock_passes_the_limit_on_bits(tmp_path):
    random = np.random.default_rng(0)
    controller = steady(waits=True)
    controller.qp = 0
    views = [[noise(random, WIDTH, 96, extreme=bool(frame)) for frame in range(3)] for _ in range(2)]
    round_trip(views, tmp_path, rc=controller)
    assert 2000 < controller.most_bits <= 3200
