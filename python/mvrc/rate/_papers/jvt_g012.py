"""JVT-G012's GOP and picture layers, which every paper builds on and changes in places.

Equation numbers are those of the united-buffer paper (Liao et al.).
"""

import math
from collections.abc import Mapping, Sequence
from statistics import fmean
from typing import ClassVar

from mvrc._errors import InputError
from mvrc.rate._interface import MAX_QP, Bits, Controller, Cost, Decision, Picture, Stream, Trial
from mvrc.rate._papers import options
from mvrc.rate._papers.models import KEY, ViewState, layer_offset, near, whole_qp

BETA = 0.5
GAMMA = 0.75
BUFFER_SECONDS = 2.048
_QP_PER_DOUBLING = 5.5  # of the bits
_MAX_TRIALS, _TRIAL_FRAMES = 4, 17
_EMPTY = 0.1  # of one frame's bits
_FIRST_CONTROLLED = 2  # in a GOP: the key picture and the one after it take the key QP
_LANDING_FRAMES = 3
_AFFORDABLE = 0.75  # of the bits at the present QP: about what one change of QP by 2 saves


class GopBudget:
    """The bits left in a GOP and the virtual buffer, of one view or of a stereo pair."""

    def __init__(self, bitrate: float, fps: float, frames: int | None) -> None:
        self.bitrate = bitrate  # u
        self.frame_bits = self._nominal_frame_bits = bitrate / fps  # u/F
        self.frames_left = frames
        self.remaining = 0.0  # R
        self.leftover = 0.0  # R when the last GOP ended
        self.buffer = 0.0  # V, or CB
        self.level = 0.0  # S, or TB
        self.first_fall = 0.0  # one of the equal steps in which S reaches 0
        self._ungranted = self.frame_bits * (frames or 0)

    def open_gop(self, length: int, *, keys_left: int = 0, key_bits: float = 0.0) -> None:
        """R += N·u/F, which is exact while the rest of the clip is a whole number of GOPs.

        A GOP that is cut short could not pay for its key picture. So where the length is known, every
        key picture is granted `key_bits` and the other pictures share the rest evenly.
        """
        grant = length * self._nominal_frame_bits
        if self.frames_left and 0 < keys_left < self.frames_left:
            key_bits = min(key_bits, 0.95 * self._ungranted / keys_left)
            inter_bits = (self._ungranted - keys_left * key_bits) / (self.frames_left - keys_left)
            grant = max(key_bits + (length - 1) * inter_bits, 1.0)
        elif self.frames_left:
            grant = max(self._ungranted * length / self.frames_left, 1.0)
        self._ungranted -= grant
        self.frame_bits = grant / length
        self.leftover = self.remaining
        self.remaining += grant

    def spend(self, bits: int) -> None:
        self.remaining -= bits  # (2), (7)
        self.buffer += bits

    def end_frame(self) -> None:
        self.buffer -= self.frame_bits
        if self.frames_left:
            self.frames_left -= 1

    def set_level(self, left: int) -> None:
        """Start the target level at the buffer's, with `left` frames in which to fall to 0."""
        self.level = self.buffer
        self.first_fall = self.buffer / left

    def next_target(
        self, left: int, *, weight: float = 1.0, importance: float = 1.0, pace: float | None = None
    ) -> float:
        """The bits for the next of the GOP's `left` frames. Moves the target level on.

        `weight` is the frame's complexity over the mean of those left, and 1 without B pictures.
        `importance` and `pace` are the factors that (18) and (19) add.
        """
        from_budget = self.remaining / left * weight * importance  # (3), (8), (18)
        self.level -= weight * (self.level / left if pace is None else self.first_fall * pace)  # (9), (19)
        from_buffer = weight * self.frame_bits + GAMMA * (self.level - self.buffer)  # (4), (10)
        self.level += (weight - 1) * self.frame_bits
        target = BETA * from_budget + (1 - BETA) * max(0.0, from_buffer)  # (5), (11)
        lowest = self.frame_bits - self.buffer  # Lo: any less would leave the channel idle
        highest = 0.9 * (BUFFER_SECONDS * self.bitrate - self.buffer)  # 0.9U
        return min(max(target, lowest), highest)

    def leftover_in_qp(self) -> float:
        """8·T_r(i−1, N)/T_r(i, 0) of the key QP equations; a debt beyond the whole GOP counts as −8."""
        return 8 * self.leftover / max(self.remaining, -self.leftover, 1.0)

    def tracking(self) -> dict[str, float]:
        """How well the buffer follows its target. η of (22) is singular at an empty buffer."""
        figures = {"target_buffer": self.level, "buffer_error": (self.buffer - self.level) / self.frame_bits}
        if self.buffer >= _EMPTY * self.frame_bits:
            figures["eta"] = self.level / self.buffer
        return figures


