"""What the encoder asks of its input, whatever form that has."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from fractions import Fraction
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, NamedTuple, Protocol

from mvrc._options import Option, Options, choice, switch, whole
from mvrc._units import parse_crop, parse_fps, parse_offset, parse_scale, parse_size, parse_time

if TYPE_CHECKING:  # `--help` imports this module, and must not wait for NumPy
    from mvrc._pictures.frames import Frame, VideoFormat

_LAYOUTS = ("sbs", "half-sbs", "tb", "half-tb", "alternate", "mono")


class Kept(NamedTuple):
    """What an output can hold beyond 8-bit SDR."""

    depth: bool = False
    hdr: bool = False

    def bit_depth(self, stored: int) -> int:
        return 10 if self.depth and stored > 8 else 8


EIGHT_BITS = Kept()


@dataclass(frozen=True, kw_only=True)
class InputOptions(Options):
    """Every command that reads views takes all of these."""

    heading = "Reading the input"

    layout: Annotated[
        str | None, choice(_LAYOUTS, "How one input holds its views.", "from its tags or its name")
    ] = None
    swap_views: Annotated[bool, switch("The input has the right eye first.")] = False
    raw_size: Annotated[
        tuple[int, int] | None, Option("WxH", parse_size, "The picture size of raw YUV input.")
    ] = None
    fps: Annotated[Fraction | None, Option("R", parse_fps, "The frame rate, such as 25 or 30000/1001.")] = (
        None
    )
    offset: Annotated[
        tuple[int, ...] | str | None,
        Option(
            "FRAMES|auto",
            parse_offset,
            "How many frames later the second view's camera started; negative if earlier.",
        ),
    ] = None
    start: Annotated[Fraction | None, Option("TIME", parse_time, "Begin here, such as 90 or 1:30.5.")] = None
    frames: Annotated[int | None, whole(1, 2**31, "Use only the first N frames.")] = None
    crop: Annotated[
        tuple[int, ...] | str | None,
        Option("W:H:X:Y|auto", parse_crop, "Keep this part of each view; auto cuts off black bars."),
    ] = None
    scale: Annotated[
        tuple[int, int] | None,
        Option("WxH", parse_scale, "The size of each view after any crop; a side of -1 follows the other."),
    ] = None

    @property
    def kept(self) -> Kept:
        return EIGHT_BITS


@dataclass(frozen=True)
class Stretch:
    """A part of a joined recording, in which its clock runs on. Times are seconds on that clock."""

    position: int  # the byte at which its video begins
    start: Fraction
    end: Fraction
    shift: Fraction  # added to its times, it follows the stretch before


@dataclass(frozen=True)
class Companion:
    """An input that may hold sound, subtitles, chapters or tags, and where the pictures lie on its clock."""

    path: Path
    start: Fraction  # seconds
    stop: Fraction | None = None  # set where only part of the video is used
    obstacle: str | None = None  # why its tracks cannot be carried over
    stretches: tuple[Stretch, ...] = ()  # where the clock jumps; `start` and `stop` are then shifted times


class Source(Protocol):
    @property
    def format(self) -> "VideoFormat": ...

    @property
    def views(self) -> int: ...

    @property
    def frames(self) -> int | None:
        """How many frames of each view `read` gives, or None for a pipe or an iterator."""

    @property
    def rereadable(self) -> bool:
        """Whether `read` may be called more than once."""

    @property
    def seeks(self) -> bool:
        """Whether `read` finds its start without decoding all that comes before."""

    @property
    def lead_in(self) -> float:
        """About how many frames it then decodes before the first that it gives."""

    @property
    def paths(self) -> Sequence[Path]:
        """Every file that is read, so that no output replaces one."""

    @property
    def notes(self) -> Sequence[str]:
        """What was inferred or converted, a sentence each, for the user."""

    @property
    def warnings(self) -> Sequence[str]:
        """What seems wrong with the input, and how to mend it."""

    @property
    def companions(self) -> Sequence[Companion]: ...

    def read(self, start: int = 0, stop: int | None = None) -> Iterator[tuple["Frame", ...]]:
        """The frames numbered [start, stop), left to right. Frames are never changed later."""
