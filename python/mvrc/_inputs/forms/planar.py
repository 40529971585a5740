"""Uncompressed input, read straight into arrays: raw YUV and YUV4MPEG2."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from fractions import Fraction
from io import BufferedReader
from itertools import chain, count
from pathlib import Path

import numpy as np

from mvrc._containers.pipe import Pipe
from mvrc._errors import InputError
from mvrc._inputs.sizes import check_picture_size
from mvrc._pictures import pixels
from mvrc._pictures.clip import Clip, frame_rate, rate_text, read_once
from mvrc._pictures.frames import Frame, FrameSet, VideoFormat
from mvrc._pictures.source import InputOptions
from mvrc._units import parse_fps

Y4M_MAGIC = b"YUV4MPEG2"
_MARKER = b"FRAME\n"
_MAX_LINE = 1 << 16
_SUBSAMPLING = {"420": (2, 2), "422": (1, 2), "444": (1, 1), "411": (1, 4)}  # down, across
_NAMED_SIZES = {"qcif": (176, 144), "cif": (352, 288), "4cif": (704, 576)}
_NAMED_SIZES |= {"720p": (1280, 720), "1080p": (1920, 1080), "2160p": (3840, 2160)}


@dataclass(frozen=True)
class _Layout:
    """How one frame's samples are stored."""

    width: int
    height: int
    chroma: str = "420"  # or "mono"
    depth: int = 8
    alpha: bool = False
    full_range: bool = False
    marked: bool = False  # each frame follows a FRAME line

    @property
    def grey(self) -> bool:
        return self.chroma == "mono"

    @property
    def pixel_format(self) -> str:
        return ("gray" if self.grey else f"yuv{self.chroma}p") + (f"{self.depth}le" if self.depth > 8 else "")

    @property
    def shapes(self) -> list[tuple[int, int]]:
        luma = self.height, self.width
        if self.grey:
            return [luma]
        down, across = _SUBSAMPLING[self.chroma]
        return [luma, *[(-(-self.height // down), -(-self.width // across))] * 2, *[luma] * self.alpha]

    @property
    def size(self) -> int:
        return sum(rows * columns for rows, columns in self.shapes) * (1 if self.depth == 8 else 2)

    def frames(
        self, name: str, file: BufferedReader | Pipe, depth: int, first: int = 0
    ) -> Iterator[FrameSet]:
        shapes, size = self.shapes, self.size
        for number in count(first):
            if self.marked and not _frame_line(name, file, number):
                return
            data = np.empty(size, np.uint8)
            filled = file.readinto(data.data)
            if not filled and not self.marked:
                return
            if filled < size:
                raise _cut_short(name, number)
            samples, planes = data if self.depth == 8 else data.view("<u2"), []
            for rows, columns in shapes[:3]:
                plane, samples = samples[: rows * columns].reshape(rows, columns), samples[rows * columns :]
                planes.append(pixels.to_depth(plane, self.depth, depth, full_range=self.full_range))
            if self.chroma == "411":
                planes[1:] = [plane.repeat(4, 1)[:, : self.width] for plane in planes[1:]]
            if self.grey:
                yield (pixels.grey_frame(planes[0]),)
            else:
                yield (pixels.to_limited_range(Frame(*planes)) if self.full_range else Frame(*planes),)


def _cut_short(name: str, number: int) -> InputError:
    return InputError(
        f"{name} is truncated inside frame {number}; use a whole copy, or --frames to stop before"
    )


def _frame_line(name: str, file: BufferedReader | Pipe, number: int) -> bool:
    line = file.readline(_MAX_LINE)
    if line and not (line.startswith((_MARKER, b"FRAME ")) and line.endswith(b"\n")):
        raise InputError(f"{name} is truncated or damaged (frame {number} has no marker); use an intact copy")
    return bool(line)


def _ratio(text: str) -> Fraction | None:
    top, bottom = map(int, text.split(":"))
    if min(top, bottom) < 0 or max(top, bottom) >= 2**31:
        raise ValueError(text)
    return Fraction(top, bottom) if top and bottom else None


def _y4m_header(name: str, line: bytes) -> tuple[_Layout, Fraction | None, Fraction, str]:
    """The layout, the frame rate, the sample aspect and the interlacing letter."""
    words = line.decode("latin-1").split()[1:]
    fields = {word[0]: word[1:] for word in words}
    extensions = dict(word[1:].upper().partition("=")[::2] for word in words if word[0] == "X")
    colour = fields.get("C") or extensions.get("YSCSS", "420").lower()
    match = re.fullmatch(r"(420|422|444|411|mono)(?:jpeg|mpeg2|paldv|(alpha)|p?(8|9|1[0-6]))?", colour)
    if not match:
        raise InputError(f"{name} has the unknown y4m colour space {colour[:20]!r}; write it as C420")
    try:
        width, height = int(fields["W"]), int(fields["H"])
        fps, aspect = _ratio(fields.get("F", "0:0")), _ratio(fields.get("A", "0:0"))
        if min(width, height) < 1 or not line.endswith(b"\n"):
            raise ValueError
    except (KeyError, ValueError):
        raise InputError(f"{name} has a truncated or damaged y4m header; use an intact copy") from None
    full_range = extensions.get("COLORRANGE", "FULL" if match[1] == "mono" else "") == "FULL"
    layout = _Layout(width, height, match[1], int(match[3] or 8), bool(match[2]), full_range, marked=True)
    return layout, fps, aspect or Fraction(1), fields.get("I", "p")


def _y4m_offsets(path: Path, layout: _Layout, start: int, enough: int | None) -> Sequence[int]:
    size, step = path.stat().st_size, len(_MARKER) + layout.size
    with path.open("rb") as file:
        regular = range(start, size, step)
        if regular and (size - start) % step == 0:
            file.seek(regular[-1])
            if file.read(len(_MARKER)) == _MARKER:
                return regular
        offsets: list[int] = []  # some FRAME lines have parameters, or the file is broken
        file.seek(start)
        while file.tell() < size:
            offset = file.tell()
            _frame_line(str(path), file, len(offsets))
            if file.seek(layout.size, 1) > size:
                if enough and len(offsets) >= enough:
                    break
                raise _cut_short(str(path), len(offsets))
            offsets.append(offset)
        return offsets


def _clip(
    source: Path | Pipe, layout: _Layout, offsets: Sequence[int], format: VideoFormat, notes: tuple[str, ...]
) -> Clip:
    depth = format.bit_depth
    notes += tuple(
        pixels.conversion_notes(layout.pixel_format, grey=layout.grey, full=layout.full_range, depth=depth)
    )
    name = _name(source)
    if isinstance(source, Pipe):
        frame_sets = layout.frames(name, source, depth)
        first = next(frame_sets, None)
        if first is None:
            raise InputError(f"{name} holds no frames; check what writes to it")
        reader = read_once(name, chain([first], frame_sets))
        return Clip(
            name=name,
            format=format,
            reader=reader,
            frames=None,
            rereadable=False,
            notes=notes,
            first=lambda: first,
        )
    if not offsets:
        raise InputError(f"{name} holds no frames; use a whole copy")

    def read(start: int, stop: int | None) -> Iterator[FrameSet]:
        with source.open("rb") as file:
            file.seek(offsets[start])
            frame_sets = layout.frames(name, file, depth, start)
            for number in range(len(offsets))[start:stop]:
                if (frame_set := next(frame_sets, None)) is None:
                    raise _cut_short(name, number)
                yield frame_set

    return Clip(name=name, format=format, reader=read, frames=len(offsets), paths=(source,), notes=notes)


def _name(source: Path | Pipe) -> str:
    return source.name if isinstance(source, Pipe) else str(source)


def open_y4m(source: Path | Pipe, options: InputOptions) -> Clip:
    name = _name(source)
    if isinstance(source, Pipe):
        line = source.readline(_MAX_LINE)
    else:
        with source.open("rb") as file:
            line = file.readline(_MAX_LINE)
    layout, stated, aspect, interlacing = _y4m_header(name, line)
    check_picture_size(name, layout.width, layout.height, options.layout)
    if interlacing == "m":
        raise InputError(f"{name} mixes interlaced and progressive frames; deinterlace it first")
    fps, notes = frame_rate(name, stated, options.fps)
    offsets = () if isinstance(source, Pipe) else _y4m_offsets(source, layout, len(line), options.frames)
    format = VideoFormat(
        layout.width,
        layout.height,
        fps,
        aspect,
        layout.full_range and layout.grey,
        bit_depth=options.kept.bit_depth(layout.depth),
    )
    clip = replace(_clip(source, layout, offsets, format, notes), speed=fps / (stated or fps))
    if interlacing in ("t", "b"):
        from mvrc._pictures.deinterlacing import deinterlace

        return deinterlace(clip, top_first=interlacing == "t")
    return clip


def _from_name(stem: str) -> tuple[tuple[int, int] | None, Fraction | None]:
    """The size and rate in names such as Kendo_1024x768_30, dance_1920x1080p50 and foreman_cif."""
    size, after = None, ""
    if match := re.search(r"(?<!\d)([1-9]\d{1,5})[x×]([1-9]\d{1,5})(?!\d)", stem):
        size, after = (int(match[1]), int(match[2])), stem[match.end() :]
    elif match := re.search(rf"(?<![a-z\d])({'|'.join(_NAMED_SIZES)})(?![a-z])", stem):
        size, after = _NAMED_SIZES[match[1]], f"_{stem[match.end() :].lstrip('_')}"
    number = r"(\d{1,3}(?:\.\d+)?)"
    if match := re.search(rf"(?<![\d.]){number}[ _-]?(?:fps|hz)", stem):
        return size, parse_fps(match[1], "the frame rate in the name")
    match = re.match(rf"[_ @p-]{number}(?![a-oq-z\d]|[_-]?bit)", after)
    # A small number is a camera's, and a large one a chroma format.
    return size, parse_fps(match[1], "the frame rate") if match and 10 <= float(match[1]) <= 240 else None


def open_raw(source: Path | Pipe, options: InputOptions) -> Clip:
    name = _name(source)
    stem = Path(name).stem.lower()
    size, stated = _from_name(stem)
    notes: tuple[str, ...] = ()
    if size and not options.raw_size:
        notes += (f"The size {size[0]}x{size[1]} is taken from the file name.",)
    if stated and not options.fps:
        notes += (f"The rate of {rate_text(stated)} is taken from the file name.",)
    size = options.raw_size or size
    if size is None:
        raise InputError(
            f"{name} is raw YUV, which does not say its size; give it, as in --raw-size 1024x768"
        )
    check_picture_size(name, *size, options.layout)
    words = re.sub(r"\d+[x×]\d+", "", stem)
    chroma = re.search(r"(?:yuv|[_ .-][pi]?)(400|420|422|444)(?![\dx])(?:p(10|12|16))?", words)
    depth = re.search(r"(?<!\d)(10|12|16)[_-]?b(?:its?|pp)?(?![a-z])", words)
    layout = _Layout(
        *size,
        chroma[1].replace("400", "mono") if chroma else "420",
        int((chroma and chroma[2]) or (depth and depth[1]) or 8),
    )
    length = 0 if isinstance(source, Pipe) else source.stat().st_size
    if length % layout.size:
        raise InputError(
            f"{name} has {length} bytes, which is no whole number of {size[0]}x{size[1]} "
            f"{layout.pixel_format} frames ({length / layout.size:.2f}); "
            "check --raw-size, and that the file is not truncated"
        )
    fps, rate_notes = frame_rate(name, options.fps or stated, None)
    format = VideoFormat(*size, fps, bit_depth=options.kept.bit_depth(layout.depth))
    return _clip(source, layout, range(0, length, layout.size), format, notes + rate_notes)
