"""Writing views as YUV4MPEG2 files."""

from collections.abc import Iterable
from contextlib import ExitStack
from pathlib import Path
from types import TracebackType
from typing import BinaryIO, Self

import numpy as np

from mvrc._errors import InputError
from mvrc._files import atomic_files, check_output
from mvrc._pictures.frames import Frame, VideoFormat


def header(format: VideoFormat, top_first: bool | None = None) -> bytes:
    """`top_first` is None for progressive frames."""
    scan = {None: "p", True: "t", False: "b"}[top_first]
    fps, aspect = format.fps, format.sample_aspect
    return (
        f"YUV4MPEG2 W{format.width} H{format.height} F{fps.numerator}:{fps.denominator} I{scan} "
        f"A{aspect.numerator}:{aspect.denominator} C420{'mpeg2' if format.bit_depth == 8 else 'p10'} "
        f"XCOLORRANGE={'FULL' if format.full_range else 'LIMITED'}\n"
    ).encode()


def write_frame(file: BinaryIO, frame: Frame) -> None:
    file.write(b"FRAME\n")
    for plane in frame:
        file.write(np.ascontiguousarray(plane).data)


class ViewWriter:
    """Writes FOLDER/view0.y4m and onward, which appear only once all of them are whole."""

    def __init__(
        self,
        folder: Path,
        format: VideoFormat,
        views: int,
        *,
        inputs: Iterable[Path] = (),
        overwrite: bool = False,
        top_first: bool | None = None,
    ) -> None:
        folder, inputs = Path(folder), list(inputs)
        if folder.exists() and not folder.is_dir():
            raise InputError(f"{folder} is a file; name a folder to write the views to")
        self.paths = [folder / f"view{view}.y4m" for view in range(views)]
        for path in self.paths:
            check_output(path, inputs=inputs, overwrite=overwrite)
        self._header = header(format, top_first)
        self._files: list[BinaryIO] = []
        self._cleanup = ExitStack()

    def __enter__(self) -> Self:
        with ExitStack() as stack:
            self._files = stack.enter_context(atomic_files(self.paths))
            for file in self._files:
                file.write(self._header)
            self._cleanup = stack.pop_all()
        return self

    def write(self, frames: tuple[Frame, ...]) -> None:
        for file, frame in zip(self._files, frames, strict=True):
            write_frame(file, frame)

    def rewind(self) -> None:
        """Forgets the frames written so far."""
        for file in self._files:
            file.truncate(file.seek(len(self._header)))

    def __exit__(
        self, kind: type[BaseException] | None, error: BaseException | None, trace: TracebackType | None
    ) -> None:
        self._cleanup.__exit__(kind, error, trace)
