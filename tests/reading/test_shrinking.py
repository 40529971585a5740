"""A rip as the input of every command that reads views."""

import re

import av
import numpy as np
import pytest
from foreign import DISC, STREAMS, halves, pictures, samples, timed_units
from rips import BEEP_SECONDS, FPS, beeps, transport_packets, write_disc, write_packets, write_rip

import mvrc
from mvrc._cli import run
from mvrc._h264.reading.view_decoder import ViewDecoder
from mvrc._h264.syntax import sei
from mvrc._inputs.open import open_source
from mvrc._pictures.source import InputOptions


@pytest.fixture(scope="module")
def rip(tmp_path_factory):
    return write_rip(tmp_path_factory.mktemp("rip") / "rip.mkv", timed_units(), stereo_mode=14)


def errors(found, wanted):
    """The mean error of each view."""
    a, b = (
        np.array([[np.frombuffer(view, np.uint8) for view in views] for views in x]) for x in (found, wanted)
    )
    return np.abs(a.astype(int) - b).mean((0, 2))


def test_a_rip_shrinks_to_its_size_with_sound_subtitles_and_chapters(rip, tmp_path):
    smaller = tmp_path / "smaller.mkv"
    assert run(["encode", str(rip), "-o", str(smaller), "--target-size", "118kB", "--preset", "fast"]) == 0
    assert 115_000 < smaller.stat().st_size <= 118_000
    assert mvrc.verify(smaller).views == 2
    assert max(errors(pictures(smaller), pictures(rip))) < min(errors(pictures(smaller), pictures(DISC)))
    assert beeps(smaller) == pytest.approx([BEEP_SECONDS], abs=0.003)
    with av.open(str(smaller)) as container:
        assert container.streams.video[0].metadata["stereo_mode"] == "block_lr"
        assert [chapter["metadata"]["title"] for chapter in container.chapters()] == ["Part 0", "Part 1"]
        assert container.streams.audio[0].language == "fre"
        line = next(container.demux(subtitles=0))
        assert (bytes(line), line.pts) == (b"Bonjour", 200)


@pytest.mark.parametrize("name", ["SSIF/00001.ssif", "00002.m2ts"])
def test_a_discs_sound_is_carried(tmp_path, name):
    streams = write_disc(tmp_path, timed_units(), lead=30_000)  # beyond where FFmpeg looks by itself
    mvrc.encode(streams / name, tmp_path / "out.mkv", preset="fast")
    assert beeps(tmp_path / "out.mkv") == pytest.approx([BEEP_SECONDS], abs=0.003)


def test_the_sound_follows_a_cut_and_a_join(tmp_path):
    packets = transport_packets(timed_units())
    cut = write_packets(tmp_path / "cut.m2ts", packets[8:])
    lost = 26 - mvrc.encode(cut, tmp_path / "cut.mkv", preset="fast").frames
    assert beeps(tmp_path / "cut.mkv") == pytest.approx([BEEP_SECONDS - lost / FPS], abs=0.003)
    mvrc.decode(cut, tmp_path / "preview.mkv", layout="sbs")
    assert beeps(tmp_path / "preview.mkv") == pytest.approx([BEEP_SECONDS - lost / FPS], abs=0.003)
    for name, start in (("again", 600), ("later", 700)):
        joined = write_packets(
            tmp_path / f"{name}.m2ts", packets + transport_packets(timed_units(), start=start)
        )
        assert mvrc.encode(joined, tmp_path / f"{name}.mkv", preset="fast").frames == 52
        assert beeps(tmp_path / f"{name}.mkv") == pytest.approx(
            [BEEP_SECONDS, BEEP_SECONDS + 26 / FPS], abs=0.02
        )


def test_subtitle_depth_gets_a_note(rip, tmp_path):
    depth = sei.Message(sei.USER_DATA, bytes(range(1, 17)) + b"OFMD" + b"\x80" * 10)
    nested = sei.sei_nal_unit([sei.Message(sei.NESTING, b"\x40" + bytes([depth.kind, 30]) + depth.payload)])
    timed = timed_units()
    base, dependent = halves(timed[0][0])
    timed[0] = [*base, *dependent[:-2], nested, *dependent[-2:]], 0
    for path, noted in ((write_rip(tmp_path / "deep.mkv", timed), True), (rip, False)):
        assert any("(OFMD)" in note for note in open_source(path, InputOptions()).notes) == noted


def test_a_camcorders_fields_are_deinterlaced_as_any_others(tmp_path):
    woven = mvrc.decode(STREAMS / "intel-camcorder.264", tmp_path).paths
    source = open_source(STREAMS / "intel-camcorder.264", InputOptions())
    whole = samples(source.read())
    assert whole == samples(open_source(woven, InputOptions()).read())
    assert whole != pictures(STREAMS / "intel-camcorder.264")
    assert samples(source.read(16, 19)) == whole[16:19]
    assert any("deinterlaced" in note for note in source.notes)


def test_a_chunk_decodes_from_the_key_frame_before_it(rip, monkeypatch):
    whole, decoded, decode = pictures(rip), set(), ViewDecoder.decode
    monkeypatch.setattr(
        ViewDecoder, "decode", lambda self, at, *rest: decoded.add(at) or decode(self, at, *rest)
    )
    assert samples(open_source(rip, InputOptions()).read(18, 21)) == whole[18:21]
    assert min(decoded) == 16
    assert len(decoded) < 8


def test_batch_takes_rips_and_pairs_in_chunks(rip, tmp_path):
    folder = tmp_path / "films"
    folder.mkdir()
    for path, name in ((rip, "rip.mkv"), (DISC, "pair.264"), (DISC.with_suffix(".mvc"), "pair.mvc")):
        (folder / name).write_bytes(path.read_bytes())
    (folder / "film.ssif").write_bytes(
        (write_disc(tmp_path, timed_units()) / "SSIF" / "00001.ssif").read_bytes()
    )
    options = ["--chunk-frames", "10", "--keyint", "10", "--qp", "12", "--preset", "fast", "--workers", "1"]
    assert run(["batch", str(folder), "-o", str(tmp_path / "out"), *options]) == 0
    outputs = {path.stem: path for path in (tmp_path / "out").glob("*.mkv")}
    assert outputs.keys() == {"rip", "pair", "film"}
    for name, source in (("rip", rip), ("pair", DISC), ("film", DISC)):
        assert max(errors(pictures(outputs[name]), pictures(source))) < 1
    assert beeps(outputs["rip"]) == pytest.approx([BEEP_SECONDS], abs=0.003)


def test_batch_takes_each_film_of_a_disc_once(tmp_path, capsys):
    streams = write_disc(tmp_path / "disc", timed_units())
    for wanted in ("SSIF/00001.mkv", "00001.mkv"):
        assert run(["batch", str(streams), "-o", str(tmp_path / "out"), "--dry-run", "--workers", "1"]) == 0
        assert re.findall(r"\S+\.mkv", capsys.readouterr().out) == [wanted]
        (streams / "SSIF" / "00001.ssif").unlink(missing_ok=True)


def test_maps_and_compare_take_a_rip(rip, tmp_path):
    assert run(["maps", str(rip), "-o", str(tmp_path / "maps"), "--frame", "20"]) == 0
    assert list((tmp_path / "maps").glob("*.png"))
    options = ["--methods", "qp", "--qps", "30", "--no-vmaf", "--frames", "2", "--preset", "fast"]
    assert run(["compare", str(rip), "-o", str(tmp_path / "compared"), *options]) == 0
    assert list((tmp_path / "compared").glob("*.html"))
