"""What `decode` writes, and what it refuses."""

from dataclasses import replace
from fractions import Fraction

import av
import numpy as np
import pytest
from random_plans import stream_config
from tampering import as_planned, edit_messages, encode_scene, resealed, units_of, write_units

import mvrc
from mvrc._cli import run
from mvrc._h264.parsing.parameters import read_sps
from mvrc._h264.syntax import nal
from mvrc._h264.syntax.parameter_sets import write_sps
from mvrc._h264.syntax.seal import UUID, is_seal
from mvrc._h264.writing.framing import plan_sequences
from mvrc._pictures.frames import VideoFormat


@pytest.fixture(scope="module")
def stream(tmp_path_factory):
    folder = tmp_path_factory.mktemp("stream")
    return encode_scene(folder / "in.264", qp=30, keyint=4, bframes=0, recon=folder / "recon")


def refusal(path, tmp_path, capsys):
    assert run(["decode", str(path), "-o", str(tmp_path / "views")]) == 2
    assert not (tmp_path / "views").exists()
    (line,) = capsys.readouterr().err.splitlines()
    assert run(["verify", str(path)]) == 2
    capsys.readouterr()
    return line


def test_views_are_written_as_the_encoder_writes_them(stream, tmp_path):
    arguments = ["decode", str(stream), "-o", str(tmp_path)]
    assert run(arguments) == 0
    for name in ("view0.y4m", "view1.y4m"):
        assert (tmp_path / name).read_bytes() == (stream.parent / "recon" / name).read_bytes()
    assert run(arguments) == 2
    assert run([*arguments, "--overwrite"]) == 0


@pytest.mark.parametrize("suffix", [".mkv", ".mp4"])
def test_containers_keep_the_seal_and_the_buffer(tmp_path, suffix):
    options = {"bitrate": "3M", "bufsize": "1M", "cbr": True, "keyint": 5}
    raw, held = (encode_scene(tmp_path / f"in{each}", **options) for each in (".264", suffix))
    found, wanted = mvrc.verify(held), mvrc.verify(raw)
    sizes = {
        name: pytest.approx(getattr(wanted, name), rel=0.001) for name in ("bitrate", "lowest_buffer_bits")
    }
    assert vars(found) == vars(wanted) | sizes  # MP4 frames its slices in its own way


def test_a_preview_holds_both_views(stream, tmp_path):
    assert mvrc.decode(stream, tmp_path / "both.y4m", layout="sbs").frames == 12
    with av.open(str(tmp_path / "both.y4m")) as container:
        for packed, views in zip(container.decode(video=0), mvrc.read_views(stream), strict=True):
            assert np.array_equal(packed.to_ndarray()[:48], np.hstack([view.y for view in views]))


@pytest.mark.parametrize("options", [["-o", "preview.mp4"], ["-o", "preview.mp4", "--layout", "diagonal"]])
def test_a_preview_needs_a_known_layout(stream, tmp_path, monkeypatch, capsys, options):
    monkeypatch.chdir(tmp_path)
    assert run(["decode", str(stream), *options]) == 2
    assert "--layout" in capsys.readouterr().err
    assert not list(tmp_path.iterdir())


def test_changing_the_arrays_changes_no_later_picture(stream):
    for changed, wanted in zip(mvrc.read_views(stream), list(mvrc.read_views(stream)), strict=True):
        assert np.array_equal(changed[1].y, wanted[1].y)
        changed[1].y[:] = 0


def test_every_cut_inside_a_gop_is_refused(stream, tmp_path):
    whole = stream.read_bytes()
    ends = np.cumsum([len(nal.annex_b(unit)) for unit in units_of(stream)])
    for length in {*range(0, len(whole), 41), *ends[:-1], len(whole) - 1}:
        (tmp_path / "cut.264").write_bytes(whole[:length])
        try:
            frames = sum(1 for _ in mvrc.read_views(tmp_path / "cut.264"))
        except mvrc.InputError:
            assert length not in ends[3::4]
        else:  # no more than the next key frame's parameter sets follow
            assert frames % 4 == 0
            assert 0 <= length - ends[frames - 1] < 100


def _newer(message):
    return message._replace(payload=UUID + b"\4 and more") if is_seal(message) else message


def _flipped(units):
    return [*units[:5], [*units[5][:-1], units[5][-1][:-1] + bytes([units[5][-1][-1] ^ 16 | 1])], *units[6:]]


@pytest.mark.parametrize(
    ("damage", "cause"),
    [
        (lambda units: units[:7], "stops before its last seal"),
        (lambda units: units[:2], "stops before its last seal"),
        (lambda units: units[:6] + units[8:], "a GOP has lost its end"),
        (lambda units: units[:2] + units[4:], "a GOP has lost its end"),
        (lambda units: units[:5] + units[6:], "at frame 5 (0:00:00.200): a reference picture is missing"),
        (lambda units: units[2:], "starts inside a GOP"),
        (
            lambda units: [[c for c in u if nal.nal_type(c) != nal.VIEW_SLICE] for u in units],
            "dependent view is missing",
        ),
        (_flipped, "frame 7 fails its checksum"),
        (lambda units: [edit_messages(unit, _newer) for unit in units], "format version 2; upgrade"),
    ],
)
def test_damage_is_named_before_any_output(stream, tmp_path, capsys, damage, cause):
    assert cause in refusal(write_units(tmp_path / "bad.264", damage(units_of(stream))), tmp_path, capsys)


def test_sealed_slices_that_do_not_decode_leave_no_file(stream, tmp_path):
    units = units_of(stream)
    units[4][-1] = units[4][-1][:14] + b"\x80"
    path = write_units(tmp_path / "bad.264", resealed(units))
    for work in (lambda: mvrc.decode(path, tmp_path / "views"), lambda: mvrc.verify(path)):
        with pytest.raises(mvrc.InputError, match=r"at frame 4 .*view 1 does not decode"):
            work()
    assert not list(tmp_path.glob("views/*"))


def test_x264_is_refused(tmp_path, capsys):
    path = tmp_path / "x264.mp4"
    with av.open(str(path), "w") as container:
        track = container.add_stream(
            "libx264", rate=25, width=32, height=32, options={"x264-params": "sar=1/1"}
        )
        container.mux(track.encode(av.VideoFrame.from_ndarray(np.zeros((48, 32), np.uint8), "yuv420p")))
        container.mux(track.encode(None))
    assert "another encoder's H.264" in refusal(path, tmp_path, capsys)


@pytest.mark.parametrize("views", [1, 2, 8])
@pytest.mark.parametrize(
    "video",
    [
        VideoFormat(2, 1082, Fraction(24000, 1001), Fraction(40, 33), matrix=1, primaries=9, transfer=18),
        VideoFormat(1920, 16, Fraction(1, 1000), full_range=True),
    ],
)
def test_the_format_survives_in_the_headers(video, views):
    sequences = plan_sequences(replace(stream_config(views), format=video))
    parsed = [read_sps(write_sps(sps)) for sps in sequences.sps]
    assert parsed[0].video_format(parsed[0].timing.fps) == video
    assert [write_sps(as_planned(parsed[0], sps)) for sps in parsed] == [sps.nal_unit for sps in parsed]
