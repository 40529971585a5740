"""Writing a container: the caller's video track, and what is carried beside it."""

import heapq
from collections.abc import Callable, Iterable, Iterator
from contextlib import ExitStack
from fractions import Fraction
from pathlib import Path
from typing import Any

from av.container import InputContainer, OutputContainer
from av.stream import Discard, Stream

from mvrc._containers.carry import sound, subtitles
from mvrc._containers.carry.carrier import Carrier
from mvrc._containers.carry.parts import unlike_parts
from mvrc._containers.carry.plan import MATROSKA, Carried, TrackPlan, open_companion
from mvrc._containers.carry.sync_check import Written, check_sync
from mvrc._containers.carry.tags import TrackLabel
from mvrc._containers.ffmpeg import create_container, demux, fraction, open_container, reading
from mvrc._containers.track_headers import language_with_room, write_languages
from mvrc._pictures.source import Companion

_INTERLEAVE_SECONDS = 10
_MILLISECOND = Fraction(1, 1000)


def _chapters(container: InputContainer, companion: Companion) -> list[Any]:
    chapters: list[Any] = []
    for chapter in container.chapters():
        tick = fraction(chapter["time_base"]) or Fraction(1)
        begins, end = chapter["start"] * tick, chapter["end"] * tick
        start = max(begins, companion.start)
        if (end > start or end == begins == start) and (companion.stop is None or start < companion.stop):
            times = (
                round(1000 * (time - companion.start)) for time in (start, min(end, companion.stop or end))
            )
            moved = dict(zip(("start", "end"), times, strict=True))
            chapters.append({**chapter, **moved, "id": len(chapters) + 1, "time_base": _MILLISECOND})
    return chapters


def _label(stream: Stream, label: TrackLabel, muxer: str) -> None:
    language = label.language
    if label.regional and muxer == MATROSKA:
        language = language_with_room(language or "und", label.regional)
    tags = {"language": language, "title": label.title}
    if stream.index:  # the video's handler holds the room for its boxes
        # Many players show an MP4 track's handler as its name.
        tags["handler_name"] = label.handler or (label.title if muxer != MATROSKA else "")
    stream.metadata.update({key: text for key, text in tags.items() if text})


def _add_track(output: OutputContainer, source: Any, track: TrackPlan, companion: Companion) -> Carrier:
    assert track.target
    muxer, rising = output.format.name, output.format.name != MATROSKA
    target: Stream
    unlike = unlike_parts(companion, source) if track.kind == "audio" and track.converted else {}
    if not track.converted and source.codec_context:
        target = output.add_stream_from_template(source, opaque=True)
    elif track.kind == "audio":
        richest = max([source.codec_context, *unlike.values()], key=lambda decoder: decoder.channels)
        target = sound.add_encoder(output, richest, track.target)
    else:
        target = subtitles.add_text_stream(output, track.target)
    _label(target, track.label, muxer)
    target.disposition = source.disposition
    if track.kind == "subtitle":
        return subtitles.Subtitles(
            source, target, companion, rising=rising, codecs=(track.codec, track.target)
        )
    if track.converted:
        return sound.ConvertedSound(source, target, companion, rising=rising, unlike=unlike)
    copier = sound.CopiedSamples if sound.is_pcm(track.codec) else sound.CopiedSound
    return copier(source, target, companion, rising=rising)


def _attach(output: OutputContainer, source: Stream, track: TrackPlan) -> None:
    """Fonts, and cover pictures, which FFmpeg gives as a video track of one packet."""
    if track.kind == "attachment":
        output.add_stream_from_template(source)
        return
    with open_container(track.path) as container, reading(str(track.path)):
        picture = bytes(next(container.demux(container.streams[track.index])))
    kind = track.codec.replace("mjpeg", "jpeg")
    name = source.metadata.get("filename", f"cover.{kind.replace('jpeg', 'jpg')}")
    output.add_attachment(name, source.metadata.get("mimetype", f"image/{kind}"), picture)


def _packets(container: InputContainer, carriers: dict[int, Carrier], companion: Companion) -> Iterator[Any]:
    for stream in container.streams:
        if stream.index not in carriers and container.format.name != "mpegts":  # whose tracks may share a PID
            stream.discard = Discard.all
    last = None if companion.stop is None or companion.stretches else companion.stop + _INTERLEAVE_SECONDS
    with reading(str(companion.path)):
        for packet in demux(container, *(container.streams[index] for index in carriers)) if carriers else ():
            carrier = carriers[packet.stream.index]
            if last is not None and (packet.pts or 0) * carrier.tick > last:
                break
            if packet.size:
                yield from carrier.feed(packet)
        for carrier in carriers.values():
            yield from carrier.flush()


def _seconds(packet: Any) -> float:
    return float((packet.dts or 0) * float(packet.time_base))


def write_container(
    path: Path,
    muxer: str,
    add_video: Callable[[OutputContainer], Iterable[Any]],
    carried: Carried | None,
) -> None:
    """`add_video` adds the video track, and gives its packets in coding order, the first picture at zero."""
    options = {} if muxer == MATROSKA else {"movflags": "+faststart"}
    written: list[Written] = []
    labels: list[TrackLabel] = []
    with ExitStack() as stack:
        source = stack.enter_context(open_companion(carried.companion.path)) if carried else None
        output = stack.enter_context(create_container(path, muxer, **options))
        packets = add_video(output)
        if carried and source:
            output.metadata.update(carried.tags)
            _label(output.streams[0], carried.video_label, muxer)
            timed = [track for track in carried.tracks if track.kind in ("audio", "subtitle")]
            carriers = {
                track.index: _add_track(output, source.streams[track.index], track, carried.companion)
                for track in timed
            }
            for track in carried.tracks:
                if track not in timed:
                    _attach(output, source.streams[track.index], track)
            if carried.chapters:
                output.set_chapters(_chapters(source, carried.companion))
            written = [
                Written(each, carriers[each.index].target.index, carriers[each.index]) for each in timed
            ]
            labels = [carried.video_label, *(track.label for track in timed)]
            packets = heapq.merge(packets, _packets(source, carriers, carried.companion), key=_seconds)
        output.start_encoding()
        for packet in packets:
            output.mux(packet)
    if muxer == MATROSKA and (tags := {at: each.regional for at, each in enumerate(labels) if each.regional}):
        write_languages(path, tags)
    if written:
        check_sync(path, written)
