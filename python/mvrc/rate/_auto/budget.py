"""The bits that a clip may take, and what its part beyond the lookahead is expected to need."""

import math
from collections.abc import Sequence

import numpy as np

from mvrc.rate._auto.buffer import DecoderBuffer
from mvrc.rate._auto.forecast import Forecast
from mvrc.rate._auto.model import QPS, Floats, at, solve
from mvrc.rate._auto.passes import Survey, starts_mini_gop
from mvrc.rate._auto.stream import AutoStream
from mvrc.rate._interface import Picture

_LANDING = 0.0002  # of the total: close enough
_ERROR_SHARE = 0.15  # of the bits after a picture: the most that its own error may take from them
_PICTURE_SHARE = 0.6  # of a buffer: about the most that one picture gets
_HISTORY_FRAMES = 2000  # how far back the average frame is remembered
_SAMPLED_HISTORY_FRAMES = 64  # and where it stands only for the frames before the next sample
_MODEL_TRUST_FRAMES = 100  # after so many frames' bits, the model's error so far counts half for the samples
_KEY_TO_OTHER_BITS = 6  # until both kinds of frame have been seen
_DRIFT_SHARE = 0.02  # of an endless input's past, over which its debt is spread
_SURVEY_TRUST_FRAMES = 8
_SURVEY_MEMORY = 0.5  # of the frames that are left: how far back the passes are compared
_SURVEY_QPS = 12.0, 48.0
_MODELLED_FRAMES = 4
_END_SLACK = ((0.7, 0.0005), (2.0, 0.0015))  # to keep the QP within this, so much of the total may be missed
_USUAL_QP_FRAMES = 8  # the usual QP is that of about so many frames' bits


def _floor(forecast: Forecast, row: int) -> float:
    """What the pictures from this row on take at the highest QP."""
    return float(forecast.curves(row)[:, -1].sum())


