"""Each form of file gives the same views, and each thing that is none says what to give instead."""

import shutil
import subprocess

import pytest
from foreign import DISC, STREAMS, halves, pictures, refusal, samples, timed_units, without, write_stream
from rips import BASE_PID, DEPENDENT_PID, transport_packets, write_disc, write_packets, write_rip

import mvrc
import outside
from mvrc._cli import run
from mvrc._h264.syntax import nal


@pytest.fixture(scope="module")
def timed():
    return timed_units()


@pytest.fixture(scope="module")
def views():
    return pictures(DISC)


def swapped(views):
    return [pair[::-1] for pair in views]


def test_byte_streams(tmp_path, timed, views):
    assert pictures(DISC.with_suffix(".mvc")) == views
    assert pictures(write_stream(tmp_path / "one.264", timed)) == views
    bare = [(without(unit, nal.DELIMITER, nal.VIEW_DELIMITER, nal.SEI), frame) for unit, frame in timed]
    assert pictures(write_stream(tmp_path / "no suffix", bare)) == views


def test_a_pair_may_have_any_names_and_order(tmp_path):
    names = [
        shutil.copy(DISC.with_suffix(a), tmp_path / b) for a, b in ((".mvc", "r.h264"), (".264", "l.h264"))
    ]
    assert run(["decode", *map(str, names), "-o", str(tmp_path / "named")]) == 0
    wanted = mvrc.decode(DISC, tmp_path / "paired").paths[1]
    assert (tmp_path / "named" / "view1.y4m").read_bytes() == wanted.read_bytes()
    assert mvrc.encode(names, tmp_path / "out.264", preset="fast", frames=2).frames == 2


@pytest.mark.parametrize("mapping", [False, True])
@pytest.mark.parametrize("in_band", [False, True])
def test_matroska(tmp_path, timed, views, mapping, in_band):
    rip = write_rip(tmp_path / "rip.mkv", timed, mapping=mapping, in_band=in_band)
    assert pictures(rip) == views
    assert mvrc.verify(rip).fps == pytest.approx(23.976, abs=1e-3)


def test_a_rip_remuxed_by_mkvmerge(tmp_path, timed, views):
    if outside.available("mkvmerge"):
        rip = write_rip(tmp_path / "rip.mkv", timed, in_band=False)
        subprocess.run(["mkvmerge", "-q", "-o", tmp_path / "again.mkv", rip], check=True)
        assert pictures(tmp_path / "again.mkv") == views


def test_the_right_eye_may_be_the_base(tmp_path, timed, views):
    streams = write_disc(tmp_path, timed, right_eye_base=True)
    base = mvrc.decode(DISC, tmp_path / "raw").paths[0].read_bytes()
    for path in (write_rip(tmp_path / "rip.mkv", timed, stereo_mode=14), streams / "SSIF" / "00001.ssif"):
        assert pictures(path) == swapped(views)
        decoded = mvrc.decode(path, tmp_path / path.name.replace(".", "-"))
        assert decoded.paths[0].read_bytes() == base
        assert "view0.y4m, is the right eye" in decoded.notes[0]


def test_transport_streams(tmp_path, timed, views):
    assert pictures(STREAMS / "intel-disc.m2ts") == views  # tsMuxer's
    packets = transport_packets(timed, notes=b"\x80\xc8" + bytes(200))  # the program map takes two packets
    assert pictures(write_packets(tmp_path / "00000.MTS", packets)) == views
    assert pictures(write_packets(tmp_path / "plain.ts", (packet[4:] for packet in packets))) == views
    twice = [packet for packet in packets for _ in range(2)]  # as H.222.0 allows
    assert pictures(write_packets(tmp_path / "twice.m2ts", twice)) == views


def test_a_discs_files(tmp_path, timed, views):
    streams = write_disc(tmp_path, timed)
    for name in ("SSIF/00001.ssif", "00001.m2ts", "00002.m2ts"):
        assert pictures(streams / name) == views
    apart = shutil.move(streams / "00002.m2ts", tmp_path / "other.m2ts")
    assert mvrc.decode(streams / "00001.m2ts", tmp_path / "views", dependent=apart).frames == len(views)


def test_a_2d_clip_of_the_same_length_is_not_given_anothers_dependent_view(tmp_path, timed, views, capsys):
    streams = write_disc(tmp_path, timed)
    other = shutil.copy(streams / "00001.m2ts", streams / "00005.m2ts")
    assert "dependent view of an MVC stream is missing" in refusal(capsys, tmp_path, other)
    assert pictures(streams / "00001.m2ts") == pictures(streams / "00002.m2ts") == views


