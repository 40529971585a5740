"""A Blu-ray's files: which two belong together, which eye is the base, and what to give instead of a disc."""

from collections.abc import Iterable, Iterator
from contextlib import suppress
from functools import lru_cache, partial
from pathlib import Path
from typing import NamedTuple

from mvrc._containers.suffixes import INTERLEAVED_SUFFIX
from mvrc._containers.tracks.coded import CodedFile
from mvrc._containers.tracks.transport import TRANSPORT, TransportStream
from mvrc._errors import InputError
from mvrc._h264.syntax.bits import BitstreamError

_VOLUME_DESCRIPTOR = 0x8001  # where a disc image names its file system
_FILE_SYSTEMS = (b"BEA01", b"CD001")  # UDF, ISO 9660
_EYE_FLAG_BYTE, _RIGHT_EYE = 0x38, 0x10  # MVC_Base_view_R_flag, in a playlist's AppInfoPlayList
_PLAYLIST_BYTES = 1 << 20
_REMEMBERED_FILES = 4096


class _Half(NamedTuple):
    """A transport stream that holds one view."""

    stream: TransportStream
    dependent: bool
    pid: int


def _child(folder: Path, *names: str) -> Path | None:
    """Copies of a disc come in either case."""
    for name in names:
        with suppress(OSError):
            if found := next((each for each in folder.iterdir() if each.name.lower() == name.lower()), None):
                folder = found
                continue
        return None
    return folder


def refuse_disc(path: Path) -> None:
    """Raises for a disc's image or folder, naming what to give instead."""
    if path.is_dir():
        for names in (("BDMV", "STREAM"), ("STREAM",), ("PRIVATE", "AVCHD", "BDMV", "STREAM"), ()):
            streams = _child(path, *names)
            if streams and streams.is_dir() and (film := _largest_stream(streams, named=bool(names))):
                raise InputError(f"{path} is a disc's folder; name one film in it, such as {film}")
    elif path.is_file():
        with path.open("rb") as file:
            opening = file.read(4)
            file.seek(_VOLUME_DESCRIPTOR)
            if file.read(5) in _FILE_SYSTEMS:
                raise InputError(
                    f"{path} is a disc image; mount it and name the film's .ssif file, or rip it to .mkv"
                )
        if opening in (b"MPLS", b"INDX", b"MOBJ", b"HDMV"):
            raise InputError(
                f"{path} only lists a disc's streams; name the film's .ssif file, or rip it to .mkv"
            )


def _largest_stream(streams: Path, *, named: bool) -> Path | str | None:
    folders = filter(None, (_child(streams, "SSIF"), streams))
    for folder in filter(Path.is_dir, folders):
        if files := [each for each in folder.iterdir() if each.suffix.lower() in (".ssif", ".m2ts", ".mts")]:
            return max(files, key=lambda each: each.stat().st_size)
    return "a .ssif file in STREAM/SSIF" if named else None


def _right_eye_base(clip: Path) -> bool | None:
    """On a disc, only the playlists that play the clip say so."""
    folder = clip.absolute().parent
    root = folder.parent.parent if folder.name.upper() == "SSIF" else folder.parent
    playlists = _child(root, "PLAYLIST")
    flags = []
    for playlist in playlists.iterdir() if playlists and playlists.is_dir() else ():
        with suppress(OSError), playlist.open("rb") as file:
            data = file.read(_PLAYLIST_BYTES)
            if data.startswith(b"MPLS") and f"{clip.stem}M2TS".encode() in data[_EYE_FLAG_BYTE + 1 :]:
                flags.append(bool(data[_EYE_FLAG_BYTE] & _RIGHT_EYE))
    return any(flags) if flags else None  # a 2D playlist of the same clip leaves the flag clear


