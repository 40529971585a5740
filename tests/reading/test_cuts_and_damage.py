"""Cutting and joining at key frames is ordinary. Anything else that is missing is an error."""

import re

import pytest
from foreign import DISC, STREAMS, pictures, refusal, timed_units, without, write_stream
from random_streams import Tools, random_stream
from rips import DEPENDENT_PID, transport_packets, write_packets, write_rip

import mvrc
from mvrc._h264.syntax import nal
from mvrc._inputs.mvc.stream import open_stream
from mvrc._pictures.synthetic import stereo_scene


@pytest.fixture(scope="module", params=["intel-disc", "jm-open-gops", "own"])
def source(request, tmp_path_factory):
    if request.param != "own":
        return STREAMS / f"{request.param}.264"
    path = tmp_path_factory.mktemp("own") / "own.264"
    mvrc.encode(stereo_scene(48, 32, 26), path, fps=25, qp=30, keyint=8, bframes=3, preset="fast")
    return path


def gops_of(path):
    """Each with the parameter sets, as a cutting tool leaves them."""
    gops, units = [], list(open_stream(path).units())
    sets = [coded for coded in units[0][0].nal_units if nal.nal_type(coded) in nal.PARAMETER_SETS]
    for unit, frame in units:
        opens = unit.header.type == "I"
        gops += [[]] * opens
        gops[-1].append((sets * (opens and sets[0] not in unit.nal_units) + unit.nal_units, frame))
    return gops


@pytest.mark.parametrize("kept", [(1, 2), (0, 1), (0, 2), (1, 1), (2, 0, 1), (0, 1, 0, 1), (2, 1)])
def test_whole_gops_may_be_cut_out_and_joined(source, tmp_path, kept):
    gops, whole = gops_of(source), pictures(source)
    path = write_stream(tmp_path / "cut.264", [each for number in kept for each in gops[number]])
    wanted = []
    for before, number in zip((None, *kept), kept, strict=False):
        frames = sorted({frame for _, frame in gops[number]})
        first = (
            frames[0] if before == number - 1 else gops[number][0][1]
        )  # leading B frames need the GOP before
        wanted += [whole[frame] for frame in frames if frame >= first]
    assert pictures(path) == wanted
    assert mvrc.verify(path).frames == len(wanted)


def test_frames_that_a_cut_leaves_undecodable_are_counted(tmp_path):
    gops = gops_of(STREAMS / "jm-open-gops.264")
    path = write_stream(tmp_path / "cut.264", gops[0][-1:] + gops[1])  # whose first two frames are leading
    assert "3 frames lack their references" in mvrc.decode(path, tmp_path / "views").notes[0]


def test_a_cut_at_an_intra_frame_that_is_no_key_frame_is_refused(tmp_path, capsys):
    for name, cause in (("jm-fields", "cut at no key frame"), ("intel-intra-frames", "no H.264 key frame")):
        gops = gops_of(STREAMS / f"{name}.264")
        assert cause in refusal(capsys, tmp_path, write_stream(tmp_path / "cut.264", gops[1]))


def test_a_transport_stream_may_start_at_any_packet(tmp_path):
    packets, whole = transport_packets(timed_units()), pictures(DISC)
    for start in range(3, len(packets) // 2, 7):
        found = pictures(write_packets(tmp_path / f"{start}.m2ts", packets[start:]))
        assert len(found) >= 10
        assert found == whole[-len(found) :]


def test_transport_streams_may_be_joined(tmp_path):
    path = write_packets(tmp_path / "twice.m2ts", 2 * transport_packets(timed_units()))
    assert pictures(path) == 2 * pictures(DISC)
    assert mvrc.verify(path).fps == pytest.approx(23.976, abs=1e-3)


def _slices(unit, kind):
    return [at for at, coded in enumerate(unit) if nal.nal_type(coded) == kind]


def _lost_slice(kind, which):
    def damage(unit):
        del unit[_slices(unit, kind)[which]]

    return damage


def _short_slice(unit):
    at = _slices(unit, nal.VIEW_SLICE)[0]
    unit[at] = unit[at][: len(unit[at]) // 2]


@pytest.mark.parametrize("write", [write_stream, write_rip])
@pytest.mark.parametrize(
    "damage", [*(_lost_slice(k, w) for k in (nal.SLICE, nal.VIEW_SLICE) for w in (0, -1)), _short_slice]
)
def test_damage_in_a_film_is_named_with_its_frame_and_time(tmp_path, capsys, damage, write):
    timed = timed_units()
    damage(next(unit for unit, frame in timed if frame == 11))
    path = write(tmp_path / "bad", timed)
    # Where the headers are broken, it is the first frame that cannot be shown: 9 and 10 predict from 11.
    where = r"at frame (11 \(0:00:00.459|9 \(0:00:00.375|8 \(0:00:00.334)\)"
    assert re.search(where, refusal(capsys, tmp_path, path))
    with pytest.raises(mvrc.InputError, match=where):
        mvrc.encode(path, tmp_path / "out.mkv", preset="fast")
    assert [each.name for each in tmp_path.rglob("*") if each.is_file()] == ["bad"]


@pytest.mark.parametrize("structure", ["fields", "mbaff"])
def test_a_lost_slice_of_an_interlaced_picture_is_damage(tmp_path, capsys, structure):
    (tmp_path / "whole.264").write_bytes(random_stream(1, Tools(slices=True, frames=6, **{structure: True})))
    for number, (unit, _) in enumerate(timed := timed_units(tmp_path / "whole.264")):
        for at in _slices(unit, nal.VIEW_SLICE)[1:]:
            lacking = [*timed[:number], (unit[:at] + unit[at + 1 :], 0), *timed[number + 1 :]]
            assert "is damaged" in refusal(capsys, tmp_path, write_stream(tmp_path / "bad.264", lacking))


def test_a_lost_reference_picture_is_damage(tmp_path, capsys):
    path = write_stream(tmp_path / "bad.264", [each for each in timed_units() if each[1] != 11])
    assert "a reference picture is missing" in refusal(capsys, tmp_path, path)


def test_a_lost_packet_is_damage(tmp_path, capsys):
    packets = transport_packets(timed_units())
    inner = [at for at, packet in enumerate(packets) if int.from_bytes(packet[5:7]) == DEPENDENT_PID]
    del packets[inner[len(inner) // 2]]
    assert "is damaged or truncated at frame" in refusal(
        capsys, tmp_path, write_packets(tmp_path / "a.m2ts", packets)
    )


def test_a_picture_lost_between_two_packets_is_damage(tmp_path, capsys):
    packets, timed = transport_packets(timed_units()), timed_units()
    fewer = {packet[8:] for packet in transport_packets([each for each in timed if each[1] != 9])}
    lost = [packet for packet in packets if packet[8:] in fewer or packet[5:7] in (b"\x51\0", b"\x11\0")]
    line = refusal(capsys, tmp_path, write_packets(tmp_path / "a.m2ts", lost))
    assert re.search(r"at frame [89] \(0:00:00.3..\): a packet is missing", line)


def test_a_truncated_rip_is_damage(tmp_path, capsys):
    path = write_rip(tmp_path / "rip.mkv", timed_units())
    path.write_bytes(path.read_bytes()[: path.stat().st_size // 2])
    assert "truncated at frame" in refusal(capsys, tmp_path, path)


def test_parameter_sets_that_never_come_are_named(tmp_path, capsys):
    path = write_stream(tmp_path / "bad.264", [(without(u, nal.SUBSET_SPS), f) for u, f in timed_units()])
    assert "subset sequence parameter set is missing" in refusal(capsys, tmp_path, path)
