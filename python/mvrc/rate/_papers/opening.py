"""The first QPs, measured by trial encodes. G012's table by bits a pixel is far off on most clips."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass

from mvrc.rate._interface import Cost, Picture, Stream, Trial
from mvrc.rate._papers.models import layer_offset, whole_qp

QP_PER_DOUBLING = 5.5  # of the bits
_MAX_TRIALS = 4
_MAX_FRAMES = 17


@dataclass(frozen=True)
class Opening:
    qps: Sequence[int]  # of each view
    shares: Sequence[float]  # each view's part of the last trial's bits
    pictures: Sequence[tuple[Picture, Cost]]


def guess_qp(stream: Stream, bitrate: float) -> int:
    bits_per_pixel = bitrate / (stream.fps * stream.width * stream.height * stream.views)
    return min(max(whole_qp(28 - QP_PER_DOUBLING * math.log2(bits_per_pixel / 0.15)), 10), 45)


def _projected_rate(stream: Stream, pictures: Sequence[tuple[Picture, Cost]], view: int) -> float:
    """The view's bit rate if the whole clip went on like these pictures."""
    keys = [cost.bits for picture, cost in pictures if picture.view == view and picture.key]
    others = [cost.bits for picture, cost in pictures if picture.view == view and not picture.key] or keys
    frames = stream.frames or stream.keyint
    key_share = math.ceil(frames / stream.keyint) / frames
    frame_bits = key_share * sum(keys) / len(keys) + (1 - key_share) * sum(others) / len(others)
    return max(frame_bits, 1.0) * stream.fps


def try_first_gop(stream: Stream, trial: Trial, qps: Sequence[int]) -> Sequence[tuple[Picture, Cost]]:
    frames = min(stream.keyint + (stream.bframes > 0), _MAX_FRAMES, stream.frames or _MAX_FRAMES)
    return trial(lambda picture: whole_qp(qps[picture.view] + layer_offset(picture.layer)), frames)


def measure_opening(
    stream: Stream,
    bitrate: float,
    trial: Trial,
    shares: Sequence[float] | None,
    view_qps: Callable[[int], Sequence[int]],
) -> Opening:
    """QPs that give each view its share; with no shares, `view_qps` of the base QP that gives the total."""
    qps = view_qps(guess_qp(stream, bitrate))
    for _ in range(_MAX_TRIALS):
        pictures = try_first_gop(stream, trial, qps)
        rates = [_projected_rate(stream, pictures, view) for view in range(stream.views)]
        tried = qps
        if shares is None:
            qps = view_qps(whole_qp(qps[0] + QP_PER_DOUBLING * math.log2(sum(rates) / bitrate)))
        else:
            qps = [
                whole_qp(qp + QP_PER_DOUBLING * math.log2(rate / (share * bitrate)))
                for qp, rate, share in zip(qps, rates, shares, strict=True)
            ]
        if all(abs(new - old) <= 2 for new, old in zip(qps, tried, strict=True)):
            break
    return Opening(qps, [rate / sum(rates) for rate in rates], pictures)