@lru_cache(maxsize=_REMEMBERED_FILES)  # a batch asks this of a whole folder for each of its files
def _half(path: Path, _size: int, _changed: int) -> _Half | None:
    with suppress(InputError, BitstreamError, OSError):
        if stream := TransportStream.open(path):
            base, dependent, _ = stream.program()
            if (base is None) != (dependent is None):
                return _Half(stream, base is None, base or dependent or 0)
    return None


def _halves(folder: Path, suffix: str) -> Iterator[_Half]:
    for path in sorted(each for each in folder.iterdir() if each.suffix == suffix and each.is_file()):
        status = path.stat()
        if half := _half(path, status.st_size, status.st_ctime_ns):
            yield half


def _timed(halves: Iterable[_Half]) -> Iterator[tuple[TransportStream, bool, tuple[object, object]]]:
    """Each with its first and last time."""
    for stream, dependent, pid in halves:
        with suppress(InputError, BitstreamError, OSError):
            yield stream, dependent, stream.span(pid)


def _partner(stream: TransportStream, *, dependent: bool) -> TransportStream | None:
    """The other view's .m2ts beside it: the one that starts and ends at the same times."""
    path = stream.path
    if not path.stem.isdigit() and not dependent:  # a disc numbers its files
        return None
    beside = list(_halves(path.parent, path.suffix))
    if all(half.dependent == dependent for half in beside):  # as in a 2D camcorder's folder
        return None
    halves = list(_timed(beside))
    if not (own := next((span for each, _, span in halves if each.path == path), None)):
        return None
    others = [(each, span) for each, kind, span in halves if kind != dependent and span[0] == own[0]]
    if not any(span == own for _, span in others):
        # One that ends early is still its partner, unless it is another stream's.
        taken = {span for _, kind, span in halves if kind == dependent}
        others = [(each, own) for each, span in others if span not in taken]
    matches = [each for each, span in others if span == own]
    rivals = sum(kind == dependent and span == own for _, kind, span in halves) - 1
    if len(matches) > 1 or rivals:  # discs number the dependent clip after its base
        names = [each.path for each, _, _ in halves]
        at = names.index(path)
        matches = [each for each in matches if names.index(each.path) == (at - 1 if dependent else at + 1)]
    return matches[0] if matches else None


def repeats_another(path: Path) -> bool:
    """Whether it is a disc's .m2ts whose film is read through the .ssif, or through the base view's file."""
    if path.suffix.lower() != ".m2ts" or not path.is_file():
        return False
    if _child(path.parent, "SSIF", path.stem + INTERLEAVED_SUFFIX):
        return True
    status = path.stat()
    half = _half(path, status.st_size, status.st_ctime_ns)
    return bool(half and half.dependent and _partner(half.stream, dependent=True))


def open_transport_streams(base: TransportStream, dependent: TransportStream) -> CodedFile | None:
    """They may be one and the same. None unless the first has H.264 video."""
    base_pid, dependent_pid = base.program().base, dependent.program().dependent
    if base_pid is None:
        return None
    return CodedFile(
        paths=tuple(dict.fromkeys((base.path, dependent.path))),
        base=partial(base.nal_units, base_pid),
        dependent=None if dependent_pid is None else partial(dependent.nal_units, dependent_pid),
        says_stereo=dependent_pid is not None or base.path.suffix.lower() == INTERLEAVED_SUFFIX,
        container=TRANSPORT,
        right_eye_base=_right_eye_base(base.path),
    )


def open_transport_stream(stream: TransportStream) -> CodedFile | None:
    """Either of a disc's two .m2ts files brings the other."""
    base, dependent, _ = stream.program()
    if base is None and dependent is not None:
        if partner := _partner(stream, dependent=True):
            return open_transport_streams(partner, stream)
        raise InputError(
            f"{stream.path} holds only MVC's dependent view; name the disc's .ssif, or both .m2ts files"
        )
    partner = _partner(stream, dependent=False) if base is not None and dependent is None else None
    return open_transport_streams(stream, partner or stream)
