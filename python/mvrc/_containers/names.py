"""What each file name extension stands for."""

BASE_SUFFIXES = (".264", ".avc", ".h264")
DEPENDENT_SUFFIX = ".mvc"  # of a Blu-ray pair; without --bluray it is one more name for a raw stream
MUXERS = {".mkv": "matroska", ".mk3d": "matroska", ".mp4": "mp4", ".m4v": "mp4"}
