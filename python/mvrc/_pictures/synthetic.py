"""A generated scene with texture, colour, depth and motion, for the demo and for tests."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from mvrc._pictures.frames import Frame
from mvrc._pictures.pixels import to_420

Field = NDArray[np.float32]
Colour = tuple[float, float, float]  # Y, Cb, Cr in BT.709's limited range

# From far to near: the ridge's height and roughness as shares of the picture, its colour, its depth.
_RIDGES: tuple[tuple[float, float, Colour, float], ...] = (
    (0.42, 0.30, (132, 146, 120), 0.12),
    (0.60, 0.20, (104, 116, 114), 0.35),
    (0.80, 0.12, (128, 92, 130), 0.70),
)
_BALLOONS: tuple[Colour, ...] = ((100, 108, 196), (186, 58, 150), (108, 184, 92))
_NEAREST_DISPARITY = 0.03  # of the width, between neighbouring views
_NEAREST_SPEED = 0.004  # of the width, each frame


@dataclass(frozen=True)
class _Layer:
    """A flat picture that repeats sideways."""

    top: int
    samples: Field  # Y, Cb, Cr and opacity, each rows × columns
    nearness: float  # 0 for the horizon, 1 for the nearest
    wind: float = 0.0  # its own motion in pixels a frame
    bob: float = 0.0  # how far it floats up and down, in pixels


def _noise(rng: np.random.Generator, height: int, width: int, slope: float) -> Field:
    """Noise of unit deviation that tiles, with the 1/f^slope spectrum of natural textures."""
    frequency = np.hypot(np.fft.fftfreq(height)[:, None], np.fft.rfftfreq(width))
    frequency[0, 0] = np.inf
    gain = frequency**-slope * np.exp(-8 * frequency**2)
    field = np.fft.irfft2(np.fft.rfft2(rng.standard_normal((height, width))) * gain, (height, width))
    return np.asarray(field / (field.std() + 1e-9), np.float32)


def _paint(colour: Colour, light: Field, tint: Field, opacity: Field) -> Field:
    planes = (colour[0] + light, colour[1] - tint, colour[2] + 0.6 * tint, opacity.clip(0, 1))
    return np.stack(np.broadcast_arrays(*planes)).astype(np.float32)


def _layers(width: int, height: int, rng: np.random.Generator) -> list[_Layer]:
    rows = np.arange(height, dtype=np.float32)[:, None]
    columns = np.arange(width, dtype=np.float32)
    haze = (0.9 * rows / height + 0.3 * _noise(rng, height, width, 1.6).clip(0, 3)).clip(0, 1)
    layers = [_Layer(0, _paint((140, 166, 100), 80 * haze, 34 * haze, np.ones_like(haze)), 0.02, 0.13)]
    for level, roughness, colour, nearness in _RIDGES:
        crest = height * (level + 0.2 * roughness * _noise(rng, 1, width, 1.7))
        light = (7 + 12 * nearness) * _noise(rng, height, width, 1.1) - 60 * (rows - crest) / height
        samples = _paint(colour, light, 4 * _noise(rng, height, width, 1.5), rows - crest)
        top = int(np.clip(crest.min(), 0, height - 1))
        layers.append(_Layer(top, samples[:, top:], nearness))
    for index, colour in enumerate(_BALLOONS):
        radius = max(min(height, width) * (0.07 + 0.035 * index), 1.0)
        across = (columns - width * (0.2 + 0.29 * index)) / radius
        down = (rows[: int(3 * radius) + 1] - 1.5 * radius) / (1.15 * radius)
        distance = np.hypot(across, down)
        gores = np.tanh(4 * np.sin(7 * across / np.sqrt((1.05 - down**2).clip(0.05))))
        light = 16 * gores - 24 * (across + down) + 2 * _noise(rng, len(down), width, 0.8)
        samples = _paint(colour, light, 5 * gores, (1 - distance) * radius)
        top = min(int(height * rng.uniform(0.02, 0.3)), height - len(down))
        layers.append(_Layer(top, samples, 0.5 + 0.25 * index, width * rng.uniform(0.001, 0.005), radius / 4))
    return layers


def _shift(samples: Field, distance: float, axis: int) -> Field:
    whole = int(np.floor(distance))
    moved = np.roll(samples, whole, axis)
    return moved + np.float32(distance - whole) * (np.roll(moved, 1, axis) - moved)


def _render(layers: list[_Layer], frame: int, view: int) -> Frame:
    _, height, width = layers[0].samples.shape
    canvas = np.zeros((3, height, width), np.float32)
    camera = width * (_NEAREST_SPEED * frame + _NEAREST_DISPARITY * view)
    for layer in layers:
        samples = _shift(layer.samples, layer.wind * frame - layer.nearness * camera, 2)
        if layer.bob:
            samples = _shift(samples, layer.bob * np.sin(frame / 9 + 7 * layer.nearness), 1)
        behind = canvas[:, layer.top : layer.top + samples.shape[1]]
        behind += samples[3] * (samples[:3] - behind)
    return to_420(Frame(*(canvas + 0.5).clip(16, 235).astype(np.uint8)))


def stereo_scene(width: int, height: int, frames: int, *, views: int = 2, seed: int = 0) -> list[list[Frame]]:
    """Balloons over hills, from a row of cameras that moves sideways: each view's frames, left to right."""
    layers = _layers(width, height, np.random.default_rng(seed))
    return [[_render(layers, frame, view) for frame in range(frames)] for view in range(views)]
