"""The sound of a joined stream's parts, which need not share a codec."""

from contextlib import suppress

import av
from av.container import Container

from mvrc._containers.ffmpeg import open_container
from mvrc._errors import InputError
from mvrc._pictures.source import Companion


def _kind(decoder: av.AudioCodecContext) -> str | None:
    return decoder.codec.canonical_name if decoder.sample_rate and decoder.channels else None


def _with_pid(container: Container, pid: int) -> av.AudioStream | None:
    """The first: TrueHD's AC-3 core shares its PID."""
    return next((each for each in container.streams.audio if each.id == pid), None)


def _decoder_at(companion: Companion, position: int, pid: int) -> av.AudioCodecContext | None:
    with suppress(InputError), open_container(companion.path, skip_initial_bytes=str(position)) as part:
        if (stream := _with_pid(part, pid)) and stream.codec_context and _kind(stream.codec_context):
            return stream.codec_context
    return None


def unlike_parts(companion: Companion, stream: av.AudioStream) -> dict[int, av.AudioCodecContext]:
    """A decoder for each stretch, by its number, where the track's own one does not fit it."""
    if stream.container.format.name != "mpegts":  # a program stream's identifiers tell the codec
        return {}
    if (first := _with_pid(stream.container, stream.id)) and first.index != stream.index:
        return {}
    found = (_decoder_at(companion, each.position, stream.id) for each in companion.stretches)
    own = _kind(stream.codec_context)
    return {number: decoder for number, decoder in enumerate(found) if decoder and _kind(decoder) != own}
