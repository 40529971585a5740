"""Sound, subtitles, chapters and tags on their way from an input to the output."""

import shutil
import subprocess
from fractions import Fraction

import av
import numpy as np
import pytest
from footage import LOSSLESS_H264, add_samples, has_note, opened, scene, write_video
from playback import beep_after_first_picture, lumas, sound

import mvrc
from mvrc import MvrcError
from mvrc._containers.carry.carrier import Carrier
from mvrc._containers.track_headers import language_with_room, track_headers, write_languages

FRAMES = scene(32, 16, 25, 1)[0]
CONTAINERS = [".mkv", ".mp4"]
BLURAY_STREAM = {"container_options": {"mpegts_m2ts_mode": "1"}, **LOSSLESS_H264}


def encode(source, output, **options):
    return mvrc.encode(source, output, layout="sbs", qp=40, preset="fast", **options)


def codecs(path):
    with av.open(str(path)) as container:
        return [stream.codec_context.codec.canonical_name for stream in container.streams.audio]


def beeps(path):
    times, levels = sound(path)
    loud = times[levels > levels.max() / 2] - lumas(path)[0][0]
    return list(loud[np.diff(loud, prepend=-1) > 0.1])


@pytest.mark.parametrize("suffix", CONTAINERS)
@pytest.mark.parametrize("start", [0, 0.2])
def test_truehd_keeps_its_time(tmp_path, suffix, start):
    if not shutil.which("ffmpeg"):
        pytest.skip("no ffmpeg; PyAV has no TrueHD encoder")
    plain, source = write_video(tmp_path / "pcm.mkv", FRAMES, sound=("flac", 0, 1, 0.8)), tmp_path / "in.mkv"
    options = "-v error -c:v copy -c:a truehd -ac 2 -strict experimental"
    subprocess.run(["ffmpeg", "-nostdin", "-i", plain, *options.split(), source], check=True)
    encode(source, tmp_path / f"a{suffix}", start=start)
    assert codecs(tmp_path / f"a{suffix}") == ["truehd" if suffix == ".mkv" else "flac"]
    assert beep_after_first_picture(tmp_path / f"a{suffix}") == pytest.approx(0.8 - start, abs=0.003)


def test_drift_is_found_after_muxing(tmp_path, monkeypatch):
    stamped = Carrier.stamped

    def slow(*arguments):
        packet = stamped(*arguments)
        packet.pts = packet.dts = packet.pts * 6 // 5
        return packet

    monkeypatch.setattr(Carrier, "stamped", slow)
    source = write_video(tmp_path / "in.mkv", FRAMES, sound=("ac3", 0, 1, 0.8))
    with pytest.raises(MvrcError, match=r"comes 0\.\d+ s late"):
        encode(source, tmp_path / "a.mkv")
    assert list(tmp_path.iterdir()) == [source]


@pytest.mark.parametrize(
    ("name", "codec", "suffix", "kept", "note"),
    [
        ("in.m2ts", "pcm_bluray", ".mkv", "pcm_s16le", "without loss"),
        ("in.m2ts", "pcm_bluray", ".mp4", "flac", "without loss"),
        ("in.avi", "adpcm_ima_wav", ".mkv", "pcm_s16le", "without loss"),
        ("in.avi", "adpcm_ima_wav", ".mp4", "flac", "without loss"),
        ("in.wmv", "wmav2", ".mp4", "aac", "converted to aac"),
    ],
)
def test_no_film_turns_silent(tmp_path, name, codec, suffix, kept, note):
    settings = BLURAY_STREAM if name == "in.m2ts" else {"codec": "wmv2"}
    source = write_video(tmp_path / name, FRAMES, sound=(codec, 0, 1, 0.5), **settings)
    report = encode(source, path := tmp_path / f"a{suffix}")
    assert (codecs(path), has_note(report, note)) == ([kept], True)
    assert beep_after_first_picture(path) == pytest.approx(0.5, abs=0.003 if "loss" in note else 0.05)
    if note == "without loss":
        assert np.array_equal(sound(path)[1], sound(source)[1])


@pytest.mark.parametrize("suffix", CONTAINERS)
@pytest.mark.parametrize("codec", ["ac3", "pcm_bluray"])
def test_joined_streams_keep_their_sound(tmp_path, suffix, codec):
    source = tmp_path / "in.m2ts"
    parts = []
    for origin, beep in ((5, 0.2), (5, 0.4), (90, 0.6)):
        times = range(1000 * origin, 1000 * origin + 1000, 40)
        write_video(source, FRAMES, times=times, sound=(codec, origin, 1, origin + beep), **BLURAY_STREAM)
        parts.append(source.read_bytes())
    source.write_bytes(b"".join(parts))
    cases = [({}, [0.2, 1.4, 2.6]), ({"start": 1.2}, [0.2, 1.4]), ({"frames": 12}, [0.2])]
    for options, expected in cases:
        encode(source, tmp_path / f"a{suffix}", overwrite=True, **options)
        assert beeps(tmp_path / f"a{suffix}") == pytest.approx(expected, abs=0.01)


def cues_and_chapters(codec):
    spans = [(0, 100, "gone"), (300, 500, "showing"), (700, 900, "later")]

    def add(container):
        tick = Fraction(1, 1000)
        stream = container.add_mux_stream(codec, time_base=tick)
        container.set_chapters(
            [
                {"id": start + 1, "start": start, "end": end, "time_base": tick, "metadata": {"title": text}}
                for start, end, text in spans
            ]
        )

        def packets():
            for start, end, text in spans:
                packet = av.Packet(text.encode())
                packet.stream, packet.time_base = stream, tick
                packet.pts, packet.dts, packet.duration = start, start, end - start
                yield packet

        return packets

    return add


