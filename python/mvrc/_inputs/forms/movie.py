"""A video file or pipe that FFmpeg reads, as a clip."""

import io
import re
from bisect import bisect_left
from collections.abc import Iterator, Sequence
from dataclasses import replace
from fractions import Fraction
from pathlib import Path

import av
from av.container import InputContainer

from mvrc._containers.ffmpeg import damaged, fraction, open_container, video_streams
from mvrc._containers.integrity import MATROSKA, check_container, check_piped_matroska
from mvrc._containers.pipe import Pipe
from mvrc._containers.splicing import BROADCAST
from mvrc._containers.track_headers import TrackHeader, matroska_headers, track_headers
from mvrc._errors import InputError
from mvrc._inputs.forms.facts import TrackFacts
from mvrc._inputs.forms.geometry import cropped_as_asked
from mvrc._inputs.forms.movie_file import MovieFile
from mvrc._inputs.forms.track import Index, Track
from mvrc._inputs.name_markers import packing_in_name
from mvrc._pictures import deinterlacing, timing
from mvrc._pictures.clip import Clip, Packing, frame_rate, frames_text, rate_text, read_once, sync_obstacle
from mvrc._pictures.frames import FrameSet
from mvrc._pictures.source import Companion, InputOptions

_MAX_PIPED_FPS = 240  # FFmpeg's guess is the clock's own rate where it finds no other
_REORDERING = 32  # frames to list beyond those wanted, since packets are not in display order
_LAYERED = "mv-hevc"
_RIGHT_EYE = re.compile(r"(?<![a-z])right(?![a-z])|^r$", re.IGNORECASE)


def _index(path: Path, facts: TrackFacts, enough: int | None) -> Index:
    def scan(by_decoding: bool) -> Index:
        with open_container(path) as container:
            track = Track(facts.name, container, facts.number, threaded=by_decoding)
            index = track.index(by_decoding=by_decoding, layers=facts.layers, enough=enough)
            check_container(path, container, index.scanned_to)
            return index

    index = scan(facts.has_fields)  # fields may be packets of their own
    if index.times and facts.first_time is not None and facts.first_time > index.times[0]:
        early = bisect_left(index.times, facts.first_time)
        index = scan(True)  # a recording that starts inside a GOP
        index.skipped += early
    if facts.untimed:
        index.times = []
    if index.scanned_to is not None:
        index.count -= _REORDERING
        del index.times[index.count :]
    return index


def _exact_rate(facts: TrackFacts, index: Index) -> Fraction | None:
    """One at which each frame has a slot of its own, as far as the index goes."""
    nominal, film = facts.fields.nominal_rate, facts.fields.film_rate
    if not index.times:
        return film
    stated = timing.constant_rate(index.times, facts.tick, facts.rates)
    if film and stated == nominal != film:  # the muxer overlooked the repeated fields
        index.times = []
        return film
    if stated or not film:
        return stated
    if not timing.is_even(index.times, facts.tick, film) and timing.keeps_pace(index.times, facts.tick, film):
        index.times = []  # the muxer rounded the repeated fields to whole frames
    return None if index.times and timing.dropped(index.times, facts.tick, film) else film


def _notes(facts: TrackFacts, index: Index, fps: Fraction) -> Iterator[str]:
    name = facts.name
    if index.skipped:
        yield f"{name} is cut inside a GOP; {frames_text(index.skipped)} cannot be decoded."
    if facts.fields.film_rate:
        yield f"{name} has pulldown flags; its film frames are used as they are, with no field repeated."
    if facts.has_fields and index.interlaced_run >= facts.shortest_run:
        yield deinterlacing.NOTE
    if index.clock_jumps or index.stretches:
        yield f"The clock of {name} jumps; every frame is kept, at {rate_text(fps)}."


