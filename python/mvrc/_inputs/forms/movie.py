"""A video file or pipe that FFmpeg reads, as a clip."""

from bisect import bisect_left, bisect_right
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from fractions import Fraction
from itertools import islice
from pathlib import Path

import av

from mvrc._containers.ffmpeg import damaged, fraction, open_container, video_streams
from mvrc._containers.integrity import MATROSKA, MP4, check_container, check_piped_matroska
from mvrc._containers.pipe import Pipe
from mvrc._errors import InputError
from mvrc._inputs.forms.track import Index, Pictures, Track
from mvrc._pictures import deinterlacing, timing
from mvrc._pictures.clip import (
    DEFAULT_FPS,
    Clip,
    Packing,
    frame_rate,
    rate_text,
    read_once,
    sync_obstacle,
)
from mvrc._pictures.frames import FrameSet
from mvrc._pictures.normalising import Converter
from mvrc._pictures.side_data import is_panorama, is_right_eye, stereo_tag
from mvrc._pictures.source import Companion, InputOptions, Kept

_MAX_PIPED_FPS = 240  # FFmpeg's guess is the clock's own rate where it finds no other
_REORDERING = 32  # frames to list beyond those wanted, since packets are not in display order


class _Movie:
    """What a track's header and first frame tell."""

    def __init__(self, track: Track, first: Pictures, kept: Kept) -> None:
        stream, self._kept = track.stream, kept
        self.name, self.layers = track.name, len(first)
        self.container_name = track.container.format.name
        self.interlaced = self.layers == 1 and track.is_interlaced(first[0])
        self.tick = fraction(stream.time_base) or Fraction(1)
        self.first_time = first[0].pts
        self.has_tracks = len(track.container.streams) > 1 or bool(track.container.chapters())
        rates = map(fraction, (stream.guessed_rate, stream.average_rate))
        still = self.container_name.endswith("_pipe") or self.container_name == "image2"
        self.rates = [] if still else [timing.tidy(rate) for rate in rates if rate and rate <= 1000]
        aspect = fraction(stream.sample_aspect_ratio) or fraction(stream.codec_context.sample_aspect_ratio)
        self._aspect = aspect or Fraction(1)
        self._first = first
        self._right_first = self.layers == 2 and is_right_eye(first[0])
        converter = self._converter(first[0])
        self.format, self.notes = converter.format, converter.notes
        self.tag = stereo_tag(first[0]) if self.layers == 1 else None
        if isinstance(self.tag, Packing):
            self.tag = converter.orientation.move(self.tag)
        if self.layers == 2:
            self.notes += (f"{self.name} is MV-HEVC, with two views.",)
        if is_panorama(first[0]):
            self.notes += ("The 360° or 180° projection tag is not carried over; set it in the player.",)
        if track.skipped:
            self.notes += (f"{self.name} starts inside a GOP; {track.skipped} frames cannot be decoded.",)
        if self.interlaced:
            self.notes += (deinterlacing.NOTE,)
        if len(video_streams(track.container)) > 1:
            self.notes += (f"{self.name} has several video tracks; only the first is read.",)

    def _converter(self, first: av.VideoFrame) -> Converter:
        return Converter(self.name, first, DEFAULT_FPS, self._aspect, kept=self._kept)

    def converted(self, frame_sets: Iterator[Pictures], start: int = 0) -> Iterator[FrameSet]:
        convert = self._converter(self._first[0])
        for number, pictures in enumerate(frame_sets, start):
            where = f"frame {number} of {self.name}"
            if pictures[0].interlaced_frame:
                raise InputError(f"{where} is interlaced, unlike the first; deinterlace the input first")
            frames = tuple(convert(picture, where) for picture in pictures)
            yield frames[::-1] if self._right_first else frames

    def first_frame_set(self) -> FrameSet:
        convert = self._converter(self._first[0])
        return tuple(convert(picture, self.name) for picture in self._first)


@dataclass(frozen=True)
class _File:
    path: Path
    movie: _Movie
    index: Index
    slots: Sequence[int]  # of each frame

    def read(self, start: int, stop: int | None) -> Iterator[FrameSet]:
        assert stop is not None
        first = bisect_right(self.slots, start) - 1
        last = bisect_left(self.slots, stop)
        pictures = zip(self.slots[first:last], self._decode(first, last), strict=True)
        shown = _hold(timing.spread(pictures, start), stop - start)
        return self.movie.converted(shown, start)

    def _decode(self, first: int, last: int) -> Iterator[Pictures]:
        keys = (
            self.index.keys[: bisect_right(self.index.keys, self.index.times[first])]
            if self.index.times
            else []
        )
        if len(keys) > 1 and self.movie.container_name in (MATROSKA, MP4) and not self.movie.interlaced:
            for pictures in self._after_seeking(keys[-1], first, last):
                yield pictures
                first += 1
        if first < last:
            yield from self._from_the_start(first, last)

    def _after_seeking(self, key: int, first: int, last: int) -> Iterator[Pictures]:
        """Ends early at anything unexpected, such as an open GOP that lacks its references."""
        times = self.index.times
        with open_container(self.path) as container:
            track = Track(self.movie.name, container, threaded=True)
            try:
                container.seek(key, stream=track.stream)
                for pictures in track.frame_sets(track.frames(), self.movie.layers):
                    time = pictures[0].pts
                    if time is not None and time < times[first]:
                        continue
                    if time != times[first] or time in (times[first - 1], *times[first + 1 : first + 2]):
                        return
                    yield pictures
                    if (first := first + 1) == last:
                        return
            except (InputError, av.FFmpegError):
                return

    def _from_the_start(self, first: int, last: int) -> Iterator[Pictures]:
        with open_container(self.path) as container:
            track = Track(self.movie.name, container, threaded=True)
            frame_sets = track.frame_sets(track.frames(), self.movie.layers)
            if self.movie.interlaced:
                frame_sets = track.deinterlaced(frame_sets)
            decoded = 0
            for decoded, pictures in enumerate(islice(frame_sets, last), 1):
                if decoded > first:
                    yield pictures
            if decoded < last:
                raise damaged(self.movie.name, f"only {decoded} of {self.index.count} frames decode")


