"""`--bluray` keeps to every known limit, and `verify --bluray` finds each one that is broken."""

import random
import subprocess
from dataclasses import replace
from fractions import Fraction

import numpy as np
import pytest
from tampering import edit_messages, units_of, write_units

import mvrc
import outside
from mvrc._cli import run
from mvrc._encoding.api import run_job
from mvrc._encoding.job import prepare
from mvrc._encoding.presets import PRESETS
from mvrc._encoding.settings import Settings
from mvrc._h264.checking.player_check import PlayerCheck
from mvrc._h264.players import ANY_PLAYER, BLURAY
from mvrc._h264.reading.units import UnitParser
from mvrc._h264.syntax import nal, sei
from mvrc._h264.syntax.config import Carriage, CodedPicture, CodedSlice, Hrd, StreamConfig
from mvrc._h264.writing.assemble import assemble
from mvrc._h264.writing.slices import SliceWriter
from mvrc._h264.writing.spool import CodedUnit, SpoolWriter
from mvrc._pictures.frames import VideoFormat
from mvrc._pictures.synthetic import stereo_scene
from mvrc._structure.hierarchy import Hierarchy, MiniGop, Shape
from mvrc._structure.views import plan_views

VIEWS = plan_views(2, inter_view=True)
FORMAT = VideoFormat(1280, 720, Fraction(50))
SHAPE = Shape(VIEWS, 50, 4, 3, past=2, stored=4, timed=True, strict=True, inter_view_b=False)
DISC = {"bluray": True, "fps": 50}


@pytest.mark.parametrize("preset", PRESETS)
def test_every_preset_keeps_the_limits(tmp_path, preset, capsys):
    scene, path = stereo_scene(64, 48, 9), tmp_path / "a.264"
    report = mvrc.encode(scene, path, quality=30, bframes=3, preset=preset, **DISC)
    assert sum(picture.layer == 1 for picture in report.pictures) == 4  # two reference B frames
    assert run(["verify", "--bluray", str(path)]) == 0
    assert capsys.readouterr().out.endswith("the known limits hold\nOK\n")


def test_the_dependent_view_keeps_its_rate_beside_a_flat_base_view(tmp_path):
    """Pictures and rates are scaled down, the rates to a hundredth."""
    right = np.random.default_rng(0).integers(0, 256, (16, 64, 128), np.uint8)
    settings = Settings.parse(
        {"bitrate": "560k", "maxrate": "600k", "bufsize": "300k", "fps": 10, "preset": "fast"}
    )
    job = prepare([np.full_like(right, 128), right], tmp_path / "a.264", settings, overwrite=False)
    player = replace(ANY_PLAYER, view_rate=400e3, view_buffer=300e3)
    report = run_job(replace(job, config=replace(job.config, player=player)))
    assert 350e3 < report.views[1].bitrate <= 400e3
    assert report.warnings


def test_the_buffer_is_cut_to_a_second(tmp_path):
    rates = {"bitrate": "8M", "maxrate": "10M", "bufsize": "30M"}
    report = mvrc.encode(stereo_scene(64, 48, 1), tmp_path / "a.mkv", preset="fast", **rates, **DISC)
    assert any("The buffer is cut" in note for note in report.notes)
    assert mvrc.verify(tmp_path / "a.mkv", bluray=True).bufsize == 10_000_000


def test_what_tsmuxer_makes_of_a_pair_keeps_the_limits(tmp_path):
    if outside.available("tsmuxer"):
        mvrc.encode(stereo_scene(64, 48, 9), tmp_path / "a.264", qp=30, keyint=4, preset="fast", **DISC)
        meta = 'MUXOPT --vbr\nV_MPEG4/ISO/AVC, "a.264"\nV_MPEG4/ISO/MVC, "a.mvc"\n'
        (tmp_path / "a.meta").write_text(meta)
        subprocess.run(["tsmuxer", "a.meta", "a.m2ts"], cwd=tmp_path, capture_output=True, check=True)
        assert mvrc.verify(tmp_path / "a.m2ts", bluray=True).frames == 9  # its seals prove the pictures


def noise_stream(folder, shape=SHAPE, frames=13, sizes=(10, 10), **changes):
    """Real headers, over slices of noise. `sizes` are the bytes of a slice in each view."""
    hrd = Hrd(60_000_000, 30_000_000, 30_000_000)
    config = StreamConfig(FORMAT, shape.views, shape.capacity, shape.depth, shape.mini_gop, slices=6, hrd=hrd)
    config = replace(config, **{"player": BLURAY, "carriage": Carriage.PAIR, **changes})
    hierarchy, writer, data = Hierarchy(shape), SliceWriter(config), random.Random(0).randbytes(max(sizes))
    plans = hierarchy.units(MiniGop(0, key=True, idr=True))
    for last in range(shape.mini_gop, frames, shape.mini_gop):
        plans += hierarchy.units(MiniGop(last))
    slices = [
        [CodedSlice(560 * n, 26, data[:size] + b"\x80", 0) for n in range(config.slices)] for size in sizes
    ]
    with SpoolWriter(folder / "spool", config) as spool:
        for plan in plans:
            headers = writer.begin(plan)
            coded = [
                headers.nal_units(view, CodedPicture(each, ((), ()))) for view, each in enumerate(slices)
            ]
            spool.write(CodedUnit(plan.frame, plan.idr, plan.key, coded))
    return list(assemble(config, [folder / "spool"]).units())