def _companion(path: Path, facts: TrackFacts, index: Index, obstacle: str | None) -> Companion:
    stretches = index.stretches
    if index.scanned_to is not None and facts.container_name in BROADCAST and facts.has_other_tracks:
        with open_container(path) as container:  # sound from after a later join could have any time
            stretches = Track(facts.name, container, facts.number).stretches()
    obstacle = "the input's clock jumps" if index.clock_jumps else obstacle
    return Companion(path, (facts.first_time or 0) * facts.tick, obstacle=obstacle, stretches=stretches)


def _open_track(path: Path, number: int, options: InputOptions) -> Clip:
    name = str(path)
    with open_container(path) as container:
        track = Track(name, container, number)
        header = track_headers(path, container)[track.stream.index]
        facts = TrackFacts(track, track.opening(options.layout)[0], header, options.kept)
    # Twice the frames wanted, since they may hold the views in turn.
    index = _index(path, facts, options.frames and 2 * options.frames + _REORDERING)
    stated = _exact_rate(facts, index)
    if index.times and not stated and index.scanned_to is not None:
        index = _index(path, facts, None)

    slots: Sequence[int] = range(index.count)
    stated = (
        stated or timing.variable_rate(index.times, facts.tick, facts.rates) or next(iter(facts.rates), None)
    )
    fps, notes = frame_rate(name, stated, options.fps)
    speed, obstacle = Fraction(1), None
    if stated and index.times and not timing.is_even(index.times, facts.tick, stated):
        if index.lost_packets:
            raise damaged(name, "frames are missing")
        slots = list(map(timing.Slots(facts.tick, fps), index.times))
        shown = len(set(slots))
        notes = (
            f"{name} has a variable frame rate; it is made {rate_text(fps)} by repeating "
            f"{slots[-1] + 1 - shown} and dropping {len(slots) - shown} of its {len(slots)} frames.",
        )
    elif stated:
        speed, obstacle = fps / stated, sync_obstacle(index.count, stated, fps)
    file = MovieFile(path, facts, index, slots)
    clip = Clip(
        name=name,
        format=replace(facts.format, fps=fps),
        reader=file.read,
        frames=slots[-1] + 1,
        views=facts.layers,
        paths=(path,),
        notes=(*facts.notes, *_notes(facts, index, fps), *notes),
        companions=() if number else (_companion(path, facts, index, obstacle),),
        tag=facts.tag,
        seeks=file.seeks,
        lead_in=index.count / max(len(index.keys), 1) / 2,
        speed=speed,
        layout=_LAYERED,
        right_first=facts.right_first,
        onset=facts.onset,
    )
    return cropped_as_asked(clip, facts.margins)


def _like_tracks(container: InputContainer) -> list[int]:
    """The numbers of the video tracks that could be views of one scene with the first."""

    def kind(stream: av.VideoStream) -> object:
        codec = stream.codec_context
        return codec and (
            codec.width,
            codec.height,
            round(fraction(stream.guessed_rate) or 0),
            stream.frames == 1,
        )

    kinds = [kind(stream) for stream in video_streams(container)]
    return [number for number, each in enumerate(kinds) if each == kinds[0]]


def _changes_tracks(path: Path, container: InputContainer) -> bool:
    """Whether a later video track takes over from another, as where unlike transport streams were joined."""
    if container.format.name != "mpegts" or len(container.streams.video) < 2:
        return False
    with open_container(path, merge_pmt_versions="1") as merged:
        return len(merged.streams.video) < len(container.streams.video)


