"""A title converted in chunks, each by an encoder of its own, and then joined.

At a constant quality, the encoders' headers depend on the settings alone, so the chunks make one stream. At a
rate they do not, since the level follows the rate.

A spool holds one chunk: `_FRAME` and the data for each frame, in coding order.
"""

import hashlib
import struct
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from itertools import chain
from pathlib import Path

from mvrc._converting.encoder import CodedFrame
from mvrc._converting.passes import Converted, encoded, outcome
from mvrc._converting.plan import Conversion
from mvrc._converting.writing import write_coded
from mvrc._files import atomic_output

_FRAME = struct.Struct("<I?I")  # its number in the title, whether it is a key frame, and its length


def can_be_cut(conversion: Conversion) -> bool:
    return conversion.muxer is not None and conversion.coding.bitrate is None


def headers_digest(conversion: Conversion) -> str:
    """Chunks can be joined only if they agree in this. Another version of an encoder may change it."""
    stream = encoded(conversion, conversion.coding, ())
    return hashlib.sha256(b"".join([stream.headers, *stream.records.values()])).hexdigest()


def code_chunk(
    conversion: Conversion, start: int, stop: int, spool: Path, on_frame: Callable[[object], None]
) -> None:
    coding = replace(conversion.coding, first_frame=start)
    with spool.open("wb") as file:
        for frame in encoded(conversion, coding, conversion.source.read(start, stop)).frames:
            file.write(_FRAME.pack(frame.frame, frame.key, len(frame.data)) + frame.data)
            on_frame(frame)


def _spooled(spool: Path) -> Iterator[CodedFrame]:
    with spool.open("rb") as file:
        while header := file.read(_FRAME.size):
            frame, key, length = _FRAME.unpack(header)
            yield CodedFrame(frame, key, file.read(length))


def join_spools(conversion: Conversion, spools: Sequence[Path], started: float) -> Converted:
    frames = conversion.source.frames
    assert frames
    spooled = chain.from_iterable(map(_spooled, spools))
    stream = encoded(conversion, conversion.coding, ())._replace(frames=spooled)
    with atomic_output(conversion.output) as scratch:
        size = write_coded(scratch, conversion, stream)
    return outcome(conversion, frames, float(8 * size * conversion.format.fps / frames), started)
