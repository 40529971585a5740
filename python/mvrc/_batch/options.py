"""What a job of a batch takes beside the settings of its command."""

from dataclasses import dataclass
from typing import Annotated

from mvrc._containers.suffixes import BASE_SUFFIXES, MUXERS
from mvrc._converting.settings import MUXERS as CONVERTED_SUFFIXES
from mvrc._errors import InputError
from mvrc._options import Option, Options, switch, whole

MVC_SUFFIXES = (*MUXERS, *BASE_SUFFIXES)


def _parse_format(value: object, flag: str) -> str:
    name = str(value).lower().removeprefix(".")
    if f".{name}" not in (*MVC_SUFFIXES, *CONVERTED_SUFFIXES):
        raise InputError(
            f"{flag} is {value!r}; choose from mkv, mp4 or 264, or with --to from mkv, mp4 or mov"
        )
    return name


@dataclass(frozen=True, kw_only=True)
class BatchOptions(Options):
    heading = "Each job"

    format: Annotated[
        str | None,
        Option("mkv|mp4|264|mov", _parse_format, "The kind of file to write.", "mkv; mov for spatial"),
    ] = None
    chunk_frames: Annotated[
        int | None, whole(0, 2**31, "Frames in a chunk; 0 for no chunks.", "about 1024")
    ] = None
    reports: Annotated[bool, switch("Write each job's report beside its output.")] = False
