"""What the headers of each kind of output say to other programs, and what a remux leaves of them."""

import json
import struct
import subprocess
from pathlib import Path
from xml.etree import ElementTree

import av
import pytest
from footage import packed, scene, write_y4m

import mvrc
import outside
from mvrc._cli import run
from mvrc._containers.boxes import Box
from mvrc._containers.records import read_mvc_record
from mvrc._containers.tracks.opening import open_tracks
from mvrc._h264.parsing.messages import read_messages
from mvrc._h264.parsing.parameters import read_pps, set_id
from mvrc._h264.syntax import nal, sei
from mvrc._h264.syntax.spare_sets import read_spare_sets, spare_sets_message

CLEAN = scene(80, 48, 12)
SETTINGS = {"qp": 30, "keyint": 5, "preset": "fast"}
SUFFIXES = [".264", ".mkv", ".mp4"]


@pytest.fixture(scope="module")
def encoded(tmp_path_factory):
    folder = tmp_path_factory.mktemp("encoded")
    for suffix in SUFFIXES:
        mvrc.encode(CLEAN, folder / f"a{suffix}", fps=25, **SETTINGS)
    return folder / "a"


def output_of(*command):
    return subprocess.run(command, capture_output=True, text=True, check=True).stdout


def opened_by_ffmpeg(path):
    return av.open(str(path), format="h264" if path.suffix == ".264" else None)


@pytest.mark.parametrize("suffix", SUFFIXES)
def test_strict_2d_readers_take_every_frame(encoded, suffix):
    with opened_by_ffmpeg(encoded.with_suffix(suffix)) as container:
        stream = container.streams.video[0]
        stream.codec_context.options = {"err_detect": "explode"}
        rewriter = av.BitStreamFilterContext("h264_metadata", stream)
        packets = list(container.demux(stream))
        assert sum(len(packet.decode()) for packet in packets) == 12
        assert sum(len(rewriter.filter(packet)) for packet in packets if packet.size) == 12


@pytest.mark.parametrize(("name", "subset_id"), [("a.264", 1), ("a.mkv", 0)])
def test_only_a_bluray_pair_has_two_sps_ids(tmp_path, name, subset_id):
    mvrc.encode([view[:1] for view in CLEAN], tmp_path / name, bluray=True, fps=50, **SETTINGS)
    units = next(open_tracks(tmp_path / name).units()).nal_units
    assert [set_id(unit) for unit in units if nal.nal_type(unit) == nal.SUBSET_SPS] == [subset_id]
    assert [read_pps(unit).sps_id for unit in units if nal.nal_type(unit) == nal.PPS] == [0, subset_id]


def box_in(data, *path):
    """The content of the first box of the last name, after each of the others."""
    at = 0
    for name in path:
        at = data.index(name, at)
    return data[at + 4 : at - 4 + int.from_bytes(data[at - 4 : at])]


@pytest.mark.parametrize(("layout", "axis", "shown"), [("half-sbs", 1, (160, 48)), ("half-tb", 0, (40, 48))])
def test_half_size_views_keep_their_aspect_in_the_container(tmp_path, layout, axis, shown):
    """FFmpeg is no witness here, since it falls back on the stream's own aspect."""
    source = write_y4m(tmp_path / "a.y4m", packed(*CLEAN, axis)[:2])
    for name in ("a.mkv", "a.mp4"):
        mvrc.encode(source, tmp_path / name, layout=layout, **SETTINGS)
    mvrc.decode(tmp_path / "a.mkv", tmp_path / "preview.mkv", layout="anaglyph")
    assert struct.unpack(">2I", box_in((tmp_path / "a.mp4").read_bytes(), b"tkhd")[-8:]) == tuple(
        side << 16 for side in shown
    )
    for name in ("a.mkv", "preview.mkv") if outside.available("mkvmerge") else ():
        (track,) = json.loads(output_of("mkvmerge", "-J", tmp_path / name))["tracks"]
        assert track["properties"]["display_dimensions"] == "{}x{}".format(*shown)
    for name in ("a.mkv", "a.mp4", "preview.mkv") if outside.available("mediainfo") else ():
        ratio = output_of("mediainfo", "--Inform=Video;%DisplayAspectRatio%", tmp_path / name)
        assert float(ratio) == pytest.approx(shown[0] / shown[1], abs=0.001)


def test_mp4_names_each_view_and_what_it_needs(tmp_path):
    mvrc.encode(scene(views=4), tmp_path / "a.mp4", **SETTINGS)
    data = (tmp_path / "a.mp4").read_bytes()
    # For each view: its id, its place in the coding order, flags with a count, and so many references.
    views = "0000 0000 c400  0002 0001 c001 0000  0001 0002 c002 0000 0002  0003 0003 c002 0000 0002"
    assert box_in(box_in(data, b"stsd", b"avc1"), b"vwid") == bytes.fromhex(f"00000000 00 0004 {views}")
    group = Box(b"mvcg", bytes.fromhex("00000000 00000000 0004 00  020000 020001 020002 020003"))
    assert box_in(box_in(data, b"minf"), b"mvci") == bytes(4) + bytes(group)


