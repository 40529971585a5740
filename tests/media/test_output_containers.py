"""Whole encodes into each container, as players and mvrc itself read them."""

import shutil
import subprocess
from fractions import Fraction

import av
import numpy as np
import pytest
from footage import LOSSLESS_H264, opened, packed, scene, views_of, worst_error, write_video
from playback import beep_after_first_picture, lumas, sound, track_kinds

import mvrc
from mvrc import InputError
from mvrc._containers.output import plan_output
from mvrc._containers.tracks.opening import open_tracks
from mvrc._encoding.api import run_job
from mvrc._encoding.job import prepare
from mvrc._encoding.settings import Settings
from mvrc._h264.players import BLURAY
from mvrc._h264.syntax import nal

CLEAN = scene(80, 48, 40)
SBS = packed(*CLEAN, 1)
CONTAINERS = [".mkv", ".mp4"]
SETTINGS = {"qp": 28, "keyint": 12, "preset": "fast"}


@pytest.fixture(scope="module")
def encoded(tmp_path_factory):
    folder = tmp_path_factory.mktemp("encoded")
    for suffix in (".264", *CONTAINERS):
        mvrc.encode(CLEAN, folder / f"a{suffix}", fps="23.976", **SETTINGS)
    return folder / "a"


def nal_units(path, kinds=range(32)):
    return [[c for c in unit.nal_units if nal.nal_type(c) in kinds] for unit in open_tracks(path).units()]


@pytest.mark.parametrize("suffix", CONTAINERS)
def test_a_container_holds_the_raw_stream(encoded, suffix, tmp_path):
    raw, path = encoded.with_suffix(".264"), encoded.with_suffix(suffix)
    if suffix == ".mp4":  # its GOPs are closed, as all are without B frames
        raw, path = tmp_path / raw.name, tmp_path / path.name
        for output in (raw, path):
            mvrc.encode(CLEAN, output, fps="23.976", bframes=0, **SETTINGS)
    kept = nal.SLICES if suffix == ".mp4" else range(32)
    assert nal_units(path, kept) == nal_units(raw, kept)
    source = opened(path)
    assert (source.frames, source.format.fps) == (40, Fraction(24000, 1001))
    assert worst_error(views_of(source), views_of(opened(raw))) == 0


@pytest.mark.parametrize("suffix", CONTAINERS)
def test_ffmpeg_plays_and_seeks_the_left_view(encoded, suffix):
    path = encoded.with_suffix(suffix)
    left = [frame.y for frame in views_of(opened(path))[0]]
    times, pictures = zip(*lumas(path), strict=True)
    assert np.array_equal(pictures, left)
    assert times == pytest.approx(np.arange(40) * 1001 / 24000, abs=0.001)
    with av.open(str(path)) as container:
        for target in (39, 13, 30, 24, 23, 0):
            container.seek(round(times[target] * av.time_base))
            found = {times.index(frame.time): frame.to_ndarray()[:48] for frame in container.decode(video=0)}
            assert target - 12 < min(found) <= target
            assert all(np.array_equal(luma, left[number]) for number, luma in found.items())


def test_matroska_is_marked_as_players_expect(encoded):
    path = encoded.with_suffix(".mkv")
    with av.open(str(path)) as container:
        stream = container.streams.video[0]
        private, mode = stream.codec_context.extradata, stream.metadata["stereo_mode"]
    at = private.index(b"mvcC")
    record = private[at + 4 :]
    assert int.from_bytes(private[at - 4 : at]) == 4 + len(record)
    assert (mode, record[:2], record[4] & 3, record[5]) == ("block_lr", bytes([1, 128]), 3, 2)


def test_mp4_has_mvcc_beside_avcc(encoded):
    data = encoded.with_suffix(".mp4").read_bytes()
    entry = data.index(b"avc1", data.index(b"stsd")) - 4
    position, end, boxes = entry + 86, entry + int.from_bytes(data[entry : entry + 4]), []
    while position < end:
        boxes.append(data[position + 4 : position + 8])
        position += int.from_bytes(data[position : position + 4])
    assert (position, boxes[:2]) == (end, [b"avcC", b"mvcC"])


