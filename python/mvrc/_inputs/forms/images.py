"""Sequences of image files: folders, globs and %06d patterns."""

import re
from collections import defaultdict
from collections.abc import Iterator, Sequence
from pathlib import Path

import av

from mvrc._containers.ffmpeg import STRICT_DECODING, damaged, open_container, reading
from mvrc._containers.patterns import natural_key
from mvrc._containers.suffixes import is_image
from mvrc._errors import InputError
from mvrc._inputs.forms.track import Track
from mvrc._pictures.clip import Clip, frame_rate
from mvrc._pictures.frames import FrameSet
from mvrc._pictures.normalising import Converter
from mvrc._pictures.source import InputOptions


def _series(name: str, paths: Sequence[Path]) -> tuple[list[Path], tuple[str, ...]]:
    """The images that are named alike but for their numbers, without the strays among them."""
    images = sorted(filter(is_image, paths), key=natural_key)
    groups = defaultdict(list)
    for path in images:
        groups[path.parent, re.sub(r"\d+", "#", path.name.lower()).replace(".jpeg", ".jpg")].append(path)
    ranked = sorted(groups.values(), key=lambda group: (len(group), bool(re.search(r"\d", group[0].stem))))
    series = ranked[-1]
    if len(series) == 1 and not re.search(r"\d", series[0].stem):  # nothing is numbered
        series = [path for path in images if path.suffix == series[0].suffix]
    elif len(ranked) > 1 and len(ranked[-2]) > max(1, len(series) // 2):
        raise InputError(
            f"{name} holds several image sequences, such as {ranked[-2][0]} and {series[0]}; "
            "give a quoted pattern for each view, such as 'left_*.png'"
        )
    strays = sorted(set(images) - set(series), key=natural_key)
    if not strays:
        return series, ()
    listed = ", ".join(path.name for path in strays[:3]) + (" and more" if len(strays) > 3 else "")
    return series, (f"{name}: images that are not named like the sequence are left out: {listed}.",)


def _numbering_notes(name: str, series: Sequence[Path]) -> tuple[str, ...]:
    numbers = [[int(digits) for digits in re.findall(r"\d+", path.stem)] for path in series]
    varying = [column for column in zip(*numbers, strict=False) if len(set(column)) > 1]
    if len(varying) > 1 and any(len(set(column)) == 2 and len(series) > 3 for column in varying):
        both = [column for column in varying if len(set(column)) == 2]
        if all(2 * column.count(column[0]) == len(series) for column in both) and all(
            len(set(column)) < len(series) for column in varying
        ):
            raise InputError(
                f"{name} seems to hold two cameras' images, such as {series[0].name} and {series[-1].name}; "
                "give a quoted pattern for each view, such as 'cam0_*.png'"
            )
    if len(varying) == 1:
        missing = varying[0][-1] - varying[0][0] + 1 - len(series)
        if 0 < missing < len(series) - 1:  # wider spacing is a time stamp or a step
            return (f"{name}: the numbering skips {missing} frames; the images are used as they come.",)
    return ()


def _decode(path: Path, codec_name: str) -> av.VideoFrame:
    try:
        data = path.read_bytes()
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}; check the path") from error
    codec = av.CodecContext.create(codec_name, "r")
    codec.options, codec.thread_count = dict(STRICT_DECODING), 1
    if codec_name == "tiff":  # whose strict mode refuses every tag that it does not know
        del codec.options["err_detect"]
    assert isinstance(codec, av.VideoCodecContext)
    with reading(str(path)):
        frames = [*codec.decode(av.Packet(data)), *codec.decode(None)] if data else []
    if not frames or frames[0].is_corrupt:
        raise damaged(str(path), "the image does not decode")
    return frames[0]


def open_images(name: str, paths: Sequence[Path], options: InputOptions) -> Clip:
    series, notes = _series(name, paths)
    notes += _numbering_notes(name, series)
    with open_container(series[0]) as container:
        track = Track(str(series[0]), container)
        track.check_size(options.layout)
        codec_name = track.stream.codec_context.name
    first = _decode(series[0], codec_name)
    fps, rate_notes = frame_rate(name, None, options.fps)
    converter = Converter(name, first, fps, kept=options.kept)

    def read(start: int, stop: int | None) -> Iterator[FrameSet]:
        convert = Converter(name, first, fps, kept=options.kept)
        return ((convert(_decode(path, codec_name), str(path)),) for path in series[start:stop])

    return Clip(
        name=name,
        format=converter.format,
        reader=read,
        frames=len(series),
        paths=tuple(series),
        notes=notes + rate_notes + converter.notes,
    )