def test_fields_are_woven_and_their_order_is_stated(tmp_path):
    raw = STREAMS / "intel-camcorder.264"
    (path, _) = mvrc.decode(raw, tmp_path).paths
    header, _, body = path.read_bytes().partition(b"\n")
    assert b" F25:1 It " in header
    assert body == b"".join(b"FRAME\n" + base for base, _ in pictures(raw))


def test_a_disc_itself_is_refused_with_what_to_give(tmp_path, timed, capsys):
    write_disc(tmp_path / "disc", timed)
    (tmp_path / "disc.iso").write_bytes(bytes(0x8001) + b"BEA01" + bytes(9000))
    for name, remedy in (
        ("disc", "00001.ssif"),
        ("disc/BDMV", "00001.ssif"),
        ("disc/BDMV/PLAYLIST/00000.mpls", "name the film's .ssif"),
        ("disc.iso", "mount it"),
    ):
        assert remedy in refusal(capsys, tmp_path, tmp_path / name)
        with pytest.raises(mvrc.InputError, match=remedy):
            mvrc.encode(tmp_path / name, tmp_path / "out.mkv")


@pytest.mark.parametrize("clear_units", [0, 1])
def test_an_encrypted_file_is_named(tmp_path, timed, capsys, clear_units):
    data = bytearray(b"".join(transport_packets(timed)))
    for start in range(6144 * clear_units, len(data), 6144):  # AACS leaves 16 bytes of each unit clear
        data[start] |= 0xC0
        data[start + 16 : start + 6144] = bytes(b ^ 0x5A for b in data[start + 16 : start + 6144])
    path = write_packets(tmp_path / "00001.m2ts", [data])
    assert "is encrypted" in refusal(capsys, tmp_path, path)
    with pytest.raises(mvrc.InputError, match="is encrypted"):
        mvrc.encode(path, tmp_path / "out.mkv")


def test_a_missing_dependent_view_is_named(tmp_path, timed, capsys):
    flat = [(halves(unit)[0], frame) for unit, frame in timed]
    for path in (
        write_rip(tmp_path / "rip.mkv", flat),
        write_packets(tmp_path / "both.m2ts", transport_packets(flat)),
        write_packets(tmp_path / "base.ssif", transport_packets(flat, [BASE_PID])),
        write_stream(tmp_path / "base.264", flat),
    ):
        assert "dependent view" in (line := refusal(capsys, tmp_path, path))
        assert "missing" in line
    with pytest.raises(mvrc.InputError, match="dependent view is missing"):
        mvrc.encode(tmp_path / "rip.mkv", tmp_path / "out.mkv")
    for name in ("rip.mkv", "both.m2ts"):
        assert mvrc.encode(tmp_path / name, tmp_path / f"{name}.264", layout="mono").frames == len(timed)
    alone = write_packets(tmp_path / "alone" / "00002.m2ts", transport_packets(timed, [DEPENDENT_PID]))
    assert "holds only MVC's dependent view" in refusal(capsys, tmp_path, alone)


def test_a_dependent_view_that_ends_early_is_named_and_the_rest_can_be_saved(tmp_path, timed, capsys):
    short = [(unit if number < 17 else halves(unit)[0], frame) for number, (unit, frame) in enumerate(timed)]
    for path in (write_rip(tmp_path / "rip.mkv", short), write_disc(tmp_path, short) / "SSIF" / "00001.ssif"):
        line = refusal(capsys, tmp_path, path)
        assert "ends early at frame 17 (0:00:00.709)" in line
        assert line.endswith("--frames 17")
        assert mvrc.encode(path, tmp_path / f"{path.stem}.264", preset="fast", frames=17).frames == 17


@pytest.mark.parametrize(
    ("name", "units", "whole"), [("disc", 10, 9), ("disc", 11, 10), ("camcorder", 17, 8)]
)
def test_the_frames_that_are_offered_are_all_whole(tmp_path, capsys, name, units, whole):
    """The dependent view ends inside a mini-GOP, or between two fields."""
    source = STREAMS / f"intel-{name}.264"
    short = [
        (unit if number < units else without(unit, nal.VIEW_SLICE), frame)
        for number, (unit, frame) in enumerate(timed_units(source))
    ]
    path = write_stream(tmp_path / "short.264", short)
    assert refusal(capsys, tmp_path, path).endswith(f"--frames {whole}")
    assert samples(mvrc.read_views(path, frames=whole)) == pictures(source)[:whole]
    assert mvrc.encode(path, tmp_path / "out.264", preset="fast", frames=whole).frames == whole