@pytest.mark.skipif(not shutil.which("mediainfo"), reason="no mediainfo")
@pytest.mark.parametrize("suffix", [".264", *CONTAINERS])
def test_mediainfo_sees_two_views(encoded, suffix):
    command = ["mediainfo", "--Inform=Video;%Format_Profile%|%MultiView_Count%", encoded.with_suffix(suffix)]
    profile, views = (
        subprocess.run(command, capture_output=True, text=True, check=True).stdout.strip().split("|")
    )
    assert (profile.startswith("Stereo High"), views) == (True, "2")


@pytest.mark.parametrize("suffix", CONTAINERS)
@pytest.mark.parametrize("views", [1, 3])
def test_other_view_counts(tmp_path, suffix, views):
    path = tmp_path / f"a{suffix}"
    mvrc.encode(scene(views=views), path, **SETTINGS)
    assert (opened(path).views, len(lumas(path))) == (views, 6)
    assert (b"mvcC" in path.read_bytes()) == (views > 1)


@pytest.mark.parametrize("suffix", CONTAINERS)
@pytest.mark.parametrize(
    ("name", "codec", "first_picture", "sound_start"),
    [
        ("in.mp4", "aac", 0, 0),
        ("in.mkv", "libopus", 0, 0),
        ("in.mkv", "flac", 7, 6.5),
        ("in.mov", "pcm_s16le", 0, 0.2),
        ("in.ts", "aac", 90, 90.1),
        ("in.ts", "ac3", 3, 2.7),
    ],
)
def test_sound_stays_in_sync(tmp_path, suffix, name, codec, first_picture, sound_start):
    gaps = [number + 3 * (number > 4) for number in range(20)]  # a variable frame rate
    times = [1000 * first_picture + 40 * number for number in gaps]
    track = codec, sound_start, 1.4, first_picture + 0.6
    source = write_video(tmp_path / name, SBS[:20], times=times, sound=track, **LOSSLESS_H264)
    outputs = [tmp_path / f"{number}{suffix}" for number in range(2)]
    for path in outputs:
        mvrc.encode(source, path, layout="sbs", **SETTINGS)
    assert beep_after_first_picture(path) == pytest.approx(beep_after_first_picture(source), abs=0.003)
    assert lumas(path)[0][0] < 0.025
    assert len(lumas(path)) == 23
    assert outputs[0].read_bytes() == outputs[1].read_bytes()
    with av.open(str(path)) as container:
        assert container.streams.audio[0].language == "ita"


@pytest.mark.parametrize("suffix", CONTAINERS)
def test_frames_cuts_the_sound_too(tmp_path, suffix):
    source = write_video(tmp_path / "in.mkv", SBS, sound=("aac", 0, 1.6, 0.2))
    mvrc.encode(source, tmp_path / f"a{suffix}", layout="sbs", frames=10, **SETTINGS)
    assert sound(tmp_path / f"a{suffix}")[0][-1] == pytest.approx(0.4, abs=0.05)


def subtitles_and_chapters(container):
    timed_text = container.format.name == "mp4"
    stream = container.add_mux_stream("mov_text" if timed_text else "subrip", time_base=Fraction(1, 1000))
    spans = [(2000, 2300, "Eins"), (2300, 2800, "Zwölf")]
    container.set_chapters(
        [
            {
                "id": start,
                "start": start,
                "end": end,
                "time_base": Fraction(1, 1000),
                "metadata": {"title": text},
            }
            for start, end, text in spans
        ]
        * (not timed_text)
    )

    def packets():
        for start, end, text in spans:
            packet = av.Packet(len(text.encode()).to_bytes(2) * timed_text + text.encode())
            packet.stream, packet.time_base = stream, Fraction(1, 1000)
            packet.pts, packet.dts, packet.duration = start, start, end - start
            yield packet

    return packets


def film(path):
    times = range(2000, 2800, 40)
    return write_video(path, SBS[:20], times=times, extra=subtitles_and_chapters, **LOSSLESS_H264)