class ClipBudget:
    """`ahead` is always the expected bits of the pictures in flight before the one in question."""

    def __init__(self, stream: AutoStream, buffers: Sequence[DecoderBuffer]) -> None:
        assert stream.bitrate
        self._stream = stream
        self._frame_bits = stream.bitrate / stream.fps
        self._most_picture_bits = _PICTURE_SHARE * buffers[0].size if buffers else math.inf
        self.usual_qp: float | None = None
        self.frames = stream.frames  # None while the length is unknown
        self.spent = 0.0
        self._frames_done = 0
        self._done = np.zeros_like(QPS)
        self._against_survey = 1.0
        self._compared = 0, self._done.copy()  # up to this frame, with the curve until then
        self._both_passes = np.zeros(2)
        # Of other frames and of key frames: their summed curves, and how many they are.
        self._history = np.zeros((2, len(QPS)))
        self._history_frames = np.zeros(2)
        self._history_memory = 1 - 1 / (_SAMPLED_HISTORY_FRAMES if stream.samples else _HISTORY_FRAMES)
        self._predicted = 0.0  # for the bits that are spent, by the model without its corrections

    def left(self, ahead: Sequence[float], frames: float) -> float:
        total = self._frame_bits * frames
        return total - self.spent - sum(ahead) - self._stream.never_above * self._landing(frames)

    def _landing(self, frames: float) -> float:
        return max(_LANDING * self._frame_bits * frames, 8)

    def tolerance(self, forecast: Forecast, row: int, after: float) -> float:
        """How far a picture may miss, with `after` bits left for those that follow it."""
        assert self.frames
        return max(_ERROR_SHARE * (after - _floor(forecast, row + 1)), self._landing(self.frames))

    def spare_frames(self, forecast: Forecast, row: int, ahead: Sequence[float]) -> float:
        """The bits that QPs from this row on can still sway, counted in average frames."""
        assert self.frames
        return (self.left(ahead, self.frames) - _floor(forecast, row)) / self._frame_bits

    def qp(self, forecast: Forecast, row: int, ahead: Sequence[float]) -> float:
        """The base QP that, held from this row to the end, spends what is left."""
        seen = forecast.frames_seen
        if self._stream.first_pass:  # the best guess at the next pass's QP, where the curves matter
            need = self._done + forecast.curves(row - len(ahead)).sum(axis=0)
            return min(max(solve(need, self._frame_bits * seen), _SURVEY_QPS[0]), _SURVEY_QPS[1])
        frames = self.frames or seen + min(self._stream.keyint, seen) + _DRIFT_SHARE * seen
        curves = np.minimum(forecast.curves(row - len(ahead)), self._most_picture_bits)
        if survey := self._stream.survey:  # what was measured beats the model, but only stretch by stretch
            near = min(seen, survey.boundary_after(forecast.index(row) // forecast.views + _MODELLED_FRAMES))
            curves = curves[: len(curves) - (seen - near) * forecast.views]
            need = curves[len(ahead) :].sum(axis=0) + self._surveyed(survey, near)
        else:
            need = curves[len(ahead) :].sum(axis=0) + self._beyond(forecast, curves, max(frames - seen, 0))
        left = self.left(ahead, frames)
        qp = solve(need, left)
        if self.usual_qp is None or self._stream.never_above:
            return qp
        # The last few pictures would need wild QPs to land exactly; a hair's error is the lesser evil.
        for reach, share in _END_SLACK:
            slack = share * self._frame_bits * frames
            steady = round(min(max(qp, self.usual_qp - reach), self.usual_qp + reach), 3)
            qp = min(max(steady, solve(need, left + slack)), solve(need, left - slack))
        return qp

    def beyond_slack(self, bits: float) -> float:
        """How much of a final error must not stand."""
        assert self.frames
        slack = 0 if self._stream.never_above else _END_SLACK[-1][1] * self._frame_bits * self.frames
        return bits - min(max(bits, -slack), slack)

    def _surveyed(self, survey: Survey, frames: int) -> Floats:
        """The curve of all but the first so many frames. Their headers are the same in both passes."""
        curve = survey.after(frames)
        result: Floats = curve[-1] + (curve - curve[-1]) * self._against_survey
        return result

    def _beyond(self, forecast: Forecast, curves: Floats, frames: float) -> Floats:
        """The curve of so many frames after the window, were they like those so far, or like the samples."""
        keys = forecast.keys[-len(curves) :]
        sums = self._history + np.array([curves[~keys].sum(axis=0), curves[keys].sum(axis=0)])
        counts = self._history_frames + np.array([(~keys).sum(), keys.sum()]) / forecast.views
        key = sums[1] / max(counts[1], 1e-9)
        other = sums[0] / counts[0] if counts[0] else key / _KEY_TO_OTHER_BITS
        if (samples := self._stream.samples) and frames:
            trust, seen = _MODEL_TRUST_FRAMES * self._frame_bits, forecast.frames_seen
            factor = (self.spent + trust) / (self._predicted + trust)
            other, key = samples.mean_between(seen, seen + round(frames), np.array([other, key]), factor)
        key_count = min((forecast.frames_since_key + frames) // self._stream.keyint, frames)
        result: Floats = key_count * key + (frames - key_count) * other
        return result

    def _compare_with(self, survey: Survey, qp: float) -> None:
        """Their ratio changes with the scene, so the less is left, the more the latest frames count."""
        assert self.frames
        (since, earlier), done = self._compared, self._frames_done
        stretch = survey.after(since) - survey.after(done), self._done - earlier
        memory = _SURVEY_MEMORY * (self.frames - done)
        self._both_passes *= memory / (memory + done - since)
        self._both_passes += [at(curve - curve[-1], qp) for curve in stretch]
        first, second = self._both_passes + _SURVEY_TRUST_FRAMES * self._frame_bits
        self._against_survey, self._compared = float(second / first), (done, self._done.copy())

    def record(
        self, picture: Picture, curve: Floats, qp: float, bits: float, *, predicted: float, ends_unit: bool
    ) -> None:
        survey, done = self._stream.survey, self._frames_done
        if survey and starts_mini_gop(picture) and survey.boundary_after(done) == done:
            self._compare_with(survey, qp)
        share = min(1, bits / (_USUAL_QP_FRAMES * self._frame_bits))
        self.usual_qp = qp if self.usual_qp is None else self.usual_qp + share * (qp - self.usual_qp)
        self.spent += bits
        self._predicted += predicted
        self._done += curve
        self._history[int(picture.key)] += curve
        if ends_unit:
            self._frames_done += 1
            self._history_frames[int(picture.key)] += 1
            self._history *= self._history_memory
            self._history_frames *= self._history_memory
