"""Deciding what becomes of each track, chapter list and tag of the inputs."""

import io
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from itertools import islice
from pathlib import Path
from typing import Any

import av
from av.container import InputContainer
from av.stream import Stream

from mvrc._containers.carry import sound, subtitles
from mvrc._containers.carry.parts import unlike_parts
from mvrc._containers.carry.tags import TrackLabel, file_tags
from mvrc._containers.ffmpeg import open_container, video_streams
from mvrc._containers.splicing import BROADCAST
from mvrc._containers.track_headers import TrackHeader, track_headers
from mvrc._pictures.source import Companion

MATROSKA = "matroska"
_CONTAINERS = {MATROSKA: "Matroska", "mp4": "MP4", "mov": "QuickTime"}
_RAW = "a raw stream holds only video; write .mkv"
_LONG_PROBE = {"probesize": str(200 << 20), "analyzeduration": str(60 * av.time_base), "scan_all_pmts": "1"}
_UNCUTTABLE = ("tta",)  # Matroska gives the last packet's length only through the file's duration


@dataclass(frozen=True)
class TrackPlan:
    path: Path
    index: int
    kind: str  # audio, subtitle, attachment, cover picture, timecode or data
    codec: str
    label: TrackLabel
    target: str | None = None  # its codec in the output; None if it is left out
    reason: str = ""  # why it is converted or left out

    def __str__(self) -> str:
        listed = ", ".join(filter(None, (self.codec, self.label.regional or self.label.language)))
        return f"The {self.kind} track {self.index}{f' ({listed})' if listed else ''} of {self.path}"

    @property
    def converted(self) -> bool:
        return self.target is not None and bool(self.reason)

    @property
    def note(self) -> str | None:
        if self.target is None:
            return f"{self} is left out: {self.reason}."
        if not self.converted:
            return None
        if self.kind == "subtitle":
            return f"{self} is converted to {self.target}, without its styles: {self.reason}."
        how = "repacked without loss as" if av.Codec(self.target, "r").lossless else "converted to"
        return f"{self} is {how} {self.target}: {self.reason}."


@dataclass(frozen=True)
class Carried:
    companion: Companion  # the input that gives the tracks and chapters
    tracks: tuple[TrackPlan, ...] = ()
    chapters: bool = False
    tags: Mapping[str, str] = field(default_factory=dict)
    video_label: TrackLabel = field(default_factory=TrackLabel)


def open_companion(path: Path) -> InputContainer:
    """A broadcast's sound may begin later than FFmpeg looks for it by itself."""
    container = open_container(path)
    codecs = [stream.codec_context for stream in container.streams.audio]
    if container.format.name in BROADCAST and any(codec and not codec.sample_rate for codec in codecs):
        container.close()
        return open_container(path, **_LONG_PROBE)
    return container


def _holds(muxer: str, path: Path, index: int) -> bool:
    """Muxers refuse some codecs only in the header or at the first packet, so those are tried."""
    with open_companion(path) as container:
        stream = container.streams[index]
        try:
            with av.open(io.BytesIO(), "w", format=muxer) as output:
                copy = output.add_stream_from_template(stream, opaque=True)
                output.start_encoding()
                for packet in islice(container.demux(stream), int(stream.type == "audio")):
                    if packet.size:
                        packet.stream, packet.pts, packet.dts = copy, 0, 0
                        output.mux(packet)
        except (av.FFmpegError, ValueError):
            return False
    return True


def _described(path: Path, stream: Stream, header: TrackHeader) -> TrackPlan:
    codec = stream.codec_context.codec.canonical_name if stream.codec_context else ""
    codec = "webvtt" if header.codec_id == "S_TEXT/WEBVTT" else codec  # which FFmpeg knows by another name
    kind = "cover picture" if stream.type == "video" else stream.type
    if kind == "data" and "timecode" in stream.metadata:
        return TrackPlan(path, stream.index, "timecode", "", TrackLabel())
    return TrackPlan(path, stream.index, kind, codec, TrackLabel.of(stream, header))


def _plan_sound(
    track: TrackPlan, stream: Any, companion: Companion, muxer: str, allowed: Sequence[str]
) -> TrackPlan:
    if unlike_parts(companion, stream):
        return replace(track, target="aac", reason="it differs between the parts that were joined")
    if not (stream.codec_context.sample_rate and stream.codec_context.channels):
        return replace(track, reason="no sound was found in it")
    refused = allowed and track.codec not in allowed
    if not refused and track.codec not in _UNCUTTABLE and _holds(muxer, track.path, track.index):
        return replace(track, target=track.codec)
    choices = sound.substitutes(stream, in_matroska=muxer == MATROSKA)
    target = next((codec for codec in choices if not allowed or codec in allowed), None) or allowed[0]
    if track.codec in _UNCUTTABLE and muxer == MATROSKA:
        return replace(track, target=target, reason=f"the end of {track.codec} would not decode once copied")
    if refused:
        return replace(track, target=target, reason=f"this output takes only {', '.join(allowed)}")
    return replace(
        track, target=target, reason=f"FFmpeg cannot write {track.codec} into {_CONTAINERS[muxer]}"
    )


