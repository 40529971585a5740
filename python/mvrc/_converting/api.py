"""`mvrc.convert`."""

import os
import time
from collections.abc import Sequence
from fractions import Fraction
from pathlib import Path

from mvrc._converting.passes import Converted, Progress, run
from mvrc._converting.plan import prepare
from mvrc._converting.settings import ConversionSettings


def convert(
    inputs: object,
    output: str | os.PathLike[str],
    *,
    to: str,
    codec: str | None = None,
    sdr: bool = False,
    quality: float | None = None,
    bitrate: str | float | None = None,
    passes: int = 1,
    preset: str = "medium",
    keyint: int | None = None,
    baseline: float | None = None,
    fov: float | None = None,
    disparity: float | None = None,
    threads: int | None = None,
    frames: int | None = None,
    layout: str | None = None,
    swap_views: bool = False,
    raw_size: str | tuple[int, int] | None = None,
    fps: str | float | Fraction | None = None,
    offset: int | str | Sequence[int] | None = None,
    start: str | float | Fraction | None = None,
    crop: str | Sequence[int] | None = None,
    scale: str | tuple[int, int] | None = None,
    overwrite: bool = False,
    progress: Progress | None = None,
) -> Converted:
    """Write 3D video as `to` says: sbs, half-sbs, tb, half-tb, anaglyph or spatial.

    `inputs` is whatever `mvrc.encode` takes. The other keywords are the options of `mvrc convert`; see
    docs/converting.md. `progress` is called with the frames done and their total, if known, over all passes.

    Raises `InputError` for an input or an option that cannot be used, and `MvrcError` for other failures.
    """
    options = ConversionSettings.among(locals())
    started = time.perf_counter()
    conversion = prepare(inputs, Path(output), ConversionSettings.parse(options), overwrite=overwrite)
    return run(conversion, progress=progress, started=started)
