"""From settings to a conversion that is ready to run. Whatever can be refused is refused here."""

import math
from dataclasses import asdict, dataclass, replace
from pathlib import Path

from mvrc._containers.carry import Carried, plan_carry
from mvrc._converting.codecs import CODECS
from mvrc._converting.encoder import Coding
from mvrc._converting.packing import packed_format
from mvrc._converting.settings import ASSUMED, MUXERS, SPATIAL, ConversionSettings, check_suffix
from mvrc._errors import InputError
from mvrc._files import check_output
from mvrc._inputs.layout import LAYOUTS
from mvrc._inputs.name_markers import packing_in_name
from mvrc._inputs.open import open_source
from mvrc._options import flag
from mvrc._pictures.frames import VideoFormat
from mvrc._pictures.metadata import Rig
from mvrc._pictures.source import Source

_UNITS = {"baseline": " mm", "fov": "°", "disparity": "%"}
_KEY_SECONDS, _SPATIAL_KEY_SECONDS = 10, 2  # a seek in spatial video decodes two layers from the key frame
# What Apple's players take, in spatial video and in any QuickTime file. Other sound becomes the first.
_APPLE_SOUND: dict[str | None, tuple[str, ...]] = {"mp4": ("aac", "ac3", "eac3", "alac")}
_APPLE_SOUND["mov"] = (*_APPLE_SOUND["mp4"], "pcm_s16le", "pcm_s16be", "pcm_s24le", "pcm_s24be")


@dataclass(frozen=True, kw_only=True)
class Conversion:
    source: Source
    output: Path
    to: str
    format: VideoFormat  # of the output's pictures
    muxer: str | None  # None for YUV4MPEG2
    coding: Coding
    passes: int
    carried: Carried | None
    notes: tuple[str, ...]


def _rig(stated: Rig, settings: ConversionSettings) -> tuple[Rig, list[str]]:
    given = {name: getattr(settings, name) for name in ASSUMED}
    known = {
        name: value for layer in (asdict(stated), given) for name, value in layer.items() if value is not None
    }
    missing = [
        f"{flag(name)} {value:g}{_UNITS[name]}" for name, value in ASSUMED.items() if name not in known
    ]
    notes = [f"The input does not describe its cameras, so this is assumed: {', '.join(missing)}."]
    return Rig(**ASSUMED | known), notes if missing else []


def _codec(settings: ConversionSettings, deep: bool) -> tuple[str, list[str]]:
    if deep and settings.codec == "h264":
        return "h264", ["Few televisions play 10-bit H.264; --codec hevc or --sdr suits more of them."]
    if deep and settings.codec is None and settings.to != SPATIAL:
        return "hevc", ["The video has 10 bits, so it is written as HEVC; --codec and --sdr change that."]
    return settings.codec or ("hevc" if settings.to == SPATIAL else "h264"), []


def _coding(settings: ConversionSettings, codec: str, format: VideoFormat) -> Coding:
    seconds = _SPATIAL_KEY_SECONDS if settings.to == SPATIAL else _KEY_SECONDS
    by_default = settings.quality is None and settings.bitrate is None
    return Coding(
        codec=codec,
        preset=settings.preset,
        keyint=settings.keyint or max(2, math.ceil(seconds * format.fps)),
        threads=settings.threads,
        quality=CODECS[codec].quality if by_default else settings.quality,
        bitrate=settings.bitrate,
    )


def _name_notes(output: Path, to: str) -> list[str]:
    """As when a batch keeps the name of film.HSBS.mkv."""
    if not (found := packing_in_name(output.name)):
        return []
    (named, marker), made = found, LAYOUTS.get(to)
    if made and named.kind == made.kind and named.half in (None, made.half) and not named.right_first:
        return []
    return [f"The output is {to}, but its name says {marker}. Some players go by the name, so change it."]


def plan(source: Source, output: Path, settings: ConversionSettings) -> Conversion:
    assert settings.to
    if source.views < 2:
        raise InputError(
            f"{settings.to} needs two views, and the input has one; give a file for each eye, or a 3D file"
        )
    muxer, notes = MUXERS[output.suffix.lower()], list(source.notes)
    if source.views > 2:
        notes.append(f"The output shows the first two of {source.views} views.")
    if source.format.full_range:
        notes.append("Full range is converted to limited range.")
    format = packed_format(source.format, settings.to)
    if settings.to == SPATIAL:
        rig, assumptions = _rig(format.rig, settings)
        format, notes = replace(format, rig=rig), notes + assumptions
    codec, choices = _codec(settings, format.bit_depth > 8 and muxer is not None)
    if codec == "h264" and format.bit_depth == 8 and settings.quality is not None and settings.quality < 1:
        notes.append("Below --quality 1, H.264 is lossless, in a profile that few devices play.")
    sound_codecs = _APPLE_SOUND[muxer] if settings.to == SPATIAL or muxer == "mov" else ()
    carried, left_out = plan_carry(source.companions, muxer, sound_codecs=sound_codecs)
    return Conversion(
        source=source,
        output=output,
        to=settings.to,
        format=format,
        muxer=muxer,
        coding=_coding(settings, codec, format),
        passes=settings.passes,
        carried=carried,
        notes=(*notes, *choices, *left_out, *_name_notes(output, settings.to)),
    )


def prepare(inputs: object, output: Path, settings: ConversionSettings, *, overwrite: bool) -> Conversion:
    check_output(output, overwrite=True)
    check_suffix(output, settings)
    source = open_source(inputs, settings)
    check_output(output, inputs=source.paths, overwrite=overwrite)
    if settings.passes == 2 and not source.rereadable:
        raise InputError(
            "--passes 2 reads the input twice, which a pipe or an iterator cannot give; use one pass"
        )
    return plan(source, output, settings)
