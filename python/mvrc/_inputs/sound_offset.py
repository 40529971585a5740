"""How much later one camera started than another, from the sound that both heard."""

from fractions import Fraction
from itertools import chain

import av
import numpy as np
from numpy.typing import NDArray

from mvrc._containers.carry.plan import open_companion
from mvrc._containers.ffmpeg import demux
from mvrc._pictures.source import Companion

_RATE = 8000
_SECONDS = 120  # of each recording
_LEAST_SECONDS = 0.3
_FADE = _RATE // 20  # samples; the abrupt ends of two recordings would match each other
_WHITENING = 0.8  # 1 is the phase transform (GCC-PHAT), which microphones and rooms disturb least
_FLOOR = 0.1  # of the mean magnitude: bands that hold nothing are not raised to full weight
_PEAK = _RATE // 25  # samples on each side of a match that still belong to it, as early echoes do
_MOVED_ENDS = 2 * _PEAK
_DISTINCT = 1.6  # how far the match must stand above any other

Samples = NDArray[np.float32]


def _opening_sound(companion: Companion) -> tuple[Samples, float] | None:
    """In mono, with the seconds from the first picture to its first sample."""
    parts: list[Samples] = []
    length, begins = 0, None
    with open_companion(companion.path) as container:
        streams = [stream for stream in container.streams.audio if stream.codec_context]
        resampler = av.AudioResampler("flt", "mono", _RATE)
        try:
            packets = demux(container, streams[0]) if streams else ()
            for frame in chain.from_iterable(packet.decode() for packet in packets):
                begins = frame.time or 0.0 if begins is None else begins
                frame.pts = None
                for part in resampler.resample(frame):
                    parts.append(np.asarray(part.to_ndarray()[0], np.float32))
                    length += part.samples
                if length >= _SECONDS * _RATE:
                    break
        except (av.FFmpegError, ValueError):  # damage, or a change of format: what came before will do
            pass
    if begins is None or length < _LEAST_SECONDS * _RATE:
        return None
    samples = np.nan_to_num(np.concatenate(parts))
    return samples - samples.mean(), begins - float(companion.start)


def _spectrum(samples: Samples, size: int) -> NDArray[np.complex128]:
    faded, fade = samples.astype(np.float64), np.hanning(2 * _FADE)
    faded[:_FADE] *= fade[:_FADE]
    faded[-_FADE:] *= fade[_FADE:]
    return np.fft.rfft(faded, size)


def _lag(first: Samples, second: Samples) -> int | None:
    """The sample of `first` at which `second` begins; None unless one match stands out."""
    size = 1 << (len(first) + len(second)).bit_length()
    cross = _spectrum(first, size) * _spectrum(second, size).conj()
    magnitude = np.abs(cross)
    if not magnitude.any():
        return None
    match = np.abs(np.fft.irfft(cross / (magnitude + _FLOOR * magnitude.mean()) ** _WHITENING))
    match = np.roll(match, len(second))
    best = int(match.argmax())
    height = match[best]
    match[max(0, best - _PEAK) : best + _PEAK] = 0
    return best - len(second) if height > _DISTINCT * match.max() else None


def delay_by_sound(first: Companion, second: Companion) -> Fraction | None:
    """The seconds from the first picture of `first` to that of `second`."""
    one, other = _opening_sound(first), _opening_sound(second)
    if one is None or other is None or (lag := _lag(one[0], other[0])) is None:
        return None
    # In a steady hum only the ends match, and that does not survive moving them.
    again = _lag(one[0], other[0][_MOVED_ENDS:-_MOVED_ENDS])
    if again is None or abs(again - _MOVED_ENDS - lag) > _PEAK:
        return None
    return Fraction(lag, _RATE) + Fraction(one[1] - other[1])
