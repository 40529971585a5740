"""NumPy arrays and iterators."""

import numpy as np
import pytest
from footage import muted, opened, packed, rgb, rgb8, scene, views_of, worst_error

from mvrc import InputError
from mvrc._pictures.frames import Frame

LEFT, RIGHT = CLEAN = list(map(muted, scene()))
GREY = np.array([[frame.y for frame in view] for view in CLEAN])
RGB = np.array([list(map(rgb8, view)) for view in CLEAN])


@pytest.mark.parametrize(
    "inputs",
    [
        lambda: CLEAN,
        lambda: (tuple(LEFT), tuple(RIGHT)),
        lambda: [iter(LEFT), iter(RIGHT)],
        lambda: [map(tuple, LEFT), list(map(list, RIGHT))],
        lambda: zip(LEFT, RIGHT, strict=True),
        lambda: list(zip(LEFT, RIGHT, strict=True)),
        lambda: map(iter, CLEAN),
        lambda: RGB,
        lambda: list(RGB),
        lambda: iter(RGB.swapaxes(0, 1)),
        lambda: [np.asfortranarray(view) for view in RGB],
        lambda: [view.astype(np.uint16) * 257 for view in RGB],
        lambda: [list(map(rgb, view)) for view in CLEAN],
        lambda: [np.concatenate([view, view[..., :1]], -1) for view in RGB],
    ],
)
def test_every_form_gives_the_same_views(inputs):
    source = opened(inputs())
    assert worst_error(views_of(source), CLEAN) <= 1
    assert (source.views, source.format.fps) == (2, 25)
    assert source.frames == (6 if source.rereadable else None)
    assert "25 frames a second is assumed" in source.notes[0]


@pytest.mark.parametrize("inputs", [GREY, list(GREY), GREY[..., None], GREY / 255])
def test_grey(inputs):
    source = opened(inputs)
    assert np.array_equal([[frame.y for frame in view] for view in views_of(source)], GREY)
    assert source.format.full_range


@pytest.mark.parametrize("inputs", [LEFT, [LEFT], RGB[0], list(RGB[0]), GREY[0]])
def test_one_view_needs_no_layout(inputs):
    source = opened(inputs)
    assert (source.views, source.frames) == (1, 6)


def test_packed_arrays():
    assert worst_error(views_of(opened(packed(LEFT, RIGHT, 0), layout="tb")), CLEAN) == 0


def test_frames_in_420_are_not_copied():
    assert views_of(opened(CLEAN))[1][2].y is RIGHT[2].y


def test_iterators_may_share_one_buffer():
    buffer = Frame(*map(np.empty_like, LEFT[0]))

    def refilled(view):
        for frame in view:
            for target, plane in zip(buffer, frame, strict=True):
                target[:] = plane
            yield buffer

    assert worst_error(views_of(opened([refilled(LEFT), refilled(RIGHT)])), CLEAN) == 0


def test_frames_limits_an_endless_iterator():
    source = opened(iter(lambda: LEFT[0], None), frames=3)
    assert len(list(source.read())) == 3


@pytest.mark.parametrize(
    ("inputs", "message"),
    [
        ([], "no input"),
        ([[], []], "no frames"),
        (7, "of type int"),
        ([LEFT, None], "of type NoneType"),
        ([[LEFT[0], "frame"]], "of type str"),
        (np.zeros(9, np.uint8), "shape"),
        (np.zeros((2, 0, 16), np.uint8), "shape"),
        (GREY.astype(int), "int64|int32"),
        (GREY.astype(float), "floats from 0 to 1"),
        (GREY * np.nan, "nan"),
        (GREY.astype(np.uint16) << 2, "scale it"),
        ([[GREY[0, 0], GREY[0, 1, :32]]], "one size"),
        ([[(LEFT[0].y, LEFT[0].u[:5], LEFT[0].v[:5])]], "planes of"),
        ([LEFT] * 9, "limit is 8"),
        ([LEFT, RIGHT[:4]], "6 frames, view 1 has 4"),
        ([iter(LEFT), iter(RIGHT[:4])], "view 1 has 4 frames, view 0 has at least 5"),
        (np.broadcast_to(np.uint8(0), (2, 50_000, 50_000)), "highest level"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_refusals(inputs, message):
    with pytest.raises(InputError, match=message):
        views_of(opened(inputs))
