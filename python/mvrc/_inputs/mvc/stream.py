"""Every view of an mvrc stream, in display order."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import islice
from pathlib import Path

from mvrc._containers.reader import read_nal_units
from mvrc._h264.reading.scan import Scan, identify_units, refusing_damage
from mvrc._h264.reading.view_decoder import ViewDecoder
from mvrc._pictures.frames import Frame, VideoFormat


def identify(path: Path) -> str:
    return identify_units(read_nal_units(Path(path)))


@dataclass(frozen=True)
class OpenStream:
    path: Path
    format: VideoFormat
    views: int
    frames: int
    keys: tuple[int, ...] = (0,)  # the frames that decoding can start from

    def read(self, start: int = 0, stop: int | None = None) -> Iterator[tuple[Frame, ...]]:
        """The views of each instant in [start, stop), left to right."""
        key = max(frame for frame in self.keys if frame <= start)
        return islice(self._instants(key), start - key, None if stop is None else max(stop - key, 0))

    def _instants(self, key: int) -> Iterator[tuple[Frame, ...]]:
        with refusing_damage(self.path):
            scan = Scan(self.path, read_nal_units(self.path))
            video = scan.sequences.sps[0].format
            decoders = [
                ViewDecoder(video, scan.sequences.pps[plan.view > 0]) for plan in scan.sequences.views
            ]
            waiting: dict[int, tuple[Frame, ...]] = {}
            shown = key
            for _, unit, _ in scan.units():
                scan.require_unchanged()
                if unit.frame < key:
                    continue
                views: dict[int, Frame] = {}
                for decoder, picture in zip(decoders, unit.pictures, strict=True):
                    views[picture.view] = decoder.decode(unit, picture, views)
                waiting[unit.frame] = tuple(_cropped(views[view], video) for view in sorted(views))
                while shown in waiting:
                    yield waiting.pop(shown)
                    shown += 1


def _cropped(frame: Frame, video: VideoFormat) -> Frame:
    """A copy, since FFmpeg still predicts from the original."""
    return Frame(
        *(
            plane[: video.height // step, : video.width // step].copy()
            for plane, step in zip(frame, (1, 2, 2), strict=True)
        )
    )


def open_stream(path: Path) -> OpenStream:
    """Check every header and seal, so that a foreign, cut or damaged stream gives no picture at all."""
    path = Path(path)
    with refusing_damage(path):
        scan = Scan(path, read_nal_units(path))
        frames, keys = 0, []
        for unit in scan.units():
            frames += 1
            keys += [unit.parsed.frame] if unit.key else []
        scan.require_unchanged()
    return OpenStream(path, scan.sequences.sps[0].format, len(scan.sequences.views), frames, tuple(keys))
