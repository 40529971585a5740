"""What FFmpeg, as a player, finds in a file."""

import av
import numpy as np


def lumas(path):
    """Each picture's time and luma."""
    with av.open(str(path)) as container:
        return [(frame.time, frame.to_ndarray()[: frame.height]) for frame in container.decode(video=0)]


def _first_channel(frame):
    return frame.to_ndarray()[0, :: 1 if frame.format.is_planar else frame.layout.nb_channels]


def sound(path):
    """The times and levels of the first sound track's samples."""
    with av.open(str(path)) as container:
        frames = list(container.decode(audio=0))
    times = np.concatenate([frame.time + np.arange(frame.samples) / frame.sample_rate for frame in frames])
    return times, np.abs(np.concatenate(list(map(_first_channel, frames))).astype(float))


def beep_after_first_picture(path):
    times, levels = sound(path)
    return times[np.argmax(levels > levels.max() / 2)] - lumas(path)[0][0]


def track_kinds(path):
    with av.open(str(path)) as container:
        return [stream.type for stream in container.streams]
