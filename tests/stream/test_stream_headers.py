"""Headers and assembly, on slices whose data is noise: nothing here decodes a picture."""

import io
import random
from dataclasses import replace
from itertools import chain

import pytest
from random_plans import random_units, spool, stream_config

from mvrc import InputError, MvrcError
from mvrc._h264.checking.demands import Demands
from mvrc._h264.levels import LEVEL_BY_IDC, plan_limits
from mvrc._h264.players import ANY_PLAYER, BLURAY
from mvrc._h264.reading.units import UnitParser
from mvrc._h264.syntax import nal
from mvrc._h264.syntax.config import Carriage, CodedPicture, CodedSlice, Hrd
from mvrc._h264.writing.assemble import assemble, framed_bytes, overhead_bytes
from mvrc._h264.writing.framing import plan_sequences
from mvrc._h264.writing.slices import SliceWriter
from mvrc._h264.writing.spool import read_spools
from mvrc._structure.hierarchy import Hierarchy, MiniGop, Shape
from mvrc._structure.plan import PictureId, PicturePlan, UnitPlan


@pytest.mark.parametrize("seed", range(24))
def test_headers_say_the_planned_lists(tmp_path, seed):
    rng = random.Random(seed)
    config = stream_config(
        1 + seed % 8, mini_gop=rng.choice((1, 2, 4, 7, 16)), references=rng.randint(3, 5), weighted_p=seed % 2
    )
    units = random_units(config, 80, rng)
    stream = assemble(config, [spool(tmp_path / "spool", config, units)])
    parser = UnitParser()
    for plan, unit in zip(units, stream.units(), strict=True):
        parsed = parser.parse(unit.nal_units)
        assert (parsed.key, parsed.idr) == (plan.key, plan.idr)
        for wanted, picture in zip(plan.pictures, parsed.pictures, strict=True):
            assert {units[index].frame for index in picture.held} >= plan.retained
            lists = tuple(
                tuple(PictureId(units[entry.frame].frame, parsed.view_ids[entry.view]) for entry in entries)
                for entries in picture.lists[0]
            )
            assert lists == tuple(filter(None, (wanted.list0, wanted.list1)))


@pytest.mark.parametrize("views", [1, 2, 5])
@pytest.mark.parametrize("hrd", [None, Hrd(200_000, 400_000, 300_000), Hrd(6_400_000, 6_400_000, 6_400_000)])
@pytest.mark.parametrize(
    ("player", "carriage"),
    [(ANY_PLAYER, Carriage.SINGLE), (ANY_PLAYER, Carriage.AVC1), (BLURAY, Carriage.PAIR)],
)
def test_rate_control_is_told_what_assembly_adds(tmp_path, views, hrd, player, carriage):
    config = stream_config(views, hrd=hrd, player=player, carriage=carriage)
    path = spool(tmp_path / "spool", config, random_units(config, 70, random.Random(views)))
    stream = assemble(config, [path])
    coded = list(read_spools([path]))
    for index, (source, unit) in enumerate(zip(coded, stream.units(), strict=True)):
        closes = index + 1 == len(coded) or coded[index + 1].key
        told = overhead_bytes(config, idr=unit.idr, key=unit.key, first=index == 0, closes_gop=closes)
        told += sum(framed_bytes(config, i, view) for i, view in enumerate(source.nal_units))
        assert 0 <= told - len(unit.annex_b()) <= (3 if hrd and unit.key else 0)
    assert stream.total_bytes == sum(len(unit.annex_b()) for unit in stream.units())


@pytest.mark.parametrize("carriage", Carriage)
def test_a_constant_rate_is_kept_with_filler(tmp_path, carriage):
    config = stream_config(2, hrd=Hrd(128_000, 64_000, 64_000, cbr=True), carriage=carriage)
    stream = assemble(
        config, [spool(tmp_path / "spool", config, random_units(config, 100, random.Random(1)))]
    )
    assert 0 <= stream.total_bytes - 4 * 128_000 // 8 < nal.MIN_FILLER_BYTES
    assert stream.filler_bytes > stream.total_bytes / 2


def test_a_buffer_that_does_not_hold_is_never_declared(tmp_path):
    config = stream_config(2, hrd=Hrd(6400, 6400, 6400))
    with pytest.raises(InputError, match="too large for the buffer"):
        assemble(config, [spool(tmp_path / "spool", config, random_units(config, 50, random.Random(1)))])


def test_the_level_follows_the_real_sizes(tmp_path):
    config = stream_config(2, size=(352, 288), mini_gop=1)
    units = random_units(config, 3, random.Random(1))
    levels = [
        assemble(config, [spool(tmp_path / "s", config, units, size)]).level for size in (100, 20_000, 45_000)
    ]
    assert levels == ["2.1", "3", "3.2"]  # 0.05, 9 and 20 Mb/s


