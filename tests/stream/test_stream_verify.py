"""`verify` catches each way of breaking a level or a buffer, even under seals that pass."""

import random
from dataclasses import replace
from fractions import Fraction

import pytest
from random_plans import random_units, spool, stream_config
from tampering import edit_messages, encode_scene, redeclared, units_of, write_units

import mvrc
from mvrc._cli import run
from mvrc._h264.levels import check_limits, plan_limits, quantise_hrd
from mvrc._h264.syntax import nal, sei
from mvrc._h264.writing.assemble import assemble
from mvrc._pictures.frames import VideoFormat


@pytest.fixture(scope="module")
def variable(tmp_path_factory):
    path = tmp_path_factory.mktemp("variable") / "in.264"
    return encode_scene(path, frames=40, keyint=8, bframes=3, bitrate="100k", maxrate="128k", bufsize="64k")


@pytest.fixture(scope="module")
def constant(tmp_path_factory):
    path = tmp_path_factory.mktemp("constant") / "in.264"
    return encode_scene(path, frames=40, keyint=8, bitrate="3200k", bufsize="320k", cbr=True)


def faults(units, tmp_path, capsys):
    assert run(["verify", str(write_units(tmp_path / "bad.264", units))]) == 1
    (line,) = capsys.readouterr().err.splitlines()
    return line


def test_a_good_stream_is_described(variable, capsys):
    assert run(["verify", str(variable)]) == 0
    assert "64000 bits at up to 128.0 kb/s holds" in capsys.readouterr().out
    found = mvrc.verify(variable)
    assert (found.views, found.frames, found.level) == (2, 40, "2.1")
    assert found.bitrate == variable.stat().st_size * 8 * 25 / 40
    assert 0 <= found.lowest_buffer_bits < 64_000


@pytest.mark.parametrize(
    ("size", "fps", "frames", "slice_bytes", "level_idc", "fault"),
    [
        ((640, 480), 5, 4, 20, 21, "exceed 792 macroblocks"),
        ((1600, 16), 25, 4, 20, 21, "1264 pixels a side"),
        ((352, 288), 60, 4, 20, 21, "60 frames a second exceed 50"),
        ((64, 48), 200, 4, 20, 52, "200 frames a second exceed 172"),
        ((720, 576), 10, 30, 20, 30, "exceed the picture buffer's 5"),
        ((352, 288), 25, 4, 20, 20, "vertical vectors of 256 pixels exceed 128"),
        ((352, 288), 25, 30, 25_000, 22, "overruns the level's buffer at 5.000 Mb/s"),
        ((352, 288), 1, 1, 80_000, 22, "exceeds the 76032 that MinCR allows"),
    ],
)
def test_a_level_that_is_too_low(tmp_path, capsys, size, fps, frames, slice_bytes, level_idc, fault):
    config = stream_config(2, size=size, fps=fps, references=6)
    units = random_units(config, frames, random.Random(3), key_share=0)
    stream = assemble(config, [spool(tmp_path / "spool", config, units, slice_bytes)])
    lowered = redeclared(
        [unit.nal_units for unit in stream.units()], lambda sps: replace(sps, level_idc=level_idc)
    )
    assert fault in faults(lowered, tmp_path, capsys)


def test_a_slice_that_is_too_large(tmp_path, capsys):
    config = stream_config(2, size=(1920, 1080), references=3)
    stream = assemble(config, [spool(tmp_path / "spool", config, random_units(config, 2, random.Random(0)))])
    assert stream.level == "5.1"
    lowered = redeclared([unit.nal_units for unit in stream.units()], lambda sps: replace(sps, level_idc=41))
    assert "a slice of 8160 macroblocks exceeds 2048" in faults(lowered, tmp_path, capsys)


def test_too_many_slices(tmp_path, capsys):
    path = encode_scene(tmp_path / "in.264", size=(16, 256), frames=2, qp=40, slices=16)
    raised = redeclared(units_of(path), lambda sps: replace(sps, level_idc=31))
    assert "16 slices exceeds what SliceRate allows" in faults(raised, tmp_path, capsys)


def _buffer(*, base_only=False, **changes):
    return lambda sps: sps if base_only and sps.views else replace(sps, hrd=replace(sps.hrd, **changes))


