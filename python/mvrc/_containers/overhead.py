"""What a container adds to a stream that is not yet coded, so that a whole file can meet a size.

The real muxer runs on the real sound and on stand-in pictures. What depends on the pictures is bounded.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

from mvrc._containers.carry import MATROSKA, Carried
from mvrc._containers.muxing import Sample, VideoTrack, mux
from mvrc._files import scratch_file
from mvrc._h264.syntax.config import StreamConfig
from mvrc._h264.syntax.parameter_sets import ParameterSets
from mvrc._h264.writing.framing import plan_sequences

_SECONDS_A_CUT = 4  # scene cuts add key frames
_STAND_IN = bytes(124)  # a block's size takes two bytes from here
_LONG_BLOCK = 16_379  # and three from here
_KEY_STAND_IN = bytes(4096)  # FFmpeg starts a cluster at a key frame once it has this many bytes
_FULL_CLUSTER_BYTES = 5 << 20  # and anywhere once it has this many
_CLUSTER_HEADER = 19
_CHUNK_BYTES, _CHUNK_ENTRIES = 1 << 20, 32  # an MP4 chunk's limit, and its offset with two runs in stsc


@dataclass(frozen=True)
class Expected:
    """The stream to come."""

    config: StreamConfig
    frames: int
    keyint: int
    file_bytes: int

    @property
    def keys(self) -> int:
        cuts = math.ceil(self.frames / self.config.format.fps / _SECONDS_A_CUT)
        return min(self.frames, math.ceil(self.frames / self.keyint) + cuts)


def _framing_bytes(stream: Expected) -> int:
    """A length field takes four bytes where most start codes take three."""
    config = stream.config
    layers = min(len(config.views), 2)
    prefixes = config.slices if layers == 2 and not config.player.disc_syntax else 0
    timing = layers + config.hrd.cbr if config.hrd else 0  # SEI and filler
    each_frame = config.slices * len(config.views) + prefixes + timing + config.player.disc_syntax - 1
    each_key = 2 + layers + (layers if timing else 0)  # the recovery point, the seal and the parameter sets
    return stream.frames * each_frame + stream.keys * each_key


def _stand_ins(stream: Expected) -> Iterator[Sample]:
    """Where frames are reordered, each has another delay than the one before, which costs MP4 most."""
    for index in range(stream.frames):
        key = index * stream.keys % stream.frames < stream.keys
        partner = index + (1 if index % 2 else -1)
        frame = partner if stream.config.reorder_frames and 0 < partner < stream.frames else index
        yield Sample(frame, key, _KEY_STAND_IN if key else _STAND_IN)


def _size_dependent_bytes(stream: Expected, muxer: str) -> int:
    """Fields that grow with the pictures."""
    size = stream.file_bytes
    if muxer != MATROSKA:
        wide_offsets = 8 * stream.frames if size >= 1 << 32 else 0  # co64, for sound and pictures in turn
        # Stand-ins that are all alike need no stsz or stss table.
        tables = 8 * stream.frames + 16 if stream.keys == stream.frames else 0
        return size // _CHUNK_BYTES * _CHUNK_ENTRIES + wide_offsets + tables
    long_blocks = min(stream.frames, size // _LONG_BLOCK) + size // (1 << 21)
    wider_positions = 3 * stream.keys + 8  # cluster sizes, cue points and the seek head
    return long_blocks + wider_positions + size // _FULL_CLUSTER_BYTES * _CLUSTER_HEADER


def _parameter_sets(config: StreamConfig) -> ParameterSets:
    """With room for what assembly may add: a larger picture buffer, and a stereo stream's restrictions."""
    sets = plan_sequences(config).write()
    return ParameterSets(sets.sps + bytes(2), sets.subset_sps and sets.subset_sps + bytes(8), sets.pps)


def container_overhead(beside: Path, muxer: str, carried: Carried | None, stream: Expected) -> int:
    config = stream.config
    sets, reordered = _parameter_sets(config), min(config.reorder_frames, 1)
    track = VideoTrack(config.format, config.views, sets, reordered, _stand_ins(stream))
    with scratch_file(beside) as scratch:
        mux(scratch, muxer, track, carried)
        size = scratch.stat().st_size
    pictures = stream.keys * len(_KEY_STAND_IN) + (stream.frames - stream.keys) * len(_STAND_IN)
    return size - pictures + _framing_bytes(stream) + _size_dependent_bytes(stream, muxer)
