"""What differs between the encoders in PyAV, as data."""

from collections.abc import Mapping
from dataclasses import dataclass

PRESETS = ("fastest", "fast", "medium", "slow", "exhaustive")


@dataclass(frozen=True, kw_only=True)
class Codec:
    title: str
    encoder: str
    presets: tuple[str, ...]  # for each of PRESETS; that for medium is the encoder's own default
    quality: int  # the default constant rate factor
    best: int = 0
    worst: int = 51
    parameters_option: str  # takes KEY=VALUE:KEY=VALUE
    parameters: Mapping[str, object]
    statistics_option: str | None  # names the file that a first pass leaves for the second
    threads_key: str | None  # None where FFmpeg's own count is heeded
    most_threads: int = 256
    reordering: int = 2  # the most pictures that are coded before one and shown after it
    mastering_key: str
    light_level_key: str


_X26X_PRESETS = ("ultrafast", "veryfast", "medium", "slow", "veryslow")

# No GOP is open: FFmpeg seeks in MP4 by decoding time, and would skip the frames that lead one.
CODECS = {
    "h264": Codec(
        title="H.264",
        encoder="libx264",
        presets=_X26X_PRESETS,
        quality=18,
        parameters_option="x264-params",
        parameters={},
        statistics_option="stats",
        threads_key=None,
        mastering_key="mastering-display",
        light_level_key="cll",
    ),
    "hevc": Codec(
        title="HEVC",
        encoder="libx265",
        presets=_X26X_PRESETS,
        quality=20,
        parameters_option="x265-params",
        parameters={"log-level": "none", "info": 0, "open-gop": 0},
        statistics_option="x265-stats",
        threads_key="pools",
        mastering_key="master-display",
        light_level_key="max-cll",
    ),
    "av1": Codec(
        title="AV1",
        encoder="libsvtav1",
        presets=("12", "10", "8", "5", "2"),
        quality=26,
        best=1,
        worst=63,
        parameters_option="svtav1-params",
        parameters={},
        statistics_option=None,
        threads_key="lp",
        most_threads=6,  # a level of parallelism, not a count
        reordering=0,
        mastering_key="mastering-display",
        light_level_key="content-light",
    ),
}
