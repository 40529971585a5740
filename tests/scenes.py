"""Generated footage, and an encode that is checked against its own decoding."""

from functools import lru_cache

import numpy as np

import mvrc
from mvrc._inputs.open import open_source
from mvrc._pictures.frames import Frame
from mvrc._pictures.source import InputOptions
from mvrc._pictures.synthetic import stereo_scene

FPS = 25


@lru_cache(maxsize=8)
def scene(frames, width=176, height=112, views=2, seed=0):
    return stereo_scene(width, height, frames, views=views, seed=seed)


def flat(level, width=176, height=112):
    chroma = np.full((height // 2, width // 2), 128, np.uint8)
    return Frame(np.full((height, width), level, np.uint8), chroma, chroma)


def noise(random, width=176, height=112, *, extreme=False):
    shapes = (height, width), (height // 2, width // 2), (height // 2, width // 2)
    planes = (random.integers(0, 2 if extreme else 256, shape, np.uint8) for shape in shapes)
    return Frame(*(plane * np.uint8(255 if extreme else 1) for plane in planes))


def dimmed(frame, gain):
    return frame._replace(y=(16 + gain * (frame.y.astype(float) - 16)).round().clip(0, 255).astype(np.uint8))


def encode(views, folder, name="out.264", **settings):
    return mvrc.encode(views, folder / name, fps=FPS, overwrite=True, **settings)


def round_trip(views, folder, **settings):
    """Returns the report and the decoded frames, which FFmpeg gave and which equal the reconstruction."""
    report = encode(views, folder, recon=folder / "recon", **settings)
    files = [folder / "recon" / f"view{view}.y4m" for view in range(len(views))]
    reconstructed = list(open_source(files, InputOptions(layout="mono" if len(views) == 1 else None)).read())
    decoded = list(mvrc.read_views(folder / "out.264"))
    assert len(decoded) == len(reconstructed) == report.frames
    for frame, both in enumerate(zip(decoded, reconstructed, strict=True)):
        for view, pictures in enumerate(zip(*both, strict=True)):
            for got, expected in zip(*pictures, strict=True):
                assert np.array_equal(got, expected), f"frame {frame} of view {view} differs"
    assert report.bits == 8 * (folder / "out.264").stat().st_size
    return report, decoded