class LayeredController(Controller):
    """Views that share a budget are decided together, when the first of them comes up."""

    needs_bitrate = True
    united: ClassVar[bool] = False  # one budget and buffer for all views
    default_shares: ClassVar[tuple[float, ...] | None] = None  # of the rate; None to measure them
    option_names: ClassVar[tuple[str, ...]] = ("landing", "shares")

    def __init__(self, stream: Stream) -> None:
        super().__init__(stream)
        if stream.bitrate is None:
            raise InputError("this controller needs a rate; give --bitrate or --target-size")
        options.check_names(stream, self.option_names)
        self.bitrate = stream.bitrate
        self._shares = options.shares(stream) or self.default_shares
        self._lands = options.choice(stream, "landing", ("on", "off")) == "on"
        self._decisions: dict[int, Decision] = {}
        self._target = 0.0
        self._trace: dict[str, float] = {}
        bits_per_pixel = self.bitrate / (stream.fps * stream.width * stream.height * stream.views)
        guess = min(max(_qp_for(bits_per_pixel, 28, 0.15), 10), 45)
        self._start(self.first_qps(guess), [1 / stream.views] * stream.views)

    def _start(self, qps: Sequence[int], measured_shares: Sequence[float]) -> None:
        stream = self.stream
        self.views = [ViewState(qp) for qp in qps]
        if self.united:
            self.budgets = [GopBudget(self.bitrate, stream.fps, stream.frames)] * stream.views
        else:
            shares = self._shares or measured_shares
            self.budgets = [GopBudget(self.bitrate * share, stream.fps, stream.frames) for share in shares]

    def prepare(self, trial: Trial) -> None:
        """Measures the first QPs, since JVT-G012's table of them is far off on most clips."""
        qps: Sequence[int] = [view.key_qp for view in self.views]
        for _ in range(_MAX_TRIALS):
            tried, pictures = qps, self.try_first_gop(trial, qps)
            rates = [_projected_rate(self.stream, pictures, view) for view in range(self.stream.views)]
            if self._shares is None:
                qps = self.first_qps(_qp_for(self.bitrate, qps[0], sum(rates)))
            else:
                qps = list(map(_qp_for, [share * self.bitrate for share in self._shares], qps, rates))
            if all(abs(new - old) <= 2 for new, old in zip(qps, tried, strict=True)):
                break
        self._start(qps, [rate / sum(rates) for rate in rates])
        for picture, cost in pictures:
            self.views[picture.view].observe(picture, cost)

    def try_first_gop(self, trial: Trial, qps: Sequence[int]) -> Sequence[tuple[Picture, Cost]]:
        frames = min(self.stream.keyint + (self.stream.bframes > 0), _TRIAL_FRAMES)
        return trial(lambda picture: whole_qp(qps[picture.view] + layer_offset(picture.layer)), frames)

    def choose(self, picture: Picture) -> Decision:
        group, budget = self._group(picture), self.budgets[picture.view]
        if picture.view == group[0]:
            self._decisions.update(zip(group, self._decide(picture, group, budget), strict=True))
        return self._landing(picture, group, budget) or self._decisions[picture.view]

    def report(self, picture: Picture, cost: Cost) -> None:
        budget = self.budgets[picture.view]
        self.views[picture.view].learn(picture, cost, self.residual(picture, cost))
        budget.spend(cost.bits)
        self._trace = {}
        if picture.view == self._group(picture)[-1]:
            budget.end_frame()
            self._trace = {"buffer": budget.buffer}
            if picture.gop_position >= _FIRST_CONTROLLED:
                self._trace |= {"target_bits": self._target, **budget.tracking()}

    def trace(self) -> Mapping[str, float]:
        return self._trace

    # What a paper may replace.

    def first_qps(self, base_qp: int) -> Sequence[int]:
        return [base_qp] * self.stream.views

    def key_qps(self, group: Sequence[int], budget: GopBudget) -> Sequence[int]:
        """round(mean P QP) − min(2, round(N/15)), within ±2 of the last GOP's."""
        qps = []
        for view in (self.views[index] for index in group):
            mean, length = view.mean_qp() or 0.0, len(view.gop_qps) + 1
            qps.append(near(mean - min(2, math.floor(length / 15 + 0.5)), view.key_qp))
        return qps

    def frame_target(self, picture: Picture, budget: GopBudget, left: int, weight: float) -> float:
        return budget.next_target(left, weight=weight)

    def meet_target(self, picture: Picture, target: float, frame_bits: float) -> Sequence[Decision]:
        """A decision for each view of the budget, from the frame's target and its share of the channel."""
        view = self.views[picture.view]
        return [near(view.model_qp(picture.layer, target, frame_bits), view.held_qp(picture.layer))]

    def residual(self, picture: Picture, cost: Cost) -> float:
        """The measure of a picture's residual that the models use. Called once for each picture."""
        return cost.mad

    def _group(self, picture: Picture) -> Sequence[int]:
        return range(self.stream.views) if self.united else [picture.view]

    def _decide(self, picture: Picture, group: Sequence[int], budget: GopBudget) -> Sequence[Decision]:
        views = [self.views[index] for index in group]
        if picture.key:
            return self._open_gop(picture, group, budget)
        held = [view.held_qp(picture.layer) for view in views]
        if picture.gop_position < _FIRST_CONTROLLED:
            return held
        layers = picture.gop_layers[picture.gop_position :]
        if picture.gop_position == _FIRST_CONTROLLED:
            budget.set_level(len(layers))
        bits = {layer: sum(view.expected_bits(layer) for view in views) for layer in set(layers)}
        weight = bits[picture.layer] * len(layers) / math.fsum(bits[layer] for layer in layers)
        self._target = self.frame_target(picture, budget, len(layers), weight)
        if budget.remaining <= 0:  # once the budget is spent, QP rises
            return [near(MAX_QP, qp) for qp in held]
        if not views[0].models[picture.layer].window:
            return held
        return self.meet_target(picture, self._target, weight * budget.frame_bits)

    def _open_gop(self, picture: Picture, group: Sequence[int], budget: GopBudget) -> Sequence[int]:
        stream, length = self.stream, len(picture.gop_layers)
        views = [self.views[index] for index in group]
        keys_left = math.ceil((stream.frames - picture.frame) / stream.keyint) if stream.frames else 0
        budget.open_gop(length, keys_left=keys_left, key_bits=sum(view.expected_bits(KEY) for view in views))
        if stream.keyint <= _FIRST_CONTROLLED and picture.frame:
            # No picture of so short a GOP is controlled, so the key QP itself must follow the budget.
            spent = sum(view.gop_bits for view in views) * length / (len(views[0].gop_qps) + 1)
            change = _QP_PER_DOUBLING * math.log2(max(spent, 1) / max(budget.remaining, 1))
            return [near(view.key_qp + change, view.key_qp) for view in views]
        return self.key_qps(group, budget) if views[0].gop_qps else [view.key_qp for view in views]

    def _landing(self, picture: Picture, group: Sequence[int], budget: GopBudget) -> Bits | None:
        """No GOP follows the last to make good its errors. So its last pictures share exactly what is left,
        and earlier ones are held to their share too if it is much less than they would spend.
        """
        layers = list(picture.gop_layers[picture.gop_position :])
        if not self._lands or budget.frames_left != len(layers):
            return None
        if picture.key:
            layers[0] = KEY
        expected = [self.views[index].expected_bits(layer) for layer in layers for index in group]
        expected = expected[group.index(picture.view) :]
        affordable = budget.remaining / math.fsum(expected)
        # The B frames after a last P frame have too few bits to make up for its error.
        closing = len(layers) <= _LANDING_FRAMES or (picture.layer == 0 and all(layers[1:]))
        if not (len(layers) == 1 if picture.key else closing) and affordable >= _AFFORDABLE:
            return None
        return Bits(max(affordable * expected[0], 1.0))


def _qp_for(wanted: float, qp: float, rate: float) -> int:
    """The QP for the `wanted` rate, if this one gives `rate`."""
    return whole_qp(qp + _QP_PER_DOUBLING * math.log2(rate / wanted))


def _projected_rate(stream: Stream, pictures: Sequence[tuple[Picture, Cost]], view: int) -> float:
    """The view's bit rate if the whole clip went on like these pictures."""
    keys = [cost.bits for picture, cost in pictures if picture.view == view and picture.key]
    others = [cost.bits for picture, cost in pictures if picture.view == view and not picture.key] or keys
    frames = stream.frames or stream.keyint
    key_share = math.ceil(frames / stream.keyint) / frames
    return max(key_share * fmean(keys) + (1 - key_share) * fmean(others), 1.0) * stream.fps
