"""MV-HEVC: its pictures through two decoders, and its boxes beside Apple's."""

import shutil

import av
import numpy as np
import pytest
from converted import ffmpeg_eyes, htm_eyes, record, sample_entry

import mvrc
from mvrc._converting import encoder
from mvrc._h264.syntax.bits import BitReader
from mvrc._hevc.nal import rbsp_of
from mvrc._pictures.av_frames import planes_of
from mvrc._pictures.frames import Frame
from mvrc._pictures.synthetic import stereo_scene

FPS = 10


def footage(width, height, count, depth):
    """A fade, for weighted prediction. Then a cut in both eyes, and later one in the right eye alone."""
    one, other = (stereo_scene(width, height, 20, seed=seed) for seed in (0, 1))
    views = []
    for eye in (0, 1):
        shots = [other if 13 <= number < (count if eye == 0 else 27) else one for number in range(count)]
        view = [shot[eye][abs((number + 19) % 38 - 19)] for number, shot in enumerate(shots)]
        view[:8] = [frame._replace(y=frame.y // 10 * (3 + number)) for number, frame in enumerate(view[:8])]
        views.append(
            [Frame(*(plane.astype(np.uint16) * 257 for plane in frame)) for frame in view]
            if depth > 8
            else view
        )
    return views


def raw(view):
    return b"".join(plane.tobytes() for frame in view for plane in frame)


CASES = {
    "default": ((150, 130, 34, 8), {}),
    "fastest": ((70, 66, 34, 8), {"preset": "fastest", "keyint": 7}),
    "exhaustive": ((64, 64, 24, 8), {"preset": "exhaustive", "keyint": 10}),
    "ten bits": ((72, 66, 34, 10), {"preset": "slow"}),
    "two passes": ((72, 66, 34, 8), {"bitrate": "60k", "passes": 2}),
    "past the wrap of the order count": ((32, 32, 300, 8), {"preset": "fast", "keyint": 140}),
}


@pytest.fixture(scope="module", params=CASES)
def spatial(request, tmp_path_factory):
    """The file, and what each encoder's own single-layer stream decodes to."""
    shape, options = CASES[request.param]
    path, streams, encode = tmp_path_factory.mktemp("spatial") / "a.mov", {}, encoder.Encoder.encode

    def recording(self, picture):
        coded = encode(self, picture)
        streams.setdefault(self, [self.headers]).extend(each.data for each in coded)
        return coded

    views = footage(*shape)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(encoder.Encoder, "encode", recording)
        mvrc.convert(views, path, to="spatial", fps=FPS, **options)
    reconstructed = []
    for stream, view in zip(list(streams.values())[-2:], views, strict=True):
        decoder = av.CodecContext.create("hevc", "r")
        decoder.extradata = stream[0]
        decoded = [frame for data in [*map(av.Packet, stream[1:]), None] for frame in decoder.decode(data)]
        reconstructed.append(list(map(planes_of, decoded)))
        errors = [
            ours.y / (1 << shape[3]) - given.y / np.iinfo(given.y.dtype).max
            for ours, given in zip(reconstructed[-1], view, strict=True)
        ]
        assert np.abs(errors).mean() < 0.02
    return path, reconstructed


def test_ffmpeg_gives_both_eyes_as_they_were_reconstructed(spatial):
    path, expected = spatial
    assert [*map(raw, ffmpeg_eyes(path))] == [*map(raw, expected)]


def last_key_frames(path):
    with av.open(str(path)) as container:
        keys = [
            round(packet.pts * packet.time_base * FPS) for packet in container.demux() if packet.is_keyframe
        ]
    assert len(keys) > 1
    return keys[1:][-2:]


def test_ffmpeg_is_exact_after_a_seek(spatial):
    path, expected = spatial
    for key in last_key_frames(path):
        assert [*map(raw, ffmpeg_eyes(path, key / FPS + 0.01))] == [raw(view[key:]) for view in expected]


@pytest.mark.skipif(not shutil.which("TAppDecoder"), reason="HTM's TAppDecoder is not on the PATH")
def test_htm_is_exact_from_the_start_and_after_a_seek(spatial, tmp_path):
    path, expected = spatial
    for key in (0, *last_key_frames(path)):
        assert htm_eyes("TAppDecoder", path, tmp_path, key / FPS + 0.01) == [
            raw(view[key:]) for view in expected
        ]


def vps_fields(nal):
    """By F.7.3.2.1, for a stream of two layers. A length of 0 stands for ue(v)."""
    bits, fields = BitReader(rbsp_of(nal)), {}

    def read(**lengths):
        fields.update({name: bits.u(length) if length else bits.ue(name) for name, length in lengths.items()})

    read(id=4, base=2, layers=6, sub_layers=3, nesting=1, reserved=16, profile=88, level=8, ordering=1)
    read(buffering=0, reorder=0, latency=0, last_layer=6, layer_sets=0, included=2, timing=1, extension=1)
    bits.align()
    read(base_level=8, splitting=1, scalability=16, dimension_bits=3, has_layer_id=1, layer_id=6)
    read(dimension=fields["dimension_bits"] + 1, view_id_bits=4)
    read(view_0=fields["view_id_bits"], view_1=fields["view_id_bits"], dependency=1, sub_layer_limits=2)
    read(layers_active=1, profiles=0, has_profile=1, second_profile=88, second_level=8, added_sets=0)
    read(output=2, profile_indices=4, formats=0, width=16, height=16, format=11, has_window=1)
    window = [bits.ue("an offset") for _ in range(4 * fields.pop("has_window"))] or [0] * 4
    fields["width"] -= 2 * sum(window[:2])
    fields["height"] -= 2 * sum(window[2:])
    read(one_reference=1, aligned=1, sub_layer_info=1, buffering_0=0, buffering_1=0, reorder_1=0, latency_1=0)
    read(type_bits=0, all_layers=1, dependency_type=2, non_vui=0)
    return fields


@pytest.mark.parametrize("name", ["water-mvhevc.mov", "gradients-mvhevc.mp4"])
def test_the_boxes_are_those_of_apples_own_files(shared, tmp_path, name):
    original = shared / "inputs" / name
    mvrc.convert(original, tmp_path / name, to="spatial", preset="fastest", frames=1)
    (kind, ours), (apples_kind, apples) = sample_entry(tmp_path / name), sample_entry(original)
    assert kind == apples_kind == "hvc1"
    assert [box for box in ours if box in apples] == [box for box in apples if box != "chrm"]
    assert ours.keys() - apples.keys() <= {"colr"}
    for box in ("colr", "fiel", "hfov"):
        assert ours.get(box) == apples.get(box, ours.get(box)), box
    # Each of Apple's files lacks one box that the other has.
    left_is_hero, rectilinear = {"hero": bytes(4) + b"\1"}, {"proj": {"prji": bytes(4) + b"rect"}}
    assert ours["vexu"] == rectilinear | apples["vexu"] | {"eyes": left_is_hero | apples["vexu"]["eyes"]}

    for box, length in (("lhvC", 5), ("hvcC", 22)):
        (fields, arrays), (apples_fields, apples_arrays) = (
            record(ours[box], length),
            record(apples[box], length),
        )
        assert (fields[:12], fields[13:]) == (apples_fields[:12], apples_fields[13:])  # all but the level
        headers = [
            [(kind, [unit[:2] for unit in units]) for kind, units in each.items()]
            for each in (arrays, apples_arrays)
        ]
        assert headers[0] == headers[1]
        if box == "lhvC":  # the ids of the SPS and the PPS, and MultiLayerExtSpsFlag
            assert arrays[0xA1][0][:3] == apples_arrays[0xA1][0][:3]
            assert arrays[0xA2][0][:3] == apples_arrays[0xA2][0][:3]
    if "hero" in apples["vexu"]["eyes"]:  # the other file has the right eye as its base
        assert arrays[0xA7] == apples_arrays[0xA7]
    vps, apples_vps = vps_fields(arrays[0xA0][0]), vps_fields(apples_arrays[0xA0][0])
    apples_vps["second_profile"] |= 1 << 35  # Apple leaves general_lower_bit_rate_constraint_flag unset
    differing = {field for field in vps if vps[field] != apples_vps[field]}
    by_encoder = {"level", "base_level", "second_level", "latency", "latency_1", "view_id_bits"}
    by_encoder |= {"buffering", "buffering_0", "buffering_1"}
    assert differing - by_encoder == {"layers_active"}  # which is what allows no prediction between layers


def test_options_set_the_cameras_and_a_note_names_what_is_assumed(tmp_path):
    views = stereo_scene(32, 32, 1)
    result = mvrc.convert(views, tmp_path / "a.mp4", to="spatial", baseline=63.5, disparity=-1.5)
    _, boxes = sample_entry(tmp_path / "a.mp4")
    assert boxes["vexu"]["eyes"]["cams"]["blin"] == (63_500).to_bytes(8)
    assert boxes["vexu"]["eyes"]["cmfy"]["dadj"][4:] == (-150).to_bytes(4, signed=True)
    assert boxes["hfov"] == (65_000).to_bytes(4)
    assert result.notes[-1].endswith("assumed: --fov 65°.")

    again = mvrc.convert(tmp_path / "a.mp4", tmp_path / "b.mov", to="spatial", fov=90)
    _, copied = sample_entry(tmp_path / "b.mov")
    assert (copied["vexu"], copied["hfov"]) == (boxes["vexu"], (90_000).to_bytes(4))
    assert not any("assumed" in note for note in again.notes)
