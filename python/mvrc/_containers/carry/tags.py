"""The tags of a file and of its tracks: title, date, place, names and languages."""

import re
from collections.abc import Mapping
from dataclasses import dataclass

from av.stream import Stream

from mvrc._containers.track_headers import TrackHeader

# These describe the input's own coding or clock, and would be false of the output.
_OF_THE_CODING = re.compile(
    r"encoder(_options|_settings)?|software|major_brand|minor_version|compatible_brands|duration|timecode"
    r"|stereo_mode|itunsmpb|location-\w+|com\.android\.(capture\.fps|video\..*)|wmfsdk.*|isvbr|device.*"
    r"|com\.apple\.quicktime\.(spatial.*|full-frame-rate.*)|.*_(uid|umid)|uid|operational_pattern_ul"
)
_SYNONYMS = {
    "com.apple.quicktime.location.iso6709": "location",
    "com.apple.quicktime.creationdate": "date",
    "com.apple.quicktime.title": "title",
    "com.apple.quicktime.displayname": "title",
    "com.apple.quicktime.description": "description",
    "com.apple.quicktime.make": "make",
    "com.apple.quicktime.model": "model",
    "date_recorded": "date",
    "date_released": "date",
}
_IN_MP4_AND_MOV = {"title", "artist", "album", "date", "comment", "description", "genre", "copyright"}
_IN_MP4_AND_MOV |= {"keywords", "creation_time", "location"}
_HELD = {  # what FFmpeg's muxers write
    "mov": _IN_MP4_AND_MOV | {"make", "model"},
    "mp4": _IN_MP4_AND_MOV
    | {"album_artist", "composer", "grouping", "lyrics", "synopsis", "show", "episode_id", "network"},
}
_STOCK_HANDLER = re.compile(r"handle|core media|iso media|gpac|gopro|dji|ambarella", re.IGNORECASE)
_BCP47 = re.compile(r"[A-Za-z]{2,3}(-[A-Za-z0-9]{1,8}){1,5}")


@dataclass(frozen=True)
class TrackLabel:
    title: str = ""
    language: str = ""  # of ISO 639-2, such as por
    regional: str = ""  # of BCP 47, where that says more, such as pt-BR
    handler: str = ""  # the name of an MP4 track's handler, where it may be the track's name

    @classmethod
    def of(cls, stream: Stream, header: TrackHeader) -> "TrackLabel":
        tags = {key.lower(): value for key, value in stream.metadata.items()}
        language = tags.get("language", "und").partition(",")[0][:16]  # a broadcast may list several
        regional = header.language if _BCP47.fullmatch(header.language) else ""
        title, handler = tags.get("title") or tags.get("name", ""), tags.get("handler_name", "").strip()
        handler = "" if title or _STOCK_HANDLER.search(handler) else handler
        return cls(title, "" if language == "und" else language, regional, handler)


def file_tags(metadata: Mapping[str, str], muxer: str | None) -> tuple[dict[str, str], list[str]]:
    """The tags that the muxer can write, and the names of the others."""
    tags = {key.lower(): value for key, value in metadata.items() if value.strip()}
    tags = {key: value for key, value in tags.items() if not _OF_THE_CODING.fullmatch(key)}
    for key, common in _SYNONYMS.items():
        if key in tags and common not in tags and (muxer in _HELD or key.startswith("com.apple")):
            tags[common] = tags.pop(key)
    held = _HELD.get(muxer, tags.keys()) if muxer else set()
    return {key: tags[key] for key in tags if key in held}, [key for key in tags if key not in held]
