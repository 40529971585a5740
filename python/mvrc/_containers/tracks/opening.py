"""From a path to its tracks. A file's content counts, and its name only where the content cannot tell."""

from pathlib import Path

from mvrc._containers.tracks import byte_stream, discs
from mvrc._containers.tracks.coded import CodedFile
from mvrc._containers.tracks.transport import TransportStream
from mvrc._errors import InputError

_FORMS = "a .264, .mkv, .mp4, .m2ts or .ssif file"


def _check_file(path: Path) -> None:
    discs.refuse_disc(path)
    if not path.is_file():
        raise InputError(
            f"{path} {'is not a regular file' if path.exists() else 'does not exist'}; name {_FORMS}"
        )
    if not path.stat().st_size:
        raise InputError(f"{path} is empty; name {_FORMS}")


def find_tracks(path: Path) -> CodedFile | str:
    """Or else what the file holds, if that is not H.264."""
    _check_file(path)
    if stream := TransportStream.open(path):
        return discs.open_transport_stream(stream) or "another kind of video"
    if byte_stream.opening_types(path) is not None:
        return byte_stream.open_byte_stream(path)
    from mvrc._containers.tracks.samples import open_samples

    return open_samples(path)


def find_pair(first: Path, second: Path) -> CodedFile | None:
    """If one file has the base view and the other the dependent view, in either order."""
    for path in (first, second):
        _check_file(path)
    for base, dependent in ((first, second), (second, first)):
        if alone := TransportStream.open(dependent):
            with_base, program = TransportStream.open(base), alone.program()
            if with_base and program.base is None and program.dependent is not None:
                return discs.open_transport_streams(with_base, alone)
        elif byte_stream.are_pair(base, dependent):
            return byte_stream.open_byte_streams(base, dependent)
    return None


def open_tracks(path: Path, dependent: Path | None = None) -> CodedFile:
    found = find_pair(path, dependent) if dependent else find_tracks(path)
    if found is None:
        raise InputError(f"{path} and {dependent} are not the two views of an MVC pair; name one stream")
    if isinstance(found, str):
        raise InputError(f"{path} holds {found}, not H.264; name an MVC stream")
    return found