def open_movie(path: Path, options: InputOptions, *, earlier_uses: int = 0) -> list[Clip]:
    """One clip; or one for each track, where nothing else says how the file holds its views.

    A file that is named again, for another view, gives its next track if it has one.
    """
    with open_container(path) as container:
        streams, alike = video_streams(container), _like_tracks(container)
        titles = [stream.metadata.get("title") or stream.metadata.get("name", "") for stream in streams]
        changes_tracks = _changes_tracks(path, container)
    if changes_tracks:
        warning = (
            f"A later part of {path} has its pictures in another track, and is left out; encode the parts "
            "one by one, or join them with mkvmerge."
        )
        return [replace(_open_track(path, 0, options), warnings=(warning,))]
    if 0 < earlier_uses < len(alike):
        clip = _open_track(path, alike[earlier_uses], options)
        return [clip.noting(f"{path} is named again, so its next video track is read.")]
    first = _open_track(path, 0, options)
    packed = first.views > 1 or first.tag not in (None, Packing("mono")) or packing_in_name(first.name)
    if len(alike) < 2 or options.layout or packed:
        note = f"{path} has several video tracks; the first is read."
        return [first.noting(note) if len(streams) > 1 else first]
    clips = [first, *(_open_track(path, number, options) for number in alike[1:])]
    clips = [
        replace(clip, name=f"video track {n + 1} of {path}") for n, clip in zip(alike, clips, strict=True)
    ]
    if len(clips) == 2 and _RIGHT_EYE.search(titles[0]):
        note = f"The video tracks of {path} are read as its views; the first is named as the right eye."
        return [replace(clips[1], right_first=True).noting(note), clips[0]]
    note = (
        f"The {len(clips)} video tracks of {path} are read as its views, the first as the left eye, which is "
        "a guess; --swap-views and --layout override."
    )
    return [clips[0].noting(note), *clips[1:]]


def _piped_notes(facts: TrackFacts, container: InputContainer, skipped: int) -> Iterator[str]:
    name = facts.name
    yield from _notes(facts, Index(skipped=skipped), Fraction(1))
    if facts.shortest_run:
        yield f"Any pictures that {name} flags as interlaced are deinterlaced."
    yield f"Frames of {name} are repeated or dropped wherever they depart from a constant rate."
    first = video_streams(container)[0].index
    for stream in container.streams:
        if stream.index != first:
            yield f"The {stream.type} track {stream.index} of {name} is left out: a pipe is read only once."


def open_piped_movie(pipe: Pipe, options: InputOptions) -> Clip:
    try:
        container = open_container(pipe)
        track = Track(pipe.name, container, threaded=True)
        first, frame_sets = track.opening(options.layout)
    finally:
        pipe.check()
    headers = matroska_headers(io.BytesIO(pipe.opening)) if container.format.name == MATROSKA else {}
    facts = TrackFacts(track, first, headers.get(track.stream.index, TrackHeader()), options.kept)
    if not (options.layout or facts.tag) and len(_like_tracks(container)) > 1:
        raise InputError(
            f"{pipe.name} has a second video track, which a pipe cannot give; save it to a file, "
            "or pass --layout to read the first"
        )
    film = facts.fields.film_rate
    stated = film or next((rate for rate in facts.rates if rate <= _MAX_PIPED_FPS), None)
    fps, notes = frame_rate(pipe.name, stated, options.fps)

    def timed() -> Iterator[FrameSet]:
        slot = timing.Slots(facts.tick, stated or fps)
        slotted = (
            (slot(None if facts.untimed else each[0].pts), each) for each in facts.progressive(frame_sets)
        )
        with container:
            try:
                yield from facts.converted(timing.spread(slotted))
            finally:
                pipe.check()
        if facts.container_name == MATROSKA:
            check_piped_matroska(pipe)

    clip = Clip(
        name=pipe.name,
        format=replace(facts.format, fps=fps),
        reader=read_once(pipe.name, timed()),
        frames=None,
        views=facts.layers,
        rereadable=False,
        notes=(*facts.notes, *notes, *_piped_notes(facts, container, track.skipped)),
        tag=facts.tag,
        first=facts.first_frame_set,
        speed=fps / (stated or fps),
        layout=_LAYERED,
        right_first=facts.right_first,
        onset=facts.onset,
    )
    return cropped_as_asked(clip, facts.margins)
