"""MVC streams as input: mvrc's own are decoded, and other encoders' are refused."""

from dataclasses import replace
from pathlib import Path

from mvrc._containers import records
from mvrc._containers.carry import companions_of
from mvrc._containers.reader import stream_files
from mvrc._errors import InputError
from mvrc._h264.syntax import nal
from mvrc._inputs.mvc.stream import identify, open_stream
from mvrc._pictures.clip import Clip, Packing, frame_rate, sync_obstacle
from mvrc._pictures.source import InputOptions


def foreign_mvc(name: str) -> InputError:
    return InputError(
        f"{name} is an MVC stream, and mvrc decodes only its own, from whole files; "
        "decode another encoder's with an MVC decoder such as JM, to one file for each view"
    )


def has_second_view(packet: bytes, extradata: bytes) -> bool:
    try:
        units = records.split_sample(packet, records.read_records(extradata)[1])
        return any(nal.nal_type(unit) in (nal.SUBSET_SPS, nal.VIEW_SLICE) for unit in units)
    except ValueError:  # the decoder reports the damage
        return False


def open_mvc(path: Path, options: InputOptions) -> Clip | None:
    """None for video that is neither MVC nor mvrc's."""
    paths = stream_files(path)
    kind = identify(path)
    if kind == "other":
        return None
    if kind == "foreign-mvc":
        raise foreign_mvc(str(path))
    stream = open_stream(path)
    fps, notes = frame_rate(str(path), stream.format.fps, options.fps)
    obstacle = sync_obstacle(stream.frames, stream.format.fps, fps)
    return Clip(
        name=str(path),
        format=replace(stream.format, fps=fps),
        reader=stream.read,
        frames=stream.frames,
        views=stream.views,
        paths=paths,
        notes=notes,
        companions=tuple(replace(each, obstacle=obstacle) for each in companions_of(path)),
        tag=Packing("mono") if stream.views == 1 else None,
    )
