"""Real files, where they are present."""

from fractions import Fraction

import av
import numpy as np
import pytest
from footage import opened, views_of


@pytest.mark.parametrize(
    ("names", "layout", "expected"),
    [
        (["plaza-top-bottom.mp4"], None, (2, 149, 1072, 752, 1)),
        (["forest-top-bottom.mp4"], None, (2, 300, 1920, 540, Fraction(9, 16))),
        (["water-mvhevc.mov"], None, (2, 5, 1934, 2160, 1)),
        (["phone-hdr-rotated.MOV"], "mono", (1, 4, 720, 1280, 1)),
        (["rotated-mirrored.mp4"], "mono", (1, 30, 720, 1080, 1)),
        (["kitti/image_02", "kitti/image_03"], None, (2, 3, 1242, 376, 1)),
    ],
)
def test_sample(shared, names, layout, expected):
    source = opened([shared / "inputs" / name for name in names], layout=layout)
    format = source.format
    assert (source.views, source.frames, format.width, format.height, format.sample_aspect) == expected
    views = views_of(source, 1, 3)
    assert [[frame.y.shape for frame in view] for view in views] == [
        [(format.height, format.width)] * 2
    ] * len(views)
    assert len(views) == 1 or not np.array_equal(views[0][0].y, views[1][0].y)


def test_mv_hevc_whose_base_layer_is_the_right_eye(shared):
    path = shared / "inputs" / "water-mvhevc.mov"
    with av.open(str(path)) as container:
        base = next(container.decode(video=0)).to_ndarray()[:2160]
    _, right = next(opened(path).read())
    assert np.array_equal(right.y, base)


@pytest.mark.parametrize(("layout", "views"), [(None, 2), ("mono", 1)])
def test_another_encoders_mvc(shared, layout, views):
    assert len(views_of(opened(shared / "inputs" / "MVCDS-4.264", layout=layout), 0, 1)) == views