def faults(units, edit=list):
    parser, check = UnitParser(), PlayerCheck(BLURAY, FORMAT.fps, sets_in_header=False)
    for unit in units:
        check.add(parser.parse(edit(unit.nal_units)), unit.frame)
    return "; ".join(check.faults())


def test_the_stream_that_the_others_are_changed_from_has_no_fault(tmp_path):
    assert faults(noise_stream(tmp_path, frames=50)) == ""


def shaped(**changes):
    return {"shape": replace(SHAPE, **changes)}


LOOSE = replace(BLURAY, view_rate=60e6, view_buffer=60e6)


@pytest.mark.parametrize(
    ("changes", "fault"),
    [
        (shaped(strict=False), "a P picture predicts from a B picture"),
        (shaped(strict=False), "MMCO commands lack their repetition SEI"),
        (shaped(strict=False, past=3, capacity=5, stored=6), "predicts from outside its mini-GOP"),
        (shaped(inter_view_b=True), "a B picture predicts from the other view (first at frame 2)"),
        (shaped(mini_gop=5, capacity=4, stored=5), "more than 3 B pictures"),
        (shaped(mini_gop=5, capacity=4, stored=5), "a reference B picture predicts from another"),
        ({"frames": 53}, "a GOP has more than 50 frames"),
        ({"slices": 5}, "fewer than 6 slices"),
        ({"format": replace(FORMAT, fps=Fraction(25))}, "1280x720 at 25 frames a second is no format"),
        ({"format": replace(FORMAT, sample_aspect=Fraction(2))}, "not square"),
        ({"format": replace(FORMAT, full_range=True)}, "not limited-range BT.709"),
        ({"format": replace(FORMAT, matrix=6)}, "not limited-range BT.709"),
        ({"player": replace(BLURAY, level_idc=42)}, "its level is not 4.1"),
        ({"player": ANY_PLAYER}, "lacks its delimiter (first at frame 0); it has prefix NAL units"),
        ({"hrd": None}, "declares no NAL buffer"),
        ({"hrd": Hrd(10_000_000, 24_000_000, 24_000_000)}, "delay exceeds 1 s"),
        ({"hrd": Hrd(64_000_000, 30_000_000, 30_000_000)}, "the stream declares more than 60 Mb/s"),
        ({"player": LOOSE}, "the base view declares more than 40 Mb/s"),
        ({"frames": 1, "sizes": (10, 60_000)}, "the 345600 bytes that MinCR 4 allows"),
        ({"frames": 53, "sizes": (10, 19_400)}, "the dependent view takes 46.6"),
    ],
)
def test_each_broken_limit_is_named(tmp_path, changes, fault):
    assert fault in faults(noise_stream(tmp_path, **changes))


def test_a_burst_within_a_low_mean_is_found(tmp_path):
    quiet = noise_stream(tmp_path, frames=50)
    hrd = Hrd(60_000_000, 60_000_000, 60_000_000)
    changes = {"frames": 21, "sizes": (10, 50_000), "hrd": hrd}
    with pytest.raises(mvrc.InputError, match="the dependent view exceeds the 40 Mb/s"):
        noise_stream(tmp_path, **changes)
    burst = noise_stream(tmp_path, player=LOOSE, **changes)
    assert faults([*burst, *quiet]).endswith("the dependent view overruns a buffer of 30 Mbit at 40 Mb/s")


def _without(kind):
    return lambda unit: edit_messages(unit, lambda message: None if message.kind == kind else message)


@pytest.mark.parametrize(
    ("edit", "fault"),
    [
        (_without(sei.BUFFERING_PERIOD), "a key frame lacks its buffering period"),
        (_without(sei.PICTURE_TIMING), "a picture lacks its timing SEI"),
        (_without(sei.NESTING), "a picture lacks its timing SEI"),
        (
            lambda unit: [c[:-1] + b"\x06\1\xc4\x80" if c[:2] == b"\6\x25" else c for c in unit],
            "share a NAL unit",
        ),
        (lambda unit: [c for c in unit if nal.nal_type(c) != nal.VIEW_SLICE], "one High and one Stereo High"),
    ],
)
def test_broken_framing_is_named(tmp_path, edit, fault):
    assert fault in faults(noise_stream(tmp_path), edit)


def test_repeated_commands_are_allowed(tmp_path):
    repetition = sei.sei_nal_unit([sei.Message(sei.MARKING_REPETITION, b"\x80")])
    found = faults(
        noise_stream(tmp_path, **shaped(strict=False)), lambda unit: [unit[0], repetition, *unit[1:]]
    )
    assert "MMCO" not in found


def test_the_command_fails_in_one_line(tmp_path, capsys):
    mvrc.encode(stereo_scene(64, 48, 2), tmp_path / "a.264", qp=30, keyint=1, preset="fast", **DISC)
    first, second = units_of(tmp_path / "a.264")
    units = [first, [coded for coded in second if nal.nal_type(coded) not in nal.PARAMETER_SETS]]
    cuts = [unit.index(bytes([nal.VIEW_DELIMITER])) for unit in units]
    base = write_units(tmp_path / "b.264", [unit[:cut] for unit, cut in zip(units, cuts, strict=True)])
    other = write_units(tmp_path / "c.mvc", [unit[cut + 1 :] for unit, cut in zip(units, cuts, strict=True)])
    assert run(["verify", str(base), str(other)]) == 0
    assert run(["verify", "--bluray", str(base), str(other)]) == 1
    (line,) = capsys.readouterr().err.splitlines()
    assert "lacks its parameter sets (first at frame 1); a picture of the dependent view lacks its" in line
