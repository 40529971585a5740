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
from mvrc._h264.levels import plan_limits
from mvrc._h264.players import PlayerProfile
from mvrc._h264.syntax.config import Hrd, StreamConfig
from mvrc._h264.syntax.parameter_sets import ParameterSets
from mvrc._h264.writing.framing import plan_sequences
from mvrc._pictures.frames import VideoFormat
from mvrc._structure.views import plan_views

_SECONDS_A_CUT = 4  # scene cuts add key frames
_STAND_IN = bytes(124)  # a block's size takes two bytes from here
_LONG_BLOCK = 16_379  # and three from here
_KEY_STAND_IN = bytes(4096)  # FFmpeg starts a cluster at a key frame once it has this many bytes
_FULL_CLUSTER_BYTES = 5 << 20  # and anywhere once it has this many
_CLUSTER_HEADER = 19
_CHUNK_BYTES, _CHUNK_ENTRIES = 1 << 20, 32  # an MP4 chunk's limit, and its offset with two runs in stsc


@dataclass(frozen=True, kw_only=True)
class Expected:
    """The stream to come."""

    format: VideoFormat
    views: int
    player: PlayerProfile
    frames: int
    keyint: int
    slices: int | None  # of a picture, if more than the level needs
    buffered: bool  # it has timing SEI, and perhaps filler
    reordered: bool
    file_bytes: int | None

    @property
    def keys(self) -> int:
        cuts = math.ceil(self.frames / self.format.fps / _SECONDS_A_CUT)
        return min(self.frames, math.ceil(self.frames / self.keyint) + cuts)


def _framing_bytes(stream: Expected) -> int:
    """A length field takes four bytes where most start codes take three."""
    slices = stream.slices or plan_limits(stream.format, stream.views, stream.player).slices
    layers = min(stream.views, 2)
    prefixes = slices if layers == 2 and not stream.player.disc_syntax else 0
    timing = layers + 1 if stream.buffered else 0  # SEI and filler
    each_frame = slices * stream.views + prefixes + timing + 2 * stream.player.disc_syntax - 1
    each_key = 2 + layers + (layers if timing else 0)  # the recovery point, the seal and the parameter sets
    return stream.frames * each_frame + stream.keys * each_key


def _stand_ins(stream: Expected) -> Iterator[Sample]:
    """Where frames are reordered, each has another delay than the one before, which costs MP4 most."""
    for index in range(stream.frames):
        key = index * stream.keys % stream.frames < stream.keys
        partner = index + (1 if index % 2 else -1)
        frame = partner if stream.reordered and 0 < partner < stream.frames else index
        yield Sample(frame, key, _KEY_STAND_IN if key else _STAND_IN)


def _size_dependent_bytes(stream: Expected, muxer: str) -> int:
    """Fields that grow with the pictures."""
    size = stream.file_bytes or stream.frames * stream.views * stream.format.width * stream.format.height // 8
    if muxer != MATROSKA:
        wide_offsets = 8 * stream.frames if size >= 1 << 32 else 0  # co64, for sound and pictures in turn
        # Stand-ins that are all alike need no stsz or stss table.
        tables = 8 * stream.frames + 16 if stream.keys == stream.frames else 0
        return size // _CHUNK_BYTES * _CHUNK_ENTRIES + wide_offsets + tables
    long_blocks = min(stream.frames, size // _LONG_BLOCK) + size // (1 << 21)
    wider_positions = 3 * stream.keys + 8  # cluster sizes, cue points and the seek head
    return long_blocks + wider_positions + size // _FULL_CLUSTER_BYTES * _CLUSTER_HEADER


def _parameter_sets(stream: Expected) -> ParameterSets:
    """Those of a like stream, with room for other reference counts, QPs and buffer sizes."""
    hrd = Hrd(10**7, 10**7, 10**7) if stream.buffered else None
    config = StreamConfig(
        stream.format, plan_views(stream.views, inter_view=True), 4, 2, 16, hrd=hrd, player=stream.player
    )
    sets, room = plan_sequences(config).write(), bytes(6 if hrd else 2)
    subset = sets.subset_sps and sets.subset_sps + room
    return ParameterSets(sets.sps + room, subset, [pps + bytes(2) for pps in sets.pps])


def container_overhead(beside: Path, muxer: str, carried: Carried | None, stream: Expected) -> int:
    sets = _parameter_sets(stream)
    track = VideoTrack(stream.format, stream.views, sets, int(stream.reordered), _stand_ins(stream))
    with scratch_file(beside) as scratch:
        mux(scratch, muxer, track, carried)
        size = scratch.stat().st_size
    pictures = stream.keys * len(_KEY_STAND_IN) + (stream.frames - stream.keys) * len(_STAND_IN)
    return size - pictures + _framing_bytes(stream) + _size_dependent_bytes(stream, muxer)
