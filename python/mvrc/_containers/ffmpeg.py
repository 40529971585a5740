"""Opening files with PyAV: only ever as files, and with errors that users can act on."""

from collections.abc import Iterator
from contextlib import contextmanager, suppress
from fractions import Fraction
from pathlib import Path
from typing import Any

import av
from av.container import InputContainer, OutputContainer
from av.stream import Disposition, Stream

from mvrc._containers.pipe import Pipe
from mvrc._containers.suffixes import INTERLEAVED_SUFFIX, is_image
from mvrc._containers.tracks.transport import TransportStream
from mvrc._errors import InputError
from mvrc._h264.syntax.bits import BitstreamError
from mvrc._pictures.clip import MAX_PIXELS

# FFmpeg would follow these to other files, or draw text as pictures.
_NOT_VIDEO = {"concat", "hls", "dash", "imf", "sdp", "tty", "bin", "xbin", "adf", "idf"}
# PyAV 18 fails on tags that are not UTF-8 unless told; 19 tolerates them and has dropped the keyword.
_LENIENT_TAGS: dict[str, Any] = {"metadata_errors": "replace"} if av.__version__.startswith("18.") else {}
STRICT_DECODING = {"err_detect": "crccheck+explode", "max_pixels": str(MAX_PIXELS)}


def _url(path: Path) -> str:
    return f"file:{path.absolute()}"


def _interleaving(path: Path) -> dict[str, str]:
    """An .ssif opens with more of the dependent view than FFmpeg would search for the other tracks."""
    with suppress(BitstreamError):
        if path.suffix.lower() == INTERLEAVED_SUFFIX and (stream := TransportStream.open(path)):
            return {"skip_initial_bytes": str(stream.program().base_from)}
    return {}


def open_container(source: Path | Pipe, **options: str) -> InputContainer:
    name = source.name if isinstance(source, Pipe) else str(source)
    # FFmpeg would read a "%d" in an image's path as a pattern.
    numbered = isinstance(source, Path) and "%" in _url(source) and is_image(source)
    options |= {"pattern_type": "none"} if numbered else {}
    try:
        options |= _interleaving(source) if isinstance(source, Path) else {}
        container: InputContainer = av.open(
            source if isinstance(source, Pipe) else _url(source),
            "r",
            format="image2" if numbered else None,
            options={"max_pixels": str(MAX_PIXELS)},
            container_options={"protocol_whitelist": "file", **options},
            **_LENIENT_TAGS,
        )
    except (FileNotFoundError, PermissionError) as error:
        raise InputError(f"cannot read {name}: {error.strerror}; check the path") from error
    except av.FFmpegError as error:
        raise InputError(
            f"{name} is not a video file, or is truncated or damaged; check that it plays "
            "(raw YUV needs --raw-size)"
        ) from error
    if container.format.name in _NOT_VIDEO:
        container.close()
        raise InputError(f"{name} is text or a playlist, not a video file; name the video itself")
    return container


def create_container(path: Path, format: str, **options: str) -> OutputContainer:
    """The bytes depend on the content alone: no dates, versions or random identifiers."""
    return av.open(_url(path), "w", format=format, container_options={"fflags": "+bitexact", **options})


def video_streams(container: InputContainer) -> list[av.VideoStream]:
    """Without cover art and thumbnails."""
    stills = Disposition.attached_pic | Disposition.timed_thumbnails
    return [stream for stream in container.streams.video if not stream.disposition & stills]


def demux(container: InputContainer, *streams: Stream) -> Iterator[Any]:
    """The packets that hold data. At the end, PyAV may trip over a track that began after the opening."""
    with suppress(IndexError):
        yield from (packet for packet in container.demux(*streams) if packet.size or packet.is_corrupt)


class Damaged(InputError):
    detail = ""


def damaged(name: str, detail: str) -> InputError:
    error = Damaged(f"{name} is truncated or damaged ({detail}); use an intact copy")
    error.detail = detail
    return error


@contextmanager
def reading(name: str) -> Iterator[None]:
    try:
        yield
    except av.FFmpegError as error:
        raise damaged(name, str(error.strerror).lower()) from error


def fraction(rational: Any) -> Fraction | None:
    """PyAV's rates and time bases differ in type between versions."""
    if rational is None or not rational.numerator or not rational.denominator:
        return None
    return Fraction(rational.numerator, rational.denominator)
