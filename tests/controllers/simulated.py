"""An encoder made of formulas, to drive controllers through any script of scenes."""

import math
from collections import namedtuple

import numpy as np

from mvrc.rate import Bits, Cost, MacroblockCosts, MacroblockLayer, Picture, Stream

Coded = namedtuple("Coded", "picture decision cost trace")

_LUMA = np.random.default_rng(0).integers(60, 190, (48, 64), dtype=np.uint8)
_PATTERN = _LUMA % 3  # of the residual, with a mean of 1


def stream_for(method, **changes):
    settings = {"width": 64, "height": 48, "fps": 25.0, "views": 2, "frames": 150, "bitrate": 500_000}
    return Stream(**{**settings, "keyint": method.keyint, "bframes": method.bframes, **changes})


def _between(before, after, layer):
    if after - before > 1:
        middle = (before + after) // 2
        yield middle, layer
        yield from _between(before, middle, layer + 1)
        yield from _between(middle, after, layer + 1)


def pictures(stream, frames):
    gops, last = [[(0, 0)]], 0
    while last < frames - 1:
        anchor = min(last + stream.bframes + 1, (last // stream.keyint + 1) * stream.keyint, frames - 1)
        if anchor % stream.keyint == 0:
            gops.append([])
        gops[-1] += [(anchor, 0), *_between(last, anchor, 1)]
        last = anchor
    for gop in gops:
        for position, (frame, layer) in enumerate(gop):
            for view in range(stream.views):
                yield Picture(
                    frame=frame,
                    view=view,
                    type="B" if layer else "P" if position or view else "I",
                    key=not position,
                    layer=layer,
                    gop_layers=tuple(layer for _, layer in gop),
                    gop_position=position,
                    luma=_LUMA,
                )


def _formulas(picture, qp, activity):
    """MAD, header and texture bits. These follow a power of Q that no quadratic matches exactly."""
    wobble = 1 + 0.08 * math.sin(7 * picture.frame + picture.view)
    mad = (9 if picture.key else 3 * activity * 0.8**picture.layer) * (0.85 if picture.view else 1) * wobble
    step = 0.625 * 2 ** (qp / 6)
    return mad, round(100 + 1500 * min(mad, 3) / math.sqrt(step)), round(60_000 * mad / step**1.2)


def cost_at(picture, qp, activity):
    mad, header_bits, texture_bits = _formulas(picture, qp, activity)
    flat = np.ones((3, 4))
    macroblocks = MacroblockCosts(
        header_bits=flat * header_bits / 12,
        texture_bits=flat * texture_bits / 12,
        qp=flat * qp,
        mad=flat * mad,
        mse=flat,
        prediction=_LUMA + _PATTERN * min(round(mad), 30),
    )
    return Cost(
        header_bits=header_bits, texture_bits=texture_bits, qp=qp, mad=mad, mse=1, macroblocks=macroblocks
    )


def _code(picture, decision, activity):
    if isinstance(decision, Bits):
        target, low, high = decision.target, 0, 51
    elif isinstance(decision, MacroblockLayer):
        assert decision.complexity.shape == (3, 4) and decision.complexity.min() > 0
        assert math.isfinite(decision.x1 + decision.x2 + decision.header_bits)
        target, low, high = decision.target_bits, max(decision.qp - 3, 0), min(decision.qp + 3, 51)
    else:
        assert 0 <= decision <= 51
        return cost_at(picture, decision, activity)
    assert 0 < target < math.inf
    for _ in range(8):
        middle = (low + high) / 2
        low, high = (
            (middle, high) if sum(_formulas(picture, middle, activity)[1:]) > target else (low, middle)
        )
    return cost_at(picture, high, activity)


def run(method, stream, activity=lambda frame: 1.0, frames=None):
    """`activity` scales the residual of a frame's inter pictures."""
    frames = frames or stream.frames
    controller = method(stream)
    controller.prepare(
        lambda qp_of, count: [
            (picture, cost_at(picture, qp_of(picture), activity(picture.frame)))
            for picture in pictures(stream, min(count, frames))
        ]
    )
    coded = []
    for picture in pictures(stream, frames):
        decision = controller.choose(picture)
        cost = _code(picture, decision, activity(picture.frame))
        controller.report(picture, cost)
        coded.append(Coded(picture, decision, cost, dict(controller.trace())))
    return coded


def rate_error(stream, coded):
    seconds = len(coded) / stream.views / stream.fps
    return sum(each.cost.bits for each in coded) / seconds / stream.bitrate - 1
