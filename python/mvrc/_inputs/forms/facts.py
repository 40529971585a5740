"""What a video track's header and first frame tell, and the steps that its frames therefore take."""

from collections.abc import Iterator
from dataclasses import replace
from fractions import Fraction
from itertools import chain

import av
from av.format import Flags

from mvrc._containers.ffmpeg import fraction
from mvrc._containers.track_headers import TrackHeader
from mvrc._errors import InputError
from mvrc._inputs.forms.geometry import margins_of, sample_aspect
from mvrc._inputs.forms.opening import FIELD_PARITY
from mvrc._inputs.forms.track import Pictures, Track
from mvrc._pictures import timing
from mvrc._pictures.clip import DEFAULT_FPS, Onset, Packing
from mvrc._pictures.deinterlacing import deinterlace_frames, flagged_runs
from mvrc._pictures.frames import FrameSet
from mvrc._pictures.normalising import Converter
from mvrc._pictures.side_data import is_panorama, is_right_eye, stereo_tag
from mvrc._pictures.source import Kept

_MAX_FPS = 1000
# FFmpeg flags H.264 frames as interlaced until it meets a repeated field, which takes up to 12 frames.
_INTERLACED_AMONG_FILM = 13


def _is_bare(stream: av.VideoStream) -> bool:
    """Whether the container has no clock, so that FFmpeg makes one up."""
    format = stream.container.format
    untimed = Flags(format.flags) & Flags.no_timestamps
    return bool(untimed) or format.name.endswith("_pipe") or format.name in ("image2", "obu", "av1")


def _stated_rates(stream: av.VideoStream) -> list[Fraction]:
    rates = [stream.guessed_rate, stream.average_rate]
    if _is_bare(stream):
        codec = stream.codec_context
        own = fraction(codec.framerate)  # cameras may write their clock's rate; MPEG-4 has times as well
        rates = rates[:1] if own and (own < _MAX_FPS or codec.name == "mpeg4") else []
    return [timing.tidy(rate) for rate in map(fraction, rates) if rate and rate <= _MAX_FPS]


def _timecode(stream: av.VideoStream) -> str | None:
    streams = (stream, *stream.container.streams.data)
    tags = chain(*(each.metadata.items() for each in streams), stream.container.metadata.items())
    return next((value for key, value in tags if key.lower() == "timecode"), None)


class TrackFacts:
    def __init__(self, track: Track, first: Pictures, header: TrackHeader, kept: Kept) -> None:
        stream, container = track.stream, track.container
        self.name, self.number, self.layers = track.name, track.number, len(first)
        self.container_name = container.format.name
        self.tick = fraction(stream.time_base) or Fraction(1)
        self.first_time = first[0].pts
        self.rates, self.fields = _stated_rates(stream), track.fields
        self.untimed = _is_bare(stream) and not self.rates
        self.has_other_tracks = len(container.streams) > 1
        seconds = None if self.first_time is None or _is_bare(stream) else self.first_time * self.tick
        self.onset = Onset(self.container_name, seconds, _timecode(stream))
        self._find_interlacing(track, first[0])

        self._first, self._kept, self._aspect = first, kept, sample_aspect(stream, header)
        self.right_first = self.layers == 2 and is_right_eye(first[0])
        converter = self._converter()
        self.format, self.notes = converter.format, converter.notes
        self.margins = converter.orientation.move_margins(margins_of(header, first[0].width, first[0].height))
        self.tag = stereo_tag(first[0]) if self.layers == 1 else None
        if isinstance(self.tag, Packing):
            self.tag = converter.orientation.move(replace(self.tag, shown_whole=self._aspect.shown_whole))
        if self.layers == 2:
            self.notes += (f"{self.name} is MV-HEVC, with two views.",)
        if is_panorama(first[0]):
            self.notes += ("The 360° or 180° projection tag is not carried over; set it in the player.",)

    def _find_interlacing(self, track: Track, first: av.VideoFrame) -> None:
        """Film on discs and in broadcasts states a field order too. There, each frame's flag tells."""
        codec = track.stream.codec_context
        self._parity = FIELD_PARITY.get(int(codec.field_order))
        stated, mpeg2 = bool(self._parity or first.interlaced_frame), codec.name == "mpeg2video"
        if mpeg2:  # unless the container overrules its flags
            by_flags = self.fields.flagged or first.interlaced_frame or not stated
        else:
            by_flags = self.fields.flagged and not first.interlaced_frame
        self.has_fields = self.layers == 1 and (stated or mpeg2)
        self.shortest_run = 0  # of flagged frames that are deinterlaced; 0 if the flags are not asked
        if self.has_fields and (self.fields.film_rate or by_flags):
            self.shortest_run = _INTERLACED_AMONG_FILM if self.fields.film_rate and not mpeg2 else 1

    def _converter(self) -> Converter:
        return Converter(self.name, self._first[0], DEFAULT_FPS, self._aspect.ratio, kept=self._kept)

    def progressive(self, frame_sets: Iterator[Pictures]) -> Iterator[Pictures]:
        if not self.has_fields:
            return frame_sets
        frames = (pictures[0] for pictures in frame_sets)
        runs = flagged_runs(frames, self.shortest_run) if self.shortest_run else [(True, frames)]
        parts = (deinterlace_frames(run, self._parity) if interlaced else run for interlaced, run in runs)
        return ((frame,) for frame in chain.from_iterable(parts))

    def converted(self, frame_sets: Iterator[Pictures], start: int = 0) -> Iterator[FrameSet]:
        convert = self._converter()
        for number, pictures in enumerate(frame_sets, start):
            where = f"frame {number} of {self.name}"
            if pictures[0].interlaced_frame and not self.has_fields:
                raise InputError(f"{where} is interlaced, unlike the first; deinterlace the input first")
            frames = tuple(convert(picture, where) for picture in pictures)
            yield frames[::-1] if self.right_first else frames

    def first_frame_set(self) -> FrameSet:
        convert = self._converter()
        return tuple(convert(picture, self.name) for picture in self._first)