def _plan_track(
    track: TrackPlan, stream: Stream, companion: Companion, muxer: str, sound_codecs: Sequence[str]
) -> TrackPlan:
    if track.kind in ("attachment", "cover picture"):
        kept = muxer == MATROSKA
        return (
            replace(track, target=track.codec)
            if kept
            else replace(track, reason="only .mkv output carries it")
        )
    if not track.codec:
        return replace(track, reason="FFmpeg has no decoder for it")
    if track.kind == "audio":
        return _plan_sound(track, stream, companion, muxer, sound_codecs)
    if track.codec in subtitles.TEXT_CODECS:
        target = "mov_text" if muxer != MATROSKA else "subrip" if track.codec == "mov_text" else track.codec
        reason = f"{_CONTAINERS[muxer]} has no place for {track.codec}"
        return replace(track, target=target, reason="" if target == track.codec else reason)
    if not _holds(MATROSKA, track.path, track.index):
        return replace(track, reason=f"FFmpeg cannot write {track.codec} into {_CONTAINERS[muxer]}")
    if muxer != MATROSKA:
        return replace(track, reason=f"{_CONTAINERS[muxer]} takes only subtitles that are text; write .mkv")
    return replace(track, target=track.codec)


def _other_streams(container: InputContainer) -> list[Stream]:
    """Without the pictures, and without the track in which MP4 keeps its chapters' names."""
    pictures = {stream.index for stream in video_streams(container)}
    return [
        stream
        for stream in container.streams
        if stream.index not in pictures
        and not (
            stream.type == "data"
            and getattr(stream, "name", "") == "bin_data"
            and stream.discard.name == "all"
        )
    ]


def _is_silent(companion: Companion) -> bool:
    with open_container(companion.path) as container:
        return not container.streams.audio


def plan_tracks(
    companions: Sequence[Companion], muxer: str | None, sound_codecs: Sequence[str] = ()
) -> list[TrackPlan]:
    """Every track but the pictures. They are kept from one input: the first with sound, if any has it."""
    tracks: list[TrackPlan] = []
    for companion in sorted(companions, key=_is_silent) if len(companions) > 1 else companions:
        used = next((track.path for track in tracks if track.target is not None), None)
        obstacle = (companion.obstacle if muxer else _RAW) or (used and f"the tracks of {used} are used")
        with open_companion(companion.path) as container:
            headers = track_headers(companion.path, container)
            for stream in _other_streams(container):
                track = _described(companion.path, stream, headers[stream.index])
                if stream.type not in ("audio", "subtitle", "attachment", "video"):
                    track = replace(track, reason="only sound and subtitles are carried")
                elif obstacle or not muxer:
                    track = replace(track, reason=str(obstacle))
                else:
                    track = _plan_track(track, stream, companion, muxer, sound_codecs)
                tracks.append(track)
    return tracks


def _language_notes(carried: Carried, muxer: str) -> list[str]:
    labels = [carried.video_label, *(track.label for track in carried.tracks)] if muxer != MATROSKA else []
    return [
        f"The language {label.regional} becomes {label.language or 'und'}: only .mkv output keeps its region."
        for label in labels
        if label.regional
    ]


def plan_carry(
    companions: Sequence[Companion], muxer: str | None, *, sound_codecs: Sequence[str] = ()
) -> tuple[Carried | None, list[str]]:
    """What goes into the output, and a note on all that is converted or left out.

    `muxer` is FFmpeg's name for the container, or None for a raw stream. Where the output's players take
    only some `sound_codecs`, other sound is converted, to the first of them unless one loses nothing.
    """
    if not companions:
        return None, []
    tracks = plan_tracks(companions, muxer, sound_codecs)
    notes = [note for track in tracks if (note := track.note)]
    kept = tuple(track for track in tracks if track.target is not None)
    carried = Carried(
        next((each for each in companions if kept and each.path == kept[0].path), companions[0]), kept
    )
    for companion in companions:
        path = companion.path
        with open_container(path) as container:
            chapters, (tags, lost) = container.chapters(), file_tags(container.metadata, muxer)
            videos = video_streams(container)
            if len(companions) == len(videos) == 1:  # one eye's name would be false of the pair
                label = TrackLabel.of(videos[0], track_headers(path, container)[videos[0].index])
                carried = replace(carried, video_label=label)
        taken = (kept or carried.chapters) and companion != carried.companion
        obstacle = (companion.obstacle if muxer else _RAW) or (
            taken and f"those of {carried.companion.path} are used"
        )
        if chapters and obstacle:
            notes.append(f"The chapters of {path} are left out: {obstacle}.")
        elif chapters:
            carried = replace(carried, companion=companion, chapters=True)
        if lost and not tags.keys() & carried.tags.keys():
            reason = f"FFmpeg cannot write them into {_CONTAINERS[muxer]}; write .mkv" if muxer else _RAW
            notes.append(f"Tags of {path} ({', '.join(lost)}) are left out: {reason}.")
        carried = replace(carried, tags={**tags, **carried.tags})
    if muxer is None:
        return None, list(dict.fromkeys(notes))
    return carried, list(dict.fromkeys(notes + _language_notes(carried, muxer)))
