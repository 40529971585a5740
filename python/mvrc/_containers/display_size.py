"""The size at which a video track is shown, which PyAV cannot tell FFmpeg's muxers."""

import struct
from pathlib import Path

from mvrc._containers import ebml
from mvrc._containers.boxes import Box
from mvrc._containers.track_headers import TRACK_ENTRY, VIDEO, tracks_element
from mvrc._errors import MvrcError
from mvrc._pictures.frames import VideoFormat

_TRACK_UID, _VOID = 0x73C5, 0xEC
_DISPLAY_WIDTH, _DISPLAY_HEIGHT, _DISPLAY_UNIT = 0x54B0, 0x54BA, 0x54B2


def _shown_width(format: VideoFormat) -> float:
    return min(max(float(format.width * format.sample_aspect), 1), 0xFFFF)


def set_in_mp4(track: Box, format: VideoFormat) -> None:
    header = track.find(b"tkhd")
    header.fields = header.fields[:-8] + struct.pack(
        ">2I", round(_shown_width(format) * 0x10000), format.height << 16
    )


def _number(identifier: int, value: int) -> bytes:
    return ebml.element(identifier, value.to_bytes((value.bit_length() + 7) // 8 or 1))


def set_in_matroska(path: Path, eye: VideoFormat) -> None:
    """For the first track. With a StereoMode, the display size is that of one eye.

    FFmpeg gives the track's length and its UID eight bytes each. What they do not need makes the room.
    """
    with path.open("r+b") as file:
        tracks = tracks_element(file)
        entry = next(each for each in ebml.children(file, tracks) if each.identifier == TRACK_ENTRY)
        body = b""
        for field in ebml.children(file, entry):
            data = ebml.content(file, field)
            if field.identifier == VIDEO:
                data = b"".join(
                    ebml.element(each.identifier, ebml.content(file, each))
                    for each in ebml.children(file, field)
                    if each.identifier not in (_DISPLAY_WIDTH, _DISPLAY_HEIGHT, _DISPLAY_UNIT)
                )
                data += _number(_DISPLAY_WIDTH, round(_shown_width(eye))) + _number(
                    _DISPLAY_HEIGHT, eye.height
                )
            if field.identifier != _VOID:
                body += ebml.element(
                    field.identifier, data.lstrip(b"\0") if field.identifier == _TRACK_UID else data
                )
        spare = entry.end - entry.header - len(ebml.element(TRACK_ENTRY, body, size_bytes=3)) - 3
        if spare < 0:
            raise MvrcError("this version of FFmpeg left no room for the display size; write .mp4 instead")
        file.seek(entry.header)
        file.write(
            ebml.element(TRACK_ENTRY, body + ebml.element(_VOID, bytes(spare), size_bytes=2), size_bytes=3)
        )
        ebml.update_checksum(file, tracks)
