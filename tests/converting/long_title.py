"""Ten minutes of tiny 3D video with a flash and a beep together each minute, and at the end."""

from fractions import Fraction

import av
import numpy as np

SECONDS = 600
EYE = 64  # pixels a side
_BEEP_SECONDS = 0.05


def flashes(fps):
    return [*(round(second * fps) for second in range(1, SECONDS, 60)), int(SECONDS * fps) - 1]


def write_title(path, fps, codec, rate):
    """Side by side in Matroska, with sound in `codec` at `rate` samples a second."""
    lit = flashes(fps)
    samples = np.zeros((SECONDS + 1) * rate, np.int16)
    beep = 16_000 * np.sin(2 * np.pi * 1000 * np.arange(int(_BEEP_SECONDS * rate)) / rate)
    for frame in lit:
        samples[round(frame / fps * rate) :][: len(beep)] = beep
    with av.open(str(path), "w") as container:
        video = container.add_stream("libx264", fps, {"preset": "ultrafast"}, width=2 * EYE, height=EYE)
        video.metadata["stereo_mode"] = "left_right"
        sound = container.add_stream(codec, rate=rate, layout="mono")
        for frame in range(lit[-1] + 1):
            planes = np.full((EYE * 3 // 2, 2 * EYE), 128, np.uint8)
            planes[:EYE] = 220 if frame in lit else 30
            container.mux(video.encode(av.VideoFrame.from_ndarray(planes, "yuv420p")))
            first, stop = (round(each / fps * rate) for each in (frame, frame + 1))
            part = av.AudioFrame.from_ndarray(samples[None, first:stop], "s16", "mono")
            part.sample_rate, part.time_base, part.pts = rate, Fraction(1, rate), first
            container.mux(sound.encode(part))
        container.mux([*video.encode(None), *sound.encode(None)])
    return path


def _flash_times(path):
    with av.open(str(path)) as container:
        container.streams.video[0].thread_count = 1
        return [frame.time for frame in container.decode(video=0) if memoryview(frame.planes[0])[0] > 128]


def _beep_times(path):
    """By counting samples, as a sound card does, and by each packet's own time."""
    beeps, clock = [], None
    with av.open(str(path)) as container:
        for frame in container.decode(audio=0):
            clock = frame.time if clock is None else clock
            levels = frame.to_ndarray()[0]
            loud = np.flatnonzero(np.abs(levels) > (0.2 if levels.dtype.kind == "f" else 6500))
            if len(loud) and not (beeps and clock < beeps[-1][0] + 2 * _BEEP_SECONDS):
                beeps.append(np.array([clock, frame.time]) + loud[0] / frame.sample_rate)
            clock += frame.samples / frame.sample_rate
    return np.array(beeps)


def worst_lag(path, fps):
    """The seconds between a flash and its beep, at most."""
    seen, heard = np.array(_flash_times(path)), _beep_times(path)
    assert [round((time - seen[0]) * fps) + flashes(fps)[0] for time in seen] == flashes(fps)
    assert len(heard) == len(seen)
    return np.abs(heard - seen[:, None]).max()
