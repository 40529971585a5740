"""What each file name extension stands for."""

from pathlib import Path

BASE_SUFFIXES = (".264", ".avc", ".h264")
DEPENDENT_SUFFIX = ".mvc"  # of a Blu-ray pair; without --bluray it is one more name for a raw stream
INTERLEAVED_SUFFIX = ".ssif"  # a disc's two transport streams, in turns
MUXERS = {".mkv": "matroska", ".mk3d": "matroska", ".mp4": "mp4", ".m4v": "mp4"}
_IMAGES = {".png", ".jpg", ".jpeg", ".tif", ".tiff", ".bmp", ".webp", ".tga", ".dpx", ".exr", ".qoi"}
_IMAGES |= {".ppm", ".pgm", ".pbm", ".pnm", ".pam", ".jp2", ".j2k"}


def is_image(path: Path) -> bool:
    return path.suffix.lower() in _IMAGES and not path.name.startswith(".") and path.is_file()
