"""Every view of a range of frames, in display order. The views are decoded side by side, a thread each."""

from collections import deque
from collections.abc import Iterable, Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import ExitStack
from typing import NamedTuple, TypeVar

import numpy as np

from mvrc._h264.levels import LEVELS
from mvrc._h264.parsing.parameters import SequenceParameters
from mvrc._h264.parsing.slices import FRAME
from mvrc._h264.reading.components import AccessUnit, ViewComponent
from mvrc._h264.reading.grouping import LocatedUnit
from mvrc._h264.reading.index import Entry, FrameError, StreamIndex
from mvrc._h264.reading.marking import ABSENT
from mvrc._h264.reading.units import UnitParser
from mvrc._h264.reading.view_decoder import ViewDecoder
from mvrc._h264.syntax.bits import BitstreamError, Unsupported, require
from mvrc._pictures.frames import Frame
from mvrc._pictures.pixels import NEUTRAL

P = TypeVar("P")

_MAX_THREADS = 8
_FRAMES_AHEAD = 6  # lets the base view run on through a heavy picture of another
_MAX_WAITING = 17  # frames: what H.264 lets wait for output, and the one that they wait for


class EnteredTooLate(Exception):
    """A frame predicts from one before the tentative entry at which decoding began."""


class _StartedFrame(NamedTuple):
    frame: int
    sequences: list[SequenceParameters]
    views: list[Future[Frame]]


def coded_frames(units: Iterable[LocatedUnit[P]], parser: UnitParser) -> Iterator[list[AccessUnit]]:
    """The one access unit of each frame, or its two fields."""
    first_field: list[AccessUnit] = []
    for located in units:
        if (unit := parser.parse(located.nal_units)) is None:
            continue
        if first_field and not unit.second_field:
            yield first_field
        if unit.second_field or unit.header.structure == FRAME:
            yield [*first_field * unit.second_field, unit]
            first_field = []
        else:
            first_field = [unit]
    if first_field:
        yield first_field


def decode_frames(
    index: StreamIndex[P], entry: Entry[P], units: Iterable[LocatedUnit[P]], start: int, stop: int
) -> Iterator[tuple[Frame, ...]]:
    """The views of frames [start, stop), in coding order. `units` are those from `entry` on.

    The planes belong to the decoder, and must not be changed.
    """
    views = len(index.view_ids)
    most_waiting = min(_MAX_WAITING, 1 + 2 * LEVELS[-1].dpb_mbs // (views * index.sequences[0].macroblocks))
    decoders = [ViewDecoder() for _ in range(views)]
    with ExitStack() as stack:
        threads = [ThreadPoolExecutor(1, "mvrc-view") for _ in range(min(views, _MAX_THREADS))]
        for thread in threads:
            stack.callback(thread.shutdown, cancel_futures=True)

        def submit(frame: int, fields: list[AccessUnit]) -> _StartedFrame:
            futures: list[Future[Frame]] = []
            for view, decoder in enumerate(decoders):
                pictures = [unit.pictures[view] for unit in fields]
                thread = threads[view % len(threads)]
                futures.append(thread.submit(_decode, decoder, fields[0].index, pictures, tuple(futures)))
            return _StartedFrame(frame, [picture.sps for picture in fields[0].pictures], futures)

        jobs = (submit(*each) for each in _needed(index, entry, units, start, stop))
        waiting: dict[int, tuple[Frame, ...]] = {}
        shown = start
        for job in _ahead(jobs, _FRAMES_AHEAD if most_waiting > _FRAMES_AHEAD else 1):
            decoded = tuple(_cropped(_result(job, view), job.sequences[view]) for view in range(views))
            if start <= job.frame < stop:
                waiting[job.frame] = decoded
            if len(waiting) > most_waiting:
                raise FrameError(Unsupported("more reordering than any level allows"), job.frame)
            while shown in waiting:
                yield waiting.pop(shown)
                shown += 1


def _needed(
    index: StreamIndex[P], entry: Entry[P], units: Iterable[LocatedUnit[P]], start: int, stop: int
) -> Iterator[tuple[int, list[AccessUnit]]]:
    """The frames that are wanted and the references before them, each with its place in display order."""
    numbers = index.display.numbers
    parser, first = entry.parser.copy(), entry.parser.frames
    left = stop - start
    skipped: set[int] = set()  # the references since the entry that cannot be decoded from it
    try:
        for fields in coded_frames(units, parser):
            unit = fields[0]
            whole = unit.index < len(numbers) and all(len(f.pictures) == len(index.view_ids) for f in fields)
            require(whole, "the file changed while it was read")
            frame = int(numbers[unit.index])
            wanted = start <= frame < stop
            is_reference = any(picture.slices[0].is_reference for picture in unit.pictures)
            sources = _sources(fields)
            lacking = any(0 <= source < first or source in skipped for source in sources)
            if frame < 0 or (lacking and frame < numbers[first] and not wanted):
                skipped.add(unit.index)
            elif wanted or is_reference:
                if lacking and entry.tentative:
                    raise EnteredTooLate
                require(not (unit.unsure and (lacking or ABSENT in sources)), "it was cut at no key frame")
                yield frame, fields
            if not (left := left - wanted):
                return
        raise BitstreamError("the file changed while it was read")
    except BitstreamError as error:
        raise FrameError(error, index.frame_near(parser.frames - 1)) from error


def _sources(fields: Iterable[AccessUnit]) -> set[int]:
    return {entry.frame for unit in fields for picture in unit.pictures for entry in picture.sources}


def _ahead(jobs: Iterator[_StartedFrame], count: int) -> Iterator[_StartedFrame]:
    """Each job, once `count` more have been started."""
    started: deque[_StartedFrame] = deque()
    for job in jobs:
        started.append(job)
        if len(started) > count:
            yield started.popleft()
    yield from started


def _decode(
    decoder: ViewDecoder, index: int, pictures: Sequence[ViewComponent], earlier: Sequence[Future[Frame]]
) -> Frame:
    return decoder.decode(index, pictures, lambda view: earlier[view].result())


def _result(job: _StartedFrame, view: int) -> Frame:
    try:
        return job.views[view].result()
    except Unsupported as error:
        raise FrameError(error, job.frame) from error
    except BitstreamError as error:
        raise FrameError(BitstreamError(f"view {view} does not decode: {error}"), job.frame) from error


def _cropped(frame: Frame, sps: SequenceParameters) -> Frame:
    if sps.monochrome:  # FFmpeg leaves the chroma of some inter macroblocks unset
        grey = np.broadcast_to(np.uint8(NEUTRAL), frame.u.shape)
        frame = Frame(frame.y, grey, grey)
    (left, _, top, _), (width, height) = sps.crop, sps.size
    return Frame(
        *(
            plane[top // step :, left // step :][: -(-height // step), : -(-width // step)]
            for plane, step in zip(frame, (1, 2, 2), strict=True)
        )
    )
