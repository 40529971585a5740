"""Ten bits and HDR, for the outputs that can hold them."""

from fractions import Fraction

import numpy as np
import pytest
from footage import (
    in_444,
    opened,
    packed,
    raw_bytes,
    scene,
    video_frame,
    views_of,
    write_image,
    write_video,
    write_y4m,
)

from mvrc import InputError
from mvrc._inputs.open import open_source
from mvrc._pictures.frames import Frame
from mvrc._pictures.metadata import Rig
from mvrc._pictures.source import InputOptions, Kept

PQ = {"colorspace": 9, "color_primaries": 9, "color_trc": 16}
SHALLOW = scene()
DEEP = [[Frame(*(4 * plane.astype(np.uint16) + 1 for plane in frame)) for frame in view] for view in SHALLOW]


class Keeping(InputOptions):
    kept = Kept(depth=True, hdr=True)


def kept(inputs, **options):
    source = open_source(inputs, Keeping(**options))
    assert source.format.bit_depth == 10
    return source


def same(views, expected):
    return [*map(raw_bytes, views)] == [*map(raw_bytes, expected)]


def movie(path, frames, pixel_format="yuv420p10le", **details):
    return write_video(path, [video_frame(frame, pixel_format) for frame in frames], **details)


def test_every_form_keeps_ten_bits(tmp_path):
    both = packed(*DEEP, 1)
    (tmp_path / "a_128x48_10bit.yuv").write_bytes(raw_bytes(both))
    finer = [Frame(*(4 * plane for plane in in_444(frame))) for frame in both]
    for path in (
        tmp_path / "a_128x48_10bit.yuv",
        write_y4m(tmp_path / "a.y4m", both, "F25:1 C420p10"),
        movie(tmp_path / "a.mkv", both),
        movie(tmp_path / "b.mkv", finer, "yuv444p12le"),
    ):
        assert same(views_of(kept(path, layout="sbs")), DEEP), path
        assert same(views_of(opened(path, layout="sbs")), SHALLOW), path
    arrays = [[Frame(*(plane << 6 for plane in frame)) for frame in view] for view in DEEP]
    assert same(views_of(kept(arrays)), DEEP)


def test_deep_rgb_keeps_steps_that_eight_bits_lose(tmp_path):
    ramp = np.broadcast_to(np.arange(30_000, 34_096, 64, np.uint16)[:, None], (48, 64, 3)).copy()
    write_image(tmp_path / "a" / "0.png", ramp, "rgb48be")
    for inputs in (tmp_path / "a", [[ramp]]):
        ((frame,),) = views_of(kept(inputs, layout="mono"))
        assert np.abs(frame.y[0] - (64 + 876 * (ramp[0, :, 0] / 65535))).max() < 3
        assert len(np.unique(frame.y)) > 50


def test_full_range_is_limited_at_ten_bits(tmp_path):
    extremes = Frame(
        *(
            np.full(plane.shape, value, np.uint16)
            for plane, value in zip(DEEP[0][0], (1023, 0, 512), strict=True)
        )
    )
    path = write_y4m(tmp_path / "a.y4m", [extremes], "F25:1 C420p10 XCOLORRANGE=FULL")
    ((frame,),) = views_of(kept(path, layout="mono"))
    assert [plane[0, 0] for plane in frame] == [940, 64, 512]


def test_a_shallow_view_joins_a_deep_one(tmp_path):
    left, right = views_of(
        kept([movie(tmp_path / "l.mkv", DEEP[0]), write_video(tmp_path / "r.mkv", SHALLOW[1])])
    )
    assert same([left], DEEP[:1])
    assert np.array_equal(right[0].y, DEEP[1][0].y - 1)


def test_hdr_is_kept_only_if_both_views_have_it(tmp_path):
    paths = [movie(tmp_path / f"{index}.mkv", view, **PQ) for index, view in enumerate(DEEP)]
    source = kept(paths)
    assert (source.format.transfer, source.format.primaries, source.format.matrix) == (16, 9, 9)
    assert same(views_of(source), DEEP)
    assert not source.notes
    with pytest.raises(InputError, match=r"dynamic range.*PQ.*SDR; pass --sdr"):
        kept([paths[0], movie(tmp_path / "sdr.mkv", DEEP[1])])


def test_a_phone_tells_of_its_cameras_and_its_light(shared):
    assert opened(shared / "inputs/water-mvhevc.mov").format.rig == Rig(19.24, 64, 2)
    source = kept(shared / "inputs/phone-hdr-rotated.MOV", layout="mono", fps=Fraction(30))
    assert source.format.grading.ambience == (3_140_000, 15_635, 16_450)
    assert any("without its Dolby Vision" in note for note in source.notes)
