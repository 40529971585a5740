"""What a track's first packets tell: which of them a cut has orphaned, and how their fields are shown."""

import io
import re
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from fractions import Fraction
from itertools import chain, islice
from typing import Any, NamedTuple

import av

from mvrc._containers.ffmpeg import fraction
from mvrc._pictures.clip import MAX_PIXELS

OPENING_PACKETS = 26  # more than lead a key frame, and than the longest cadence of pulldown
FIELD_PARITY = {2: "tff", 3: "bff", 4: "tff", 5: "bff"}  # by AVFieldOrder, as FFmpeg's decoders read it

_BARE_FORMATS = {"h264": "h264", "mpeg2video": "mpegvideo"}  # of the codecs that can repeat fields
# The start of a slice that only an open GOP begins with: H.264's non-IDR slice, and HEVC's BLA or CRA.
_OPEN_GOP = {"h264": re.compile(rb"\0\0\x01[\x21\x41\x61]"), "hevc": re.compile(rb"\0\0\x01[\x20\x2a]\x01")}
_CADENCES = tuple(map(Fraction, (2.5, 3, 4, 5, 6)))  # fields a frame: 3:2, 3:3, doubling, 6:4, tripling
_SLOWEST_FILM = 23
_EUROPEAN_CADENCE = Fraction(25, 12)  # 24 frames in 25


class Fields(NamedTuple):
    """What the coded pictures say, whatever their container does."""

    flagged: bool = False  # they state a field order
    nominal_rate: Fraction | None = None  # the rate at which fields are paired, where some are repeated
    film_rate: Fraction | None = None  # and that of the coded frames


def _decodable(stream: av.VideoStream, packets: Sequence[Any]) -> set[int]:
    """The numbers of the packets that give a picture, when a decoder starts with the first."""
    codec = av.CodecContext.create(stream.codec_context.codec)
    assert isinstance(codec, av.VideoCodecContext)
    codec.extradata, codec.thread_count = stream.codec_context.extradata, 1
    codec.width, codec.height = stream.codec_context.width, stream.codec_context.height
    codec.options = {"max_pixels": str(MAX_PIXELS), "skip_loop_filter": "all"}
    found, interlaced = set(), False
    for number, packet in enumerate([*packets, None]):
        copy = None if packet is None else av.Packet(bytes(packet))
        if copy is not None:
            copy.pts = number
        with suppress(av.FFmpegError):
            for frame in codec.decode(copy):
                found.add(frame.pts or 0)
                interlaced |= frame.interlaced_frame
    if interlaced and not any(number % 2 for number in found):  # each field is a packet
        found |= {number + 1 for number in found}
    return found


def _orphans(stream: av.VideoStream, packets: Sequence[Any]) -> set[int]:
    """The numbers of those that lead the first, a key frame, and predict from before it."""
    key = packets[0]
    earlier = [n for n, each in enumerate(packets) if None not in (each.pts, key.pts) and each.pts < key.pts]
    pattern = _OPEN_GOP.get(stream.codec_context.codec.canonical_name)
    untimed = key.pts is None or stream.container.format.name == "avi"
    if not earlier and not (untimed and pattern and pattern.search(bytes(key))):
        return set()
    tried = packets[: earlier[-1] + 3] if earlier else packets
    found = _decodable(stream, tried)
    if 0 not in found:  # the trial tells nothing
        return set()
    trailing = earlier[-1] + 2 if earlier else min(found - {0, 1}, default=0)
    return {number for number in range(min(trailing, len(tried))) if number not in found}


def without_orphans(
    stream: av.VideoStream, packets: Iterator[Any], skip: Callable[[], None], *, cut_anywhere: bool
) -> Iterator[Any]:
    """From the first key frame on, less the leading pictures that cannot be decoded. `skip` counts those."""
    first = next(packets, None)
    if first is None:
        return
    packets = chain([first], packets)
    predicted = stream.codec_context.codec.canonical_name in _OPEN_GOP
    # Some files flag no frame as a key frame.
    if not first.is_keyframe and (cut_anywhere or (predicted and not _decodable(stream, [first]))):
        for first in packets:
            if first.is_keyframe:
                break
            skip()
        else:
            return
        packets = chain([first], packets)
    if not stream.codec_context.codec.reorder and not predicted:
        yield from packets
        return
    opening = list(islice(packets, OPENING_PACKETS))
    orphans = _orphans(stream, opening)
    for _ in orphans:
        skip()
    if orphans and stream.container.format.name == "avi":  # whose times are in coding order
        first.pts = max(opening[number].pts or 0 for number in (0, *orphans))
    yield from (packet for number, packet in enumerate(opening) if number not in orphans)
    yield from packets


def _bare(stream: av.VideoStream, packets: Sequence[Any]) -> bytes:
    extradata = bytes(stream.codec_context.extradata or b"")
    if not extradata.startswith(b"\1"):  # no avcC record
        return extradata + b"".join(map(bytes, packets))
    convert = av.BitStreamFilterContext("h264_mp4toannexb", stream)
    return b"".join(bytes(each) for packet in packets for each in convert.filter(av.Packet(bytes(packet))))


def repeats_fields(stream: av.VideoStream) -> bool:
    """Whether its codec can."""
    return stream.codec_context.codec.canonical_name in _BARE_FORMATS


def fields_of(stream: av.VideoStream, packets: Sequence[Any]) -> Fields:
    """PyAV hides the repeat flags. In a bare stream, FFmpeg's parser turns them into durations."""
    name = _BARE_FORMATS[stream.codec_context.codec.canonical_name]
    if len(packets) < 2:
        return Fields()
    options = {"probesize": "32", "skip_frame": "all", "max_pixels": str(MAX_PIXELS)}
    with suppress(av.FFmpegError), av.open(io.BytesIO(_bare(stream, packets)), "r", name, options) as bare:
        video = bare.streams.video[0]
        flagged = int(video.codec_context.field_order) in FIELD_PARITY
        rate, tick = fraction(video.codec_context.framerate), fraction(video.time_base)
        if not (rate and tick):
            return Fields(flagged)
        fields = [round(2 * rate * tick * (each.duration or 0)) for each in bare.demux(video) if each.size]
        if max(fields, default=0) <= 2:
            return Fields(flagged)
        return Fields(flagged, rate, _film_rate(rate, fields))
    return Fields()


def _film_rate(rate: Fraction, fields: Sequence[int]) -> Fraction | None:
    """Coding order blurs the cadence, so the nearest known one is taken."""
    mean = Fraction(sum(fields), len(fields))
    known = (*_CADENCES, _EUROPEAN_CADENCE) if round(rate) == 25 else _CADENCES
    cadence = min(known, key=lambda each: abs(each - mean))
    if abs(mean / cadence - 1) > 0.11:
        return None
    # Remuxers write the film's rate into the header, and leave the flags as they are.
    return 2 * rate / cadence if 2 * rate / cadence > _SLOWEST_FILM else rate