@pytest.mark.parametrize("views", [1, 2])
def test_an_avc1_track_has_no_parameter_sets_and_no_filler_even_at_a_constant_rate(tmp_path, views):
    path = tmp_path / "a.mp4"
    report = mvrc.encode(CLEAN[:views], path, fps=25, bitrate="3M", cbr=True, keyint=5, preset="fast")
    units = [coded for unit in open_tracks(path).units() for coded in unit.nal_units]
    assert not {*map(nal.nal_type, units)} & {nal.FILLER, *nal.PARAMETER_SETS}
    found = mvrc.verify(path)
    assert (found.cbr, found.warnings) == (True, ())
    assert (found.bitrate, report.bitrate) == pytest.approx((3e6, 3e6), abs=50)


def test_long_spare_sets_are_read_back():
    sets = [bytes([nal.SUBSET_SPS, 0, 0, 3, 1]) * 40, bytes([nal.PPS]) * 289]
    assert list(read_spare_sets(read_messages(sei.sei_nal_unit([spare_sets_message(sets)])))) == sets


def remux_by_ffmpeg(source, target):
    with av.open(str(source)) as reading, av.open(str(target), "w") as writing:
        stream = writing.add_stream_from_template(reading.streams.video[0])
        stream.metadata.update(reading.streams.video[0].metadata)
        for packet in reading.demux(video=0):
            if packet.size:
                packet.stream = stream
                writing.mux(packet)


def check_remux(source, target, warning, capsys):
    """All views are still there, as their seals prove."""
    assert run(["verify", str(target)]) == 0
    output = capsys.readouterr()
    assert "views: 2, frames: 12" in output.out
    assert output.out.endswith("OK, with a warning\n" if warning else "OK\n")
    assert f"warning: {target} lacks its {warning}" in output.err if warning else not output.err
    assert not mvrc.verify(source).warnings


@pytest.mark.parametrize(
    ("source", "target", "warning"),
    [(".mkv", ".mkv", None), (".mkv", ".mp4", "mvcC"), *((".mp4", each, "mvcC") for each in SUFFIXES)],
)
def test_a_remux_that_plays_flat_gets_a_warning(encoded, tmp_path, capsys, source, target, warning):
    remux_by_ffmpeg(encoded.with_suffix(source), tmp_path / f"b{target}")
    check_remux(encoded.with_suffix(source), tmp_path / f"b{target}", warning, capsys)


@pytest.mark.parametrize(
    ("source", "options", "warning"),
    [(".mkv", [], None), (".mp4", [], "mvcC"), (".mkv", ["--stereo-mode", "0:0"], "StereoMode")],
)
def test_a_remux_by_mkvmerge(encoded, tmp_path, capsys, source, options, warning):
    if outside.available("mkvmerge"):
        output_of("mkvmerge", "-o", tmp_path / "b.mkv", *options, encoded.with_suffix(source))
        check_remux(encoded.with_suffix(source), tmp_path / "b.mkv", warning, capsys)


def test_the_record_is_read_as_gpac_writes_it(encoded):
    record = box_in(encoded.with_suffix(".mp4").read_bytes(), b"mvcC")
    rewritten = record[:5] + bytes([0xE0 | record[5]]) + record[6:]
    assert [nal.nal_type(unit) for unit in read_mvc_record(rewritten)] == [7, 15, 8, 8]


def test_gpac_reads_the_boxes_and_keeps_them(encoded, tmp_path, capsys):
    if outside.available("MP4Box"):
        source, target = encoded.with_suffix(".mp4"), tmp_path / "b.mp4"
        boxes = ElementTree.fromstring(output_of("MP4Box", "-p=0", "-diso", "-std", source))
        assert [view.get("baseViewId") for view in boxes.findall(".//{*}ViewInfo")] == ["1", "0"]
        assert [entry.get("output_view_id") for entry in boxes.findall(".//{*}MVCIEntry")] == ["0", "1"]
        output_of("MP4Box", "-p=0", "-add", source, "-new", target)
        check_remux(source, target, None, capsys)


def test_a_remux_that_plays_flat_can_be_encoded_again(encoded, tmp_path):
    remux_by_ffmpeg(encoded.with_suffix(".mp4"), tmp_path / "b.mkv")
    assert len(mvrc.encode(tmp_path / "b.mkv", tmp_path / "c.mkv", **SETTINGS).views) == 2


def test_a_released_stream_that_overfills_its_picture_buffer_gets_a_warning():
    (warning,) = mvrc.verify(Path(__file__).parents[1] / "release" / "files" / "stereo.mp4").warnings
    assert "holds 9 pictures at once and declares 8" in warning