@pytest.mark.parametrize("suffix", CONTAINERS)
@pytest.mark.parametrize("codec", ["subrip", "webvtt"])
def test_sound_subtitles_and_chapters_follow_the_start(tmp_path, suffix, codec):
    source = write_video(
        tmp_path / "in.mkv", FRAMES, sound=("aac", 0, 1, 0.7), extra=cues_and_chapters(codec)
    )
    encode(source, path := tmp_path / f"a{suffix}", start="0.4")
    assert beep_after_first_picture(path) == pytest.approx(0.7 - 0.4, abs=0.025)
    with av.open(str(path)) as container:
        chapters = [
            (each["start"] * each["time_base"], each["metadata"]["title"]) for each in container.chapters()
        ]
        packets = [each for each in container.demux(subtitles=0) if each.size > 2]
        cues = [
            (each.pts * each.time_base, bytes(each).decode()[2 * (suffix == ".mp4") :]) for each in packets
        ]
    assert cues == chapters == [(0, "showing"), (Fraction(3, 10), "later")]


@pytest.mark.parametrize("suffix", CONTAINERS)
def test_a_files_tags_are_kept_even_without_sound(tmp_path, suffix):
    tags = {
        "title": "Ferien & <Meer>",
        "creation_time": "2024-05-01T10:00:00.000000Z",
        "location": "+48.8500+002.2900/",
    }

    def add(container):
        container.metadata.update(tags)
        return list

    source = write_video(tmp_path / "in.mp4", FRAMES[:2], extra=add, **LOSSLESS_H264)
    encode(source, tmp_path / f"a{suffix}")
    with av.open(str(tmp_path / f"a{suffix}")) as container:
        assert tags.items() <= {key.lower(): value for key, value in container.metadata.items()}.items()
    assert has_note(encode(source, tmp_path / "a.264"), "title")


def test_names_and_regional_languages(tmp_path):
    label = {"title": "Picture", "language": language_with_room("por", "pt-BR")}
    source = write_video(tmp_path / "in.mkv", FRAMES[:2], metadata=label)
    write_languages(source, {0: "pt-BR"})
    encode(source, path := tmp_path / "a.mkv")
    with av.open(str(path)) as container:
        video = container.streams[0]
        assert (video.metadata["title"], video.language) == ("Picture", "por")
        assert track_headers(path, container)[0].language == "pt-BR"
    assert has_note(encode(source, tmp_path / "a.mp4"), "pt-BR becomes por")


def joined(path, *sounds):
    """A second of transport stream for each codec, with a beep in its middle."""
    parts = [
        write_video(path, FRAMES, sound=codec and (codec, 0, 1, 0.5), **LOSSLESS_H264).read_bytes()
        for codec in sounds
    ]
    path.write_bytes(b"".join(parts))
    return path


@pytest.mark.parametrize(
    ("sounds", "kept"), [(("ac3", "aac"), "aac"), (("aac", "mp2", "ac3"), "aac"), ((None, "ac3"), "ac3")]
)
def test_parts_whose_sound_differs(tmp_path, sounds, kept):
    report = encode(joined(tmp_path / "in.ts", *sounds), path := tmp_path / "a.mkv")
    assert (codecs(path), has_note(report, "differs between the parts")) == ([kept], kept == "aac")
    assert beeps(path) == pytest.approx([at + 0.5 for at, codec in enumerate(sounds) if codec], abs=0.015)


def test_a_part_in_another_track_is_warned_of(tmp_path):
    path = joined(tmp_path / "in.ts", None)
    other = {"container_options": {"mpegts_start_pid": "300"}, **LOSSLESS_H264}
    path.write_bytes(path.read_bytes() + write_video(tmp_path / "b.ts", FRAMES, **other).read_bytes())
    source = opened(path, layout="mono")
    assert source.frames == len(FRAMES)
    assert "has its pictures in another track" in source.warnings[0]


def test_tta_decodes_to_its_end(tmp_path):
    source = write_video(tmp_path / "in.mkv", FRAMES, sound=("tta", 0, 1, 0.5))
    encode(source, path := tmp_path / "a.mkv", frames=20)
    assert (codecs(path), len(sound(path)[0])) == (["flac"], 38_400)


def test_sound_goes_before_another_views_subtitles(tmp_path):
    left = write_video(tmp_path / "left.mkv", FRAMES, extra=cues_and_chapters("subrip"))
    right = write_video(tmp_path / "right.mkv", FRAMES, sound=("flac", 0, 1, 0.5))
    mvrc.encode([left, right], path := tmp_path / "a.mkv", qp=40, preset="fast")
    assert beeps(path) == pytest.approx([0.5], abs=0.003)


@pytest.mark.parametrize("tag", ["title", "handler_name"])
def test_an_mp4_tracks_name_is_its_handlers_too(tmp_path, tag):
    def commentary(container):
        packets = add_samples(container, "aac", np.zeros(4800))
        container.streams.audio[0].metadata[tag] = "Commentary"
        return packets

    source = write_video(tmp_path / "in.mp4", FRAMES, extra=commentary, **LOSSLESS_H264)
    encode(source, path := tmp_path / "a.mp4")
    with av.open(str(path)) as container:
        assert container.streams.audio[0].metadata["handler_name"] == "Commentary"