def test_chunks_join_only_in_order(tmp_path):
    config = stream_config(2)
    rng = random.Random(2)
    chunks = [
        spool(tmp_path / f"{at}", config, random_units(config, 10, rng, start=at)) for at in (0, 10, 20)
    ]
    assert sorted(unit.frame for unit in assemble(config, chunks).units()) == list(range(30))
    with pytest.raises(MvrcError, match="missing or repeated"):
        assemble(config, chunks[::2])


def test_a_cut_or_changed_spool_is_refused(tmp_path):
    config = stream_config(1)
    path = spool(tmp_path / "spool", config, random_units(config, 2, random.Random(1)))
    whole = path.read_bytes()
    for at in range(len(whole)):
        for damaged in (whole[:at], whole[:at] + bytes([whole[at] ^ 64]) + whole[at + 1 :]):
            path.write_bytes(damaged)
            with pytest.raises(MvrcError, match="not a whole spool"):
                list(read_spools([path]))


def test_zero_words_are_the_fewest_that_pay_for_the_bins():
    config = stream_config(1)
    headers = SliceWriter(config).begin(random_units(config, 1, random.Random(0))[0])
    for bins in range(1100, 1500):
        (coded,) = headers.nal_units(0, CodedPicture((CodedSlice(0, 26, b"\x55\x80", bins),), ((), ())))
        assert bins <= 32 * len(coded) / 3 + 96 * 12
        assert coded.endswith(b"\x80") or bins > 32 * (len(coded) - 3) / 3 + 96 * 12


def test_low_delay_headers_take_two_bytes():
    writer = SliceWriter(stream_config(1, mini_gop=1, references=2))
    picture = CodedPicture((CodedSlice(0, 26, b"\x80", 0),), ((), ()))
    writer.begin(UnitPlan(0, True, True, 0, True, frozenset(), (PicturePlan(0, "I"),)))
    for frame in range(1, 40):
        plan = PicturePlan(0, "P", (PictureId(frame - 1, 0),))
        headers = writer.begin(UnitPlan(frame, False, False, 0, True, frozenset({frame - 1}), (plan,)))
        assert len(headers.nal_units(0, picture)[0]) == 1 + 2 + 1


@pytest.mark.parametrize("block", [1, 2, 3, 7, 1000])
def test_start_codes_are_found_across_reads(monkeypatch, block):
    monkeypatch.setattr(nal, "BLOCK_BYTES", block)
    rng = random.Random(block)
    units = [
        [nal.nal_unit(k, bytes(rng.choices((0, 0, 1), k=k * 3)) + b"\x80") for k in (7, 1, 20)]
        for _ in range(9)
    ]
    stream = b"junk\0\0" + b"\0\0".join(map(nal.annex_b, units))
    assert list(nal.split_annex_b(io.BytesIO(stream))) == list(chain(*units))


@pytest.mark.parametrize("buffered", [False, True])
@pytest.mark.parametrize(
    ("size", "views"), [((1920, 1080), 2), ((1440, 1080), 2), ((1280, 720), 2), ((64, 48), 8)]
)
@pytest.mark.parametrize("mini_gop", [3, 4, 16])
def test_the_encoders_structures_stay_within_the_planned_limits(tmp_path, size, views, buffered, mini_gop):
    """Mini-GOPs of every length in turn fit frame_num, and the picture buffer of level 4.1."""
    config = stream_config(views, size=size, fps=24, hrd=Hrd(10**6, 10**6, 10**6) if buffered else None)
    limits = plan_limits(config.format, views, max_bitrate=10**6 if buffered else None)
    shape = Shape(config.views, keyint=999, mini_gop=mini_gop, capacity=limits.max_references, past=2)
    shape = replace(shape, stored=limits.stored_frames, timed=buffered)
    config = replace(config, max_references=shape.capacity, reorder_frames=shape.depth, max_mini_gop=mini_gop)
    hierarchy, rng = Hierarchy(shape), random.Random(mini_gop)
    units = hierarchy.units(MiniGop(0, key=True, idr=True))
    while len(units) < 100:
        units += hierarchy.units(MiniGop(len(units) - 1 + rng.randint(1, mini_gop)))
    sets = plan_sequences(config).write()
    demands, parser = Demands(config.format, views), UnitParser()
    parser.store.add_header(sets.nal_units, ())
    for index, coded in enumerate(read_spools([spool(tmp_path / "spool", config, units)])):
        unit = parser.parse([*chain(*coded.nal_units)])
        demands.add_pictures(unit, coded.frame, coded.frame + shape.depth - index if buffered else None)
    sequences = [picture.sps for picture in unit.pictures]
    assert not [fault for fault in demands.faults(LEVEL_BY_IDC[41], sequences) if "slice" not in fault]
