"""However a muxer stamped the frames, each is given once and the sound stays with it."""

from fractions import Fraction

import pytest
from foreign import DISC, pictures, samples, timed_units
from rips import BEEP_SECONDS, FPS, beeps, transport_packets, write_packets, write_rip

import mvrc
from mvrc._inputs.open import open_source
from mvrc._pictures.source import InputOptions

WRAP = Fraction(1 << 33, 90_000)  # seconds, at which a transport stream's clock starts again


@pytest.mark.parametrize(
    "stamp",
    [lambda number, _: number, lambda _, frame: frame + 700 * (frame == 10)],
    ids=["in coding order", "one is wild"],
)
def test_false_times_repeat_and_drop_nothing(tmp_path, stamp):
    timed = [(unit, stamp(number, frame)) for number, (unit, frame) in enumerate(timed_units())]
    source = open_source(write_rip(tmp_path / "rip.mkv", timed), InputOptions())
    assert (source.format.fps, source.notes) == (FPS, ())
    assert samples(source.read()) == pictures(DISC)


def test_a_gap_is_filled_at_the_stated_rate_and_noted(tmp_path):
    timed = [(unit, frame + (frame >= 8)) for unit, frame in timed_units()]
    source, whole = open_source(write_rip(tmp_path / "rip.mkv", timed), InputOptions()), pictures(DISC)
    assert source.format.fps == FPS
    assert samples(source.read()) == whole[:8] + whole[7:]
    assert samples(source.read(8, 10)) == whole[7:9]
    assert "first at frame 8 (0:00:00.334); the sound is kept in sync by repeating 1 and" in source.notes[0]


@pytest.mark.parametrize("starts", [[WRAP - Fraction(1, 4)], [WRAP - 100, 30], [700, 600]])
def test_the_sound_follows_a_clock_that_wraps_or_goes_back(tmp_path, starts):
    packets = [packet for start in starts for packet in transport_packets(timed_units(), start=start)]
    report = mvrc.encode(write_packets(tmp_path / "in.m2ts", packets), tmp_path / "out.mkv", preset="fast")
    assert report.frames == 26 * len(starts)
    wanted = [BEEP_SECONDS + number * 26 / FPS for number in range(len(starts))]
    assert beeps(tmp_path / "out.mkv") == pytest.approx(wanted, abs=0.02)
