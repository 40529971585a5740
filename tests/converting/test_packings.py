"""Both eyes in one picture: the pictures, their shape, their colours and their tags."""

import json
import shutil
import struct
import subprocess
from fractions import Fraction

import av
import numpy as np
import pytest
from converted import frames, sample_entry, side_data, video_track

import mvrc
from mvrc._inputs.open import open_source
from mvrc._pictures.av_frames import av_frame, planes_of
from mvrc._pictures.frames import Frame, VideoFormat
from mvrc._pictures.source import InputOptions
from mvrc._pictures.synthetic import stereo_scene

WIDTH, HEIGHT = 128, 72
LEFT, RIGHT = VIEWS = stereo_scene(WIDTH, HEIGHT, 3)
SIZES = {
    "sbs": (256, 72),
    "half-sbs": (128, 72),
    "tb": (128, 144),
    "half-tb": (128, 72),
    "anaglyph": (128, 72),
}
DISPLAY = "G(13250,34500)B(7500,3000)R(34000,16000)WP(15635,16450)L(10000000,50)"
needs = {
    name: pytest.mark.skipif(not shutil.which(name), reason=f"no {name}")
    for name in ("mkvmerge", "mediainfo")
}


def convert(inputs, path, to, **options):
    return mvrc.convert(inputs, path, to=to, preset="fast", **options)