@pytest.mark.parametrize("suffix", CONTAINERS)
def test_matroska_takes_subtitles_and_chapters(tmp_path, suffix):
    mvrc.encode(film(tmp_path / f"in{suffix}"), tmp_path / "a.mkv", layout="sbs", **SETTINGS)
    with av.open(str(tmp_path / "a.mkv")) as container:
        chapters = [
            (each["start"] * each["time_base"], each["metadata"]["title"]) for each in container.chapters()
        ]
        lines = [
            (each.pts, each.duration, bytes(each).decode())
            for each in container.demux(subtitles=0)
            if each.size
        ]
    assert lines == [(0, 300, "Eins"), (300, 500, "Zwölf")]
    assert chapters == ([(0, "Eins"), (Fraction(3, 10), "Zwölf")] if suffix == ".mkv" else [])


def test_subtitles_and_chapters_that_are_left_out_are_named(tmp_path):
    source = opened(film(tmp_path / "in.mkv"), layout="sbs")
    subtitles, chapters = plan_output(tmp_path / "a.264", source, overwrite=False).notes
    assert subtitles.startswith("The subtitle track 1 (subrip)")
    assert chapters.startswith("The chapters")


def test_sound_that_is_left_out_is_named(tmp_path):
    source = write_video(tmp_path / "in.mkv", SBS[:10], sound=("aac", 0, 0.4, 0.1))
    report = mvrc.encode(source, tmp_path / "a.mp4", layout="sbs", fps=30, **SETTINGS)
    assert track_kinds(tmp_path / "a.mp4") == ["video"]
    assert any("audio track 1 (aac, ita)" in note and "--fps" in note for note in report.notes)


@pytest.mark.parametrize("suffix", CONTAINERS)
@pytest.mark.parametrize("with_sound", [False, True])
@pytest.mark.parametrize("settings", [{"bframes": 0}, {"bframes": 7}, {"maxrate": "2M", "bufsize": "2M"}])
def test_overhead_is_a_close_bound(tmp_path, suffix, with_sound, settings):
    source = write_video(tmp_path / "in.mkv", SBS, sound=("aac", 0, 1.6, 0.2) if with_sound else None)
    path = tmp_path / f"a{suffix}"
    options = Settings.parse({"layout": "sbs", "quality": 12, "keyint": 12, "preset": "fast", **settings})
    job = prepare(source, path, options, overwrite=False)
    report, size = run_job(job), path.stat().st_size
    bound = job.output.overhead_bytes(job.config, 40, 12, size)
    assert 0 <= bound - (size - report.bits // 8) < 400


def test_bluray_pair(tmp_path):
    base, dependent, single = tmp_path / "a.264", tmp_path / "a.mvc", tmp_path / "a.mkv"
    for path in (base, single):
        mvrc.encode([view[:5] for view in CLEAN], path, fps=50, bluray=True, bitrate="2M", preset="fast")
    kinds = [{unit[0] & 31 for unit in path.read_bytes().split(b"\0\0\1")[1:]} for path in (base, dependent)]
    assert kinds == [{9, 7, 8, 6, 5, 1}, {24, 15, 8, 6, 20}]
    expected = views_of(opened(single))
    for path in (base, dependent):
        assert worst_error(views_of(opened(path)), expected) == 0
    base.unlink()
    with pytest.raises(InputError, match=r"a\.mvc already exists"):
        plan_output(base, opened(CLEAN), BLURAY, overwrite=False)
    with pytest.raises(InputError, match=r"put a\.264 beside it"):
        opened(dependent)


@pytest.mark.parametrize("suffix", CONTAINERS)
def test_a_cut_container_is_refused(encoded, tmp_path, suffix):
    (tmp_path / f"a{suffix}").write_bytes(encoded.with_suffix(suffix).read_bytes()[:-500])
    with pytest.raises(InputError, match="truncated"):
        mvrc.read_views(tmp_path / f"a{suffix}")


def test_content_counts_and_not_the_name(encoded, tmp_path):
    shutil.copy(encoded.with_suffix(".mkv"), tmp_path / "a.264")
    shutil.copy(encoded.with_suffix(".264"), tmp_path / "b.mp4")
    assert nal_units(tmp_path / "a.264") == nal_units(tmp_path / "b.mp4")


@pytest.mark.parametrize(
    ("name", "message"), [("a.avi", "extension"), ("a", "extension"), ("in.mkv", "also an input")]
)
def test_outputs_that_are_refused(tmp_path, name, message):
    source = opened(write_video(tmp_path / "in.mkv", SBS[:1]), layout="sbs")
    with pytest.raises(InputError, match=message):
        plan_output(tmp_path / name, source, overwrite=True)
