"""Which inputs are sampled before their one pass, and where."""

import av
import numpy as np
import pytest

from mvrc._encoding.job import prepare
from mvrc._encoding.sampling import sample_title
from mvrc._encoding.settings import Settings
from mvrc.rate._auto.model import at
from scenes import FPS, flat, noise

FRAMES, FIRST_BUSY = 1200, 700


def samples_of(inputs, folder, **options):
    settings = Settings.parse({"fps": FPS, "layout": "mono", "bitrate": "50k"} | options)
    return sample_title(prepare(inputs, folder / "out.264", settings, overwrite=False))


@pytest.fixture(scope="module")
def title():
    random = np.random.default_rng(0)
    return [flat(60, 32, 32) if frame < FIRST_BUSY else noise(random, 32, 32) for frame in range(FRAMES)]


def movie(path, frames, keyint):
    with av.open(path, "w") as container:
        options = {"preset": "ultrafast", "g": str(keyint)}
        stream = container.add_stream("libx264", FPS, options, width=32, height=32)
        for frame in frames:
            planes = np.concatenate([plane.ravel() for plane in frame]).reshape(-1, 32)
            container.mux(stream.encode(av.VideoFrame.from_ndarray(planes, "yuv420p")))
        container.mux(stream.encode())
    return path


@pytest.mark.parametrize("skipped_seconds", [0, 12])
def test_samples_of_a_file_tell_quiet_from_busy(tmp_path, title, skipped_seconds):
    samples = samples_of(movie(tmp_path / "in.mkv", title, 50), tmp_path, start=skipped_seconds)
    busy = [frame + FPS * skipped_seconds > FIRST_BUSY for frame in samples.frames]
    assert set(busy) == {False, True}
    assert [at(other, 30) > 1000 for other, _ in samples.curves] == busy


def test_nothing_is_sampled_that_is_short_or_hard_to_reach_or_has_no_bits_to_share(tmp_path, title):
    assert samples_of([title], tmp_path)
    assert samples_of([title], tmp_path, frames=300) is None
    assert samples_of([iter(title)], tmp_path) is None
    assert samples_of(movie(tmp_path / "one-gop.mkv", title, FRAMES), tmp_path) is None
    assert samples_of([title], tmp_path, cbr=True) is None