def flat(*samples, width=WIDTH, height=HEIGHT):
    shapes = (height, width), (height // 2, width // 2), (height // 2, width // 2)
    return Frame(*(np.full(shape, sample, np.uint8) for shape, sample in zip(shapes, samples, strict=True)))


def write(path, pictures, codec="ffv1", options=None, **properties):
    with av.open(str(path), "w") as container:
        size = {"width": pictures[0].width, "height": pictures[0].height, "pix_fmt": pictures[0].format.name}
        stream = container.add_stream(codec, 25, options, **size, **properties)
        for picture in [*pictures, None]:
            container.mux(stream.encode(picture))
    return path


@pytest.mark.parametrize("suffix", [".mkv", ".mp4"])
@pytest.mark.parametrize("codec", ["h264", "hevc", "av1"])
@pytest.mark.parametrize("to", ["sbs", "half-sbs", "tb", "half-tb"])
def test_a_packing_is_read_back_by_its_tags(tmp_path, to, codec, suffix):
    path = tmp_path / f"a{suffix}"
    result = convert(VIEWS, path, to, codec=codec, quality=10)
    decoded = frames(path)
    assert (decoded[0].width, decoded[0].height) == (result.width, result.height) == SIZES[to]
    assert [round(25 * frame.time) for frame in decoded] == [0, 1, 2]
    assert struct.unpack_from("2i", side_data(decoded[0])["STEREO3D"]) == (1 if "sbs" in to else 2, 0)

    source = open_source(path, InputOptions(layout=to))
    assert source.format.width * source.format.sample_aspect / source.format.height == Fraction(16, 9)
    (eyes,) = source.read(2)
    down, across = HEIGHT // source.format.height, WIDTH // source.format.width
    shrunk = [view[2].y.reshape(-1, down, WIDTH // across, across).mean((1, 3)) for view in VIEWS]
    errors = [[np.abs(eye.y - view).mean() for view in shrunk] for eye in eyes]
    assert max(errors[0][0], errors[1][1]) < min(2.5, errors[0][1] / 2, errors[1][0] / 2)


@pytest.mark.parametrize("codec", ["h264", "hevc"])
def test_the_stream_itself_says_that_it_is_packed_at_every_key_frame(tmp_path, codec):
    convert(VIEWS, tmp_path / "a.mkv", "half-tb", codec=codec, keyint=2)
    with av.open(str(tmp_path / "a.mkv")) as container:
        keys = [bytes(packet) for packet in container.demux() if packet.is_keyframe]
        headers = container.streams.video[0].codec_context.extradata
    assert len(keys) == 2
    for key in keys:
        decoder = av.CodecContext.create(codec, "r")
        decoder.extradata = headers
        (frame,) = *decoder.decode(av.Packet(key)), *decoder.decode(None)
        assert struct.unpack_from("2i", side_data(frame)["STEREO3D"]) == (2, 0)


def test_mp4_has_googles_box_and_apples(tmp_path):
    for to, mode, packing in (("sbs", 2, b"side"), ("tb", 1, b"over"), ("half-sbs", 2, None)):
        convert(VIEWS, tmp_path / f"{to}.mov", to, codec="hevc")
        name, boxes = sample_entry(tmp_path / f"{to}.mov")
        assert (name, boxes["st3d"]) == ("hvc1", mode.to_bytes(5))
        assert boxes.get("vexu") == (
            packing and {"eyes": {"stri": (3).to_bytes(5)}, "pack": {"pkin": bytes(4) + packing}}
        )


@pytest.fixture
def squeezed(tmp_path):
    """MVC whose views have pixels twice as wide as high."""
    both = [Frame(*map(np.hstack, zip(left, right, strict=True))) for left, right in zip(*VIEWS, strict=True)]
    mvrc.encode([both], tmp_path / "mvc.mkv", layout="half-sbs", preset="fast")
    return tmp_path / "mvc.mkv"


@needs["mkvmerge"]
@pytest.mark.parametrize(
    ("to", "mode"), [("sbs", 1), ("half-sbs", 1), ("tb", 3), ("half-tb", 3), ("anaglyph", 10)]
)
def test_matroska_states_the_mode_and_the_shape_of_one_eye(tmp_path, squeezed, to, mode):
    for inputs, shape in ((VIEWS, "128x72"), (squeezed, "256x72")):
        convert(inputs, tmp_path / "a.mkv", to, overwrite=True)
        found = json.loads(subprocess.check_output(["mkvmerge", "-J", tmp_path / "a.mkv"]))
        track = found["tracks"][0]["properties"]
        assert (track["stereo_mode"], track["display_dimensions"]) == (mode, shape)
        assert not found["warnings"] + found["errors"]


@needs["mediainfo"]
@pytest.mark.parametrize(
    ("layout", "shown"), [("sbs", (512, 72)), ("tb", (256, 144)), ("anaglyph", (256, 72))]
)
def test_a_preview_of_half_size_views_keeps_their_shape(tmp_path, squeezed, layout, shown):
    mvrc.decode(squeezed, tmp_path / "a.mp4", layout=layout)
    assert struct.unpack(">2I", video_track(tmp_path / "a.mp4")["tkhd"][-8:]) == (
        shown[0] << 16,
        shown[1] << 16,
    )
    shape = subprocess.check_output(["mediainfo", "--Inform=Video;%DisplayAspectRatio%", tmp_path / "a.mp4"])
    assert float(shape) == pytest.approx(shown[0] / shown[1], abs=0.001)


@pytest.mark.parametrize(("to", "size"), [("half-sbs", (72, 42)), ("half-tb", (70, 44))])
def test_halves_are_even_keep_the_shape_and_do_not_bleed(tmp_path, to, size):
    eyes = [[flat(*samples, width=70, height=42)] for samples in ((30, 60, 200), (220, 190, 50))]
    convert(eyes, tmp_path / "a.y4m", to)
    source = open_source(tmp_path / "a.y4m", InputOptions(layout=to))
    assert (frames(tmp_path / "a.y4m")[0].width, frames(tmp_path / "a.y4m")[0].height) == size
    assert source.format.width * source.format.sample_aspect / source.format.height == Fraction(70, 42)
    for eye, (given,) in zip(next(source.read()), eyes, strict=True):
        assert [set(plane.flat) for plane in eye] == [set(plane.flat) for plane in given]


def test_full_packings_move_no_sample(tmp_path):
    convert(VIEWS, tmp_path / "a.y4m", "tb", swap_views=True)
    for frame, left, right in zip(frames(tmp_path / "a.y4m"), *VIEWS, strict=True):
        assert all(map(np.array_equal, planes_of(frame), map(np.vstack, zip(right, left, strict=True))))


def test_an_anaglyph_is_duboiss_mix_of_the_eyes(tmp_path):
    from_left = np.array([[456, 500, 176], [-40, -38, -16], [-15, -21, -5]]) / 1000
    from_right = np.array([[-43, -88, -2], [378, 734, -18], [-72, -113, 1226]]) / 1000
    colours = np.random.default_rng(0).integers(0, 256, (2, 1, 130, 80, 3), np.uint8)
    convert(colours.repeat(2, 2).repeat(2, 3), tmp_path / "a.y4m", "anaglyph")
    y, u, v = planes_of(frames(tmp_path / "a.y4m")[0])
    expected = (colours[0, 0] @ from_left.T + colours[1, 0] @ from_right.T).clip(0, 255) / 255
    luma = expected @ [0.2126, 0.7152, 0.0722]
    assert np.abs(y[1::2, ::2] - (16 + 219 * luma)).max() < 2
    assert np.abs(u - (128 + 224 * (expected[..., 2] - luma) / 1.8556)).max() < 2
    assert np.abs(v - (128 + 224 * (expected[..., 0] - luma) / 1.5748)).max() < 2


def test_the_matrix_that_a_small_picture_implies_is_stated(tmp_path):
    convert([[flat(90, 90, 200, width=720)]] * 2, tmp_path / "a.mp4", "sbs")
    assert frames(tmp_path / "a.mp4")[0].colorspace == 6


@pytest.fixture(scope="module")
def hdr10(tmp_path_factory):
    """A ramp in steps that 8 bits lack, for each eye."""
    ramp = np.tile(np.arange(400, 400 + WIDTH, dtype=np.uint16), (HEIGHT, 1))
    grey = np.full((HEIGHT // 2, WIDTH // 2), 512, np.uint16)
    picture = av_frame(Frame(ramp, grey, grey), VideoFormat(WIDTH, HEIGHT, Fraction(25), matrix=9))
    options = {"x265-params": f"log-level=none:lossless=1:master-display={DISPLAY}:max-cll=1000,400"}
    path = tmp_path_factory.mktemp("hdr") / "eye.mkv"
    return [write(path, [picture], "libx265", options, colorspace=9, color_primaries=9, color_trc=16)] * 2


def ratios(data):
    return [top / bottom for top, bottom in struct.iter_unpack("2i", data[:80])]


@pytest.mark.parametrize(
    ("to", "codec", "suffix"),
    [
        ("sbs", "h264", "mkv"),
        ("half-tb", None, "mkv"),
        ("sbs", "av1", "mkv"),
        ("tb", "av1", "mp4"),
        ("spatial", None, "mov"),
    ],
)
def test_ten_bits_and_hdr_stay(tmp_path, hdr10, to, codec, suffix):
    result = convert(hdr10, tmp_path / f"a.{suffix}", to, codec=codec, quality=1)
    (frame,), (given,) = frames(tmp_path / f"a.{suffix}"), frames(hdr10[0])
    assert (result.codec, result.bit_depth, frame.format.name) == (codec or "hevc", 10, "yuv420p10le")
    assert (frame.colorspace, frame.color_primaries, frame.color_trc) == (9, 9, 16)
    assert np.abs(planes_of(frame).y[8, :WIDTH] - np.arange(400, 400 + WIDTH)).mean() < 0.8
    ours, theirs = side_data(frame), side_data(given)
    assert ours["CONTENT_LIGHT_LEVEL"] == theirs["CONTENT_LIGHT_LEVEL"]
    display = "MASTERING_DISPLAY_METADATA"
    assert ratios(ours[display]) == pytest.approx(ratios(theirs[display]), abs=1e-4)
    if suffix != "mkv":
        assert sample_entry(tmp_path / f"a.{suffix}")[1]["clli"] == struct.pack(">2H", 1000, 400)


@pytest.mark.parametrize(("to", "sdr"), [("sbs", True), ("anaglyph", False)])
def test_hdr_is_tone_mapped_on_request_and_for_glasses(tmp_path, hdr10, to, sdr):
    result = convert(hdr10, tmp_path / "a.mp4", to, sdr=sdr)
    (frame,) = frames(tmp_path / "a.mp4")
    assert (result.codec, frame.format.name, frame.color_trc) == ("h264", "yuv420p", 1)
    assert "MASTERING_DISPLAY_METADATA" not in side_data(frame)
    assert any("tone-mapped" in note for note in result.notes)


def test_an_anaglyph_keeps_ten_bits(tmp_path):
    ramp = np.broadcast_to(
        np.arange(30_000, 30_000 + 64 * WIDTH, 64, np.uint16)[:, None], (1, HEIGHT, WIDTH, 3)
    )
    assert convert([ramp, ramp], tmp_path / "a.y4m", "anaglyph").bit_depth == 10
    assert len(np.unique(planes_of(frames(tmp_path / "a.y4m")[0]).y)) > 100
