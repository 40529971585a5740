"""Every coding tool, bit for bit, against encoders and decoders that are not ours."""

from dataclasses import replace

import pytest
from foreign import STREAMS, listed_sums, pictures, refusal, samples, sums_of, timed_units
from random_streams import HEIGHT, MIXTURES, WIDTH, Tools, random_stream

import mvrc
import outside
from mvrc._h264.reading import rewriting, view_decoder
from mvrc._h264.reading.parameter_store import ParameterStore
from mvrc._h264.syntax import nal
from mvrc._h264.syntax.bits import BitWriter
from mvrc._inputs.mvc.stream import open_stream

SUMS = listed_sums(STREAMS)
ENCODED = [name for name in SUMS if name not in MIXTURES]


def written(folder, tools, seed=1):
    path = folder / f"{hash((seed, tools))}.264"
    path.write_bytes(random_stream(seed, tools))
    return path


@pytest.mark.parametrize("name", ENCODED)
def test_other_encoders_streams_decode_exactly(name):
    assert sums_of(mvrc.read_views(STREAMS / name)) == SUMS[name]
    if name.startswith("jmvc"):  # which declares more references than its level holds
        with pytest.raises(mvrc.MvrcError, match="stored pictures a view exceed"):
            mvrc.verify(STREAMS / name)
    else:
        assert mvrc.verify(STREAMS / name).views == 2


@pytest.mark.parametrize("name", MIXTURES)
def test_random_mixtures_of_tools_decode_as_in_intels_decoder(name, tmp_path):
    assert sums_of(mvrc.read_views(written(tmp_path, MIXTURES[name]))) == SUMS[name]


def test_the_shared_streams_decode_exactly(shared):
    for name, sums in listed_sums(shared / "mvc").items():
        assert sums_of(mvrc.read_views(shared / "mvc" / name)) == sums, name


def test_monochrome_decodes_as_in_jm(tmp_path):
    path = written(tmp_path, Tools(monochrome=True, weights=True, mbaff=True, frames=8))
    found = pictures(path)
    assert {view[WIDTH * HEIGHT :] for views in found for view in views} == {b"\x80" * (WIDTH * HEIGHT // 2)}
    if outside.available("jm"):
        assert found == samples(zip(*outside.decode_with("jm", path, 2, WIDTH, HEIGHT), strict=True))


@pytest.mark.parametrize("prefixes", [False, True])
def test_view_ids_change_no_picture(tmp_path, prefixes):
    tools = replace(MIXTURES["frames"], view_ids=(1023, 2), prefixes=prefixes)
    assert sums_of(mvrc.read_views(written(tmp_path, tools))) == SUMS["frames"]


def test_parameter_sets_may_change_on_the_way(tmp_path):
    names = ["jm-matrices", "jm-cavlc-pcm", "jm-order-type-1", "jm-fields", "jm-order-type-2"]
    parts = [STREAMS / f"{name}.264" for name in names]
    (tmp_path / "all.264").write_bytes(b"".join(part.read_bytes() for part in parts))
    assert pictures(tmp_path / "all.264") == [views for part in parts for views in pictures(part)]


def test_a_base_views_new_picture_set_leaves_the_other_views_in_force():
    """In a rip, two streams that may both use id 0 are merged without a delimiter."""
    first = timed_units()[0][0]
    store = ParameterStore()
    for unit in (each for each in first if nal.nal_type(each) in (nal.SPS, nal.SUBSET_SPS)):
        store.add(unit, dependent=False)
    for sps_id, qp in ((0, 26), (1, 30), (0, 28)):
        bits = BitWriter().ue(0).ue(sps_id).u(2, 0).ue(0).ue(0).ue(0).u(3, 0).se(qp - 26).se(0).se(0).u(3, 0)
        store.add(nal.nal_unit(nal.PPS, bits.rbsp()), dependent=False)
    assert (store.base(0)[1].initial_qp, store.dependent(0)[1].initial_qp) == (28, 30)


def test_a_film_outlasts_the_counters_of_the_rewritten_headers(tmp_path, monkeypatch):
    """They wrap after 45 minutes. Here they are made short."""
    path = written(tmp_path, MIXTURES["mbaff"])
    once = pictures(path)
    path.write_bytes(7 * path.read_bytes())
    monkeypatch.setattr(rewriting, "COUNTER_BITS", 8)
    monkeypatch.setattr(rewriting, "_TURN", 1 << 8)
    monkeypatch.setattr(view_decoder, "_OLDEST", 1 << 7)
    monkeypatch.setattr(rewriting, "sequence_set", rewriting.sequence_set.__wrapped__)
    numbers, identity = set(), rewriting.identity_fields
    monkeypatch.setattr(
        rewriting, "identity_fields", lambda sps, n: numbers.add(n.number) or identity(sps, n)
    )
    assert pictures(path) == 7 * once
    assert max(numbers) > 300


@pytest.mark.parametrize("name", ["jm-open-gops.264", "jm-fields.264", "jm-long-term.264", "intel-disc.m2ts"])
def test_any_range_of_frames_is_that_of_the_whole(name):
    stream, whole = open_stream(STREAMS / name), pictures(STREAMS / name)
    assert len(stream.index.entries) > 2
    for start in range(stream.frames):
        assert samples(stream.read(start, start + 2)) == whole[start : start + 2]


@pytest.mark.parametrize(
    ("tools", "cause"),
    [
        (Tools(slices=True, own_lists=True, p_after_b=True), "a P slice that is deblocked against a B slice"),
        (Tools(slices=True, own_lists=True, temporal_direct=True), "whose slices have different lists"),
        (
            Tools(fields=True, long_term=True, weights=True, b_after_long_field=True, frames=40),
            "one field is long",
        ),
    ],
)
def test_what_ffmpeg_would_get_wrong_is_refused_by_name(tmp_path, capsys, tools, cause):
    line = refusal(capsys, tmp_path, written(tmp_path, tools))
    assert "cannot be decoded exactly" in line
    assert cause in line


def test_direct_blocks_that_the_standard_leaves_undefined_are_refused(tmp_path, capsys):
    line = refusal(capsys, tmp_path, STREAMS / "jm-undefined-direct.264")
    assert "at frame 1 (0:00:00.040)" in line
    assert "H.264 leaves undefined" in line
