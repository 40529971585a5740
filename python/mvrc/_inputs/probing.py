"""`mvrc.probe`: how an input would be read."""

import json
import os
from collections.abc import Sequence
from dataclasses import asdict, dataclass
from fractions import Fraction
from typing import Any

from mvrc._containers.carry.plan import TrackPlan, plan_carry, plan_tracks
from mvrc._containers.suffixes import BASE_SUFFIXES, MUXERS
from mvrc._errors import InputError
from mvrc._inputs import stereo_check
from mvrc._inputs.open import open_source
from mvrc._inputs.stereo_check import Pairing
from mvrc._pictures.clip import Clip
from mvrc._pictures.frames import UNSPECIFIED, VideoFormat
from mvrc._pictures.source import InputOptions

FORMAT, FORMAT_VERSION = "mvrc-probe", 1
_SAMPLES = 5  # frames
# H.273's codes
_MATRICES = {1: "BT.709", 5: "BT.601", 6: "BT.601", 7: "SMPTE 240M", 8: "YCgCo", 9: "BT.2020"}
_PRIMARIES = {1: "BT.709", 5: "BT.601 PAL", 6: "BT.601 NTSC", 9: "BT.2020", 11: "DCI-P3", 12: "Display P3"}
_TRANSFERS = {1: "BT.709", 6: "BT.601", 8: "linear", 13: "sRGB", 14: "BT.2020", 15: "BT.2020"}


@dataclass(frozen=True, kw_only=True)
class Colour:
    range: str  # limited or full
    matrix: str | None  # None where the input does not say
    primaries: str | None
    transfer: str | None


@dataclass(frozen=True, kw_only=True)
class ProbedTrack:
    input: str
    index: int
    kind: str
    codec: str
    language: str
    title: str
    becomes: str | None  # its codec in the output; None if it is left out
    reason: str  # why it is converted or left out


@dataclass(frozen=True, kw_only=True)
class Probe:
    """The views as they would be encoded, after every option."""

    inputs: list[str]
    views: int
    layout: str  # how the input holds them
    eye_order: str | None  # which eye the input has first: left or right
    width: int
    height: int
    pixel_aspect: float
    display_aspect: float
    fps: float
    frame_rate: str  # exactly, such as 24000/1001
    frames: int | None  # None for a pipe
    seconds: float | None
    colour: Colour
    tracks: list[ProbedTrack]
    chapters: bool  # whether any are carried
    tags: dict[str, str]  # those that are carried
    stereo: list[Pairing]  # of each two neighbouring views
    notes: list[str]  # what is inferred, converted or left out
    warnings: list[str]

    def to_json(self) -> str:
        return json.dumps({"format": FORMAT, "format_version": FORMAT_VERSION, **asdict(self)}, indent=2)


def _colour(format: VideoFormat) -> Colour:
    def name(code: int, names: dict[int, str]) -> str | None:
        return None if code == UNSPECIFIED else names.get(code, f"H.273 code {code}")

    return Colour(
        range="full" if format.full_range else "limited",
        matrix=name(format.matrix, _MATRICES),
        primaries=name(format.primaries, _PRIMARIES),
        transfer=name(format.transfer, _TRANSFERS),
    )


def _track(plan: TrackPlan) -> ProbedTrack:
    return ProbedTrack(
        input=str(plan.path),
        index=plan.index,
        kind=plan.kind,
        codec=plan.codec,
        language=plan.label.regional or plan.label.language,
        title=plan.label.title,
        becomes=plan.target,
        reason=plan.reason,
    )


def _pairings(clip: Clip) -> list[Pairing]:
    samples = [[frame.y.copy() for frame in frame_set] for frame_set in clip.samples(_SAMPLES)]
    pairs = [(view - 1, view) for view in range(1, clip.views)] if samples else []
    return [stereo_check.pairing((a, b), [(each[a], each[b]) for each in samples]) for a, b in pairs]


def _muxer(format: str) -> str | None:
    suffix = "." + str(format).lower().removeprefix(".")
    if suffix not in (*MUXERS, *BASE_SUFFIXES):
        raise InputError(f"--format is {format!r}; choose from mkv, mp4 or 264")
    return MUXERS.get(suffix)


def probe(
    inputs: Any,
    *,
    format: str = "mkv",
    layout: str | None = None,
    swap_views: bool = False,
    raw_size: str | tuple[int, int] | None = None,
    fps: str | float | Fraction | None = None,
    offset: int | str | Sequence[int] | None = None,
    start: str | float | Fraction | None = None,
    frames: int | None = None,
    crop: str | Sequence[int] | None = None,
    scale: str | tuple[int, int] | None = None,
) -> Probe:
    """Say how `mvrc.encode` would read `inputs` for an output of that `format`: mkv, mp4 or 264.

    A few frames are decoded, to see whether the eyes look swapped or misaligned. Nothing is written.
    Raises `InputError` for an input that `encode` would refuse on opening it.
    """
    options, muxer = InputOptions.parse(InputOptions.among(locals())), _muxer(format)
    clip = open_source(inputs, options)
    video, stereo = clip.format, _pairings(clip)
    carried, carry_notes = plan_carry(clip.companions, muxer)
    given = inputs if isinstance(inputs, list | tuple) else [inputs]
    return Probe(
        inputs=[os.fsdecode(each) for each in given if isinstance(each, str | os.PathLike)],
        views=clip.views,
        layout=clip.layout if clip.views > 1 else "mono",
        eye_order=None if clip.views == 1 else "right" if clip.right_first else "left",
        width=video.width,
        height=video.height,
        pixel_aspect=float(video.sample_aspect),
        display_aspect=float(video.width * video.sample_aspect / video.height),
        fps=float(video.fps),
        frame_rate=str(video.fps),
        frames=clip.frames,
        seconds=clip.frames and float(clip.frames / video.fps),
        colour=_colour(video),
        tracks=list(map(_track, plan_tracks(clip.companions, muxer))),
        chapters=bool(carried and carried.chapters),
        tags=dict(carried.tags) if carried else {},
        stereo=stereo,
        notes=[*clip.notes, *carry_notes],
        warnings=[*clip.warnings, *stereo_check.warnings_of(stereo, clip.views, video.height)],
    )