def _hold(frame_sets: Iterator[Pictures], length: int) -> Iterator[Pictures]:
    """The last frame stays until the range ends."""
    pictures = None
    for _ in range(length):
        pictures = next(frame_sets, pictures)
        assert pictures is not None
        yield pictures


def _index(path: Path, movie: _Movie, enough: int | None) -> Index:
    def scan(by_decoding: bool) -> Index:
        with open_container(path) as container:
            track = Track(movie.name, container, threaded=by_decoding)
            index = track.index(by_decoding=by_decoding, layers=movie.layers, enough=enough)
            check_container(path, container, index.scanned_to)
            return index

    index = scan(movie.interlaced)  # fields may be packets of their own
    if index.times and movie.first_time is not None and movie.first_time > index.times[0]:
        index = scan(True)  # a recording that starts inside a GOP
    if index.scanned_to is not None:
        index.count -= _REORDERING
        del index.times[index.count :]
    return index


def open_movie(path: Path, options: InputOptions) -> Clip:
    name = str(path)
    with open_container(path) as container:
        track = Track(name, container)
        movie = _Movie(track, track.opening(options.layout)[0], options.kept)
    # Twice the frames wanted, since they may hold the views in turn.
    index = _index(path, movie, options.frames and 2 * options.frames + _REORDERING)
    stated = timing.constant_rate(index.times, movie.tick, movie.rates) if index.times else None
    if index.times and not stated and index.scanned_to is not None:
        index = _index(path, movie, None)

    slots: Sequence[int] = range(index.count)
    stated = stated or timing.typical_rate(index.times, movie.tick) or next(iter(movie.rates), None)
    fps, notes = frame_rate(name, stated, options.fps)
    obstacle = None
    if stated and index.times and list(map(timing.Slots(movie.tick, stated), index.times)) != list(slots):
        if index.lost_packets:
            raise damaged(name, "frames are missing")
        slots = list(map(timing.Slots(movie.tick, fps), index.times))
        shown = len(set(slots))
        notes = (
            f"{name} has a variable frame rate; it is made {rate_text(fps)} by repeating "
            f"{slots[-1] + 1 - shown} and dropping {len(slots) - shown} of its {len(slots)} frames.",
        )
    elif index.clock_jumps:
        notes += (f"The clock of {name} jumps; every frame is kept, at {rate_text(fps)}.",)
        obstacle = "the input's clock jumps"
    elif stated:
        obstacle = sync_obstacle(index.count, stated, fps)
    companion = Companion(path, (movie.first_time or 0) * movie.tick, obstacle=obstacle)
    return Clip(
        name=name,
        format=replace(movie.format, fps=fps),
        reader=_File(path, movie, index, slots).read,
        frames=slots[-1] + 1,
        views=movie.layers,
        paths=(path,),
        notes=movie.notes + notes,
        companions=(companion,) if movie.has_tracks else (),
        tag=movie.tag,
    )


def open_piped_movie(pipe: Pipe, options: InputOptions) -> Clip:
    try:
        container = open_container(pipe)
        track = Track(pipe.name, container, threaded=True)
        first, frame_sets = track.opening(options.layout)
    finally:
        pipe.check()
    movie = _Movie(track, first, options.kept)
    stated = next((rate for rate in movie.rates if rate <= _MAX_PIPED_FPS), None)
    fps, notes = frame_rate(pipe.name, stated, options.fps)
    notes += (f"Frames of {pipe.name} are repeated or dropped wherever they depart from a constant rate.",)
    notes += tuple(
        f"The {stream.type} track {stream.index} of {pipe.name} is left out: a pipe can be read only once."
        for stream in container.streams
        if stream.type != "video"
    )

    def timed() -> Iterator[FrameSet]:
        slot = timing.Slots(movie.tick, stated or fps)
        pictures = track.deinterlaced(frame_sets) if movie.interlaced else frame_sets
        with container:
            try:
                yield from movie.converted(timing.spread((slot(each[0].pts), each) for each in pictures))
            finally:
                pipe.check()
        if movie.container_name == MATROSKA:
            check_piped_matroska(pipe)

    return Clip(
        name=pipe.name,
        format=replace(movie.format, fps=fps),
        reader=read_once(pipe.name, timed()),
        frames=None,
        views=movie.layers,
        rereadable=False,
        notes=movie.notes + notes,
        tag=movie.tag,
        first=movie.first_frame_set,
    )