@pytest.mark.parametrize(
    ("edit", "fault"),
    [
        (_buffer(bits_per_second=64_000), "the buffer underflows"),
        (_buffer(bits_per_second=12_800, base_only=True), "the base view's buffer underflows"),
        (_buffer(size_bits=32_000), "initial delay longer than it takes to fill"),
        (_buffer(bits_per_second=6_400_000, size_bits=3_200_000), "the declared buffer"),
        (lambda sps: replace(sps, dpb_frames=2), "a picture buffer of 2 is declared"),
        (lambda sps: replace(sps, level_idc=30) if sps.views else sps, "different levels"),
    ],
)
def test_a_false_declaration(variable, tmp_path, capsys, edit, fault):
    assert fault in faults(redeclared(units_of(variable), edit), tmp_path, capsys)


def _changed(kind, index, mask):
    def edit(message):
        payload = bytearray(message.payload)
        if message.kind == kind:
            payload[index] ^= mask
        return message._replace(payload=bytes(payload))

    return edit


@pytest.mark.parametrize(
    ("edit", "fault"),
    [
        (
            lambda message: None if message.kind == sei.BUFFERING_PERIOD else message,
            "lacks a buffering period",
        ),
        (
            lambda message: None if message.kind == sei.NESTING else message,
            "the buffer lacks a picture timing",
        ),
        (_changed(sei.PICTURE_TIMING, 1, 1), "removal time off the frame rate"),
        (_changed(sei.PICTURE_TIMING, 2, 2), "output time off the frame rate"),
        (_changed(sei.BUFFERING_PERIOD, 3, 1), "whose sum changes"),
    ],
)
def test_false_timing_messages(variable, tmp_path, capsys, edit, fault):
    units = units_of(variable)
    key = max(index for index, unit in enumerate(units) if nal.nal_type(unit[0]) == nal.SPS)
    units[key] = edit_messages(units[key], edit)
    assert fault in faults(units, tmp_path, capsys)


def test_a_constant_rate_without_its_filler(constant, tmp_path, capsys):
    assert mvrc.verify(constant).cbr
    units = [[coded for coded in unit if nal.nal_type(coded) != nal.FILLER] for unit in units_of(constant)]
    found = faults(units, tmp_path, capsys)
    assert "the buffer overflows" in found
    assert "disagrees with its fullness" in found


@pytest.mark.parametrize(
    ("level_idc", "fault"), [(b"\x0a", "at level 1,"), (b"\x21", "level_idc 33 names no")]
)
def test_a_patched_level_is_a_violation_and_not_mere_damage(constant, tmp_path, capsys, level_idc, fault):
    sequences = (nal.SPS, nal.SUBSET_SPS)
    units = [
        [c[:3] + level_idc + c[4:] if nal.nal_type(c) in sequences else c for c in u]
        for u in units_of(constant)
    ]
    assert f"was changed after encoding: {fault}" in faults(units, tmp_path, capsys)


def test_more_reordering_than_declared(tmp_path, capsys):
    config = stream_config(2, mini_gop=4)
    stream = assemble(config, [spool(tmp_path / "spool", config, random_units(config, 30, random.Random(0)))])
    lowered = redeclared(
        [unit.nal_units for unit in stream.units()], lambda sps: replace(sps, reorder_frames=1)
    )
    assert "2 frames are reordered where 1 are declared" in faults(lowered, tmp_path, capsys)


@pytest.mark.parametrize(
    ("size", "fps", "views", "wanted"),
    [
        ((16, 16), 25, 2, ("2.1", 4, 1, 256)),
        ((620, 188), 10, 8, ("2.2", 6, 1, 256)),
        ((1280, 720), 60, 2, ("4", 4, 2, 512)),
        ((1920, 1080), 24, 1, ("4", 4, 1, 512)),
        ((1920, 1080), 24, 2, ("4", 4, 4, 512)),
        ((3840, 2160), 30, 2, ("5.1", 4, 4, 512)),
    ],
)
def test_what_the_encoder_may_use(size, fps, views, wanted):
    limits = plan_limits(VideoFormat(*size, Fraction(fps)), views)
    assert (limits.floor.name, limits.max_references, limits.slices, limits.max_vertical_mv) == wanted


@pytest.mark.parametrize(
    ("size", "fps", "views"),
    [
        ((10**6, 10**6), 25, 2),
        ((17_000, 16), 25, 1),
        ((64, 48), 301, 2),
        ((8192, 4320), 1, 8),
        ((64, 48), 25, 9),
    ],
)
def test_what_no_level_allows(size, fps, views):
    with pytest.raises(mvrc.InputError):
        check_limits(VideoFormat(*size, Fraction(fps)), views)


def test_buffers_round_down_to_the_syntax():
    assert quantise_hrd(1_000_063, 1_000_015) == (1_000_000, 1_000_000)
    with pytest.raises(mvrc.InputError):
        quantise_hrd(63, 1000)
