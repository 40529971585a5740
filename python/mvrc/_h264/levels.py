"""What each level allows (A.3, H.10.2), before a stream is coded and once it has been."""

from dataclasses import dataclass
from fractions import Fraction
from functools import lru_cache
from typing import NamedTuple

from mvrc._errors import InputError
from mvrc._h264.players import ANY_PLAYER, PlayerProfile
from mvrc._pictures.frames import MAX_VIEWS, VideoFormat

RATE_STEP_BITS, SIZE_STEP_BITS = 6, 4  # (E-71), (E-72)
VCL_FACTOR, NAL_FACTOR = 1250, 1500  # Table A-2: the unit of `rate` and `buffer`, in bits
MAX_REFERENCES = 6

_SMALL_PICTURE_MBS = 1620  # above this, H.10.2.1 w) limits the size of a slice
# The frames that a view needs for a mini-GOP of 16. Stereo takes no more: edge264 loses pictures in a large
# buffer unless the subset SPS states its size, and JM refuses a size above 8 there.
_FEW_FRAMES = 4


class Level(NamedTuple):
    """A row of Tables A-1 and A-4."""

    idc: int
    mb_rate: int
    frame_mbs: int
    dpb_mbs: int
    rate: int
    buffer: int
    vertical_mv: int
    min_cr: int
    slice_rate: int  # 0 for no limit

    @property
    def name(self) -> str:
        return "1b" if self.idc == 9 else f"{self.idc / 10:g}"

    @property
    def max_fps(self) -> int:
        return 300 if self.idc >= 60 else 172

    def dpb_pictures(self, macroblocks: int, views: int) -> int:
        """MaxDpbFrames, which counts the pictures of all views."""
        most = 16 * max(1, (views - 1).bit_length())
        return min(mvc_scale(views) * self.dpb_mbs // macroblocks, most)

    def mb_budget(self, macroblocks: int, fps: Fraction, *, first: bool) -> Fraction:
        """The macroblocks that one view has time for in a unit: MinCR and SliceRate are shares of this."""
        return (
            max(Fraction(macroblocks), Fraction(self.mb_rate, self.max_fps)) if first else self.mb_rate / fps
        )

    def format_faults(self, video: VideoFormat, views: int) -> list[str]:
        macroblocks = video.mb_width * video.mb_height
        faults = []
        if macroblocks > self.frame_mbs or max(video.mb_width, video.mb_height) ** 2 > 8 * self.frame_mbs:
            side = 16 * int((8 * self.frame_mbs) ** 0.5)
            faults.append(
                f"pictures of {video.width}x{video.height} exceed {self.frame_mbs} macroblocks "
                f"or {side} pixels a side"
            )
        most = min(Fraction(mvc_scale(views) * self.mb_rate, views * macroblocks), Fraction(self.max_fps))
        if video.fps > most:
            faults.append(f"{float(video.fps):g} frames a second exceed {float(most):.4g} for these views")
        return faults


LEVELS = (
    Level(10, 1_485, 99, 396, 64, 175, 64, 2, 0),
    Level(9, 1_485, 99, 396, 128, 350, 64, 2, 0),
    Level(11, 3_000, 396, 900, 192, 500, 128, 2, 0),
    Level(12, 6_000, 396, 2_376, 384, 1_000, 128, 2, 0),
    Level(13, 11_880, 396, 2_376, 768, 2_000, 128, 2, 0),
    Level(20, 11_880, 396, 2_376, 2_000, 2_000, 128, 2, 0),
    Level(21, 19_800, 792, 4_752, 4_000, 4_000, 256, 2, 0),
    Level(22, 20_250, 1_620, 8_100, 4_000, 4_000, 256, 2, 0),
    Level(30, 40_500, 1_620, 8_100, 10_000, 10_000, 256, 2, 22),
    Level(31, 108_000, 3_600, 18_000, 14_000, 14_000, 512, 4, 60),
    Level(32, 216_000, 5_120, 20_480, 20_000, 20_000, 512, 4, 60),
    Level(40, 245_760, 8_192, 32_768, 20_000, 25_000, 512, 4, 60),
    Level(41, 245_760, 8_192, 32_768, 50_000, 62_500, 512, 2, 24),
    Level(42, 522_240, 8_704, 34_816, 50_000, 62_500, 512, 2, 24),
    Level(50, 589_824, 22_080, 110_400, 135_000, 135_000, 512, 2, 24),
    Level(51, 983_040, 36_864, 184_320, 240_000, 240_000, 512, 2, 24),
    Level(52, 2_073_600, 36_864, 184_320, 240_000, 240_000, 512, 2, 24),
    Level(60, 4_177_920, 139_264, 696_320, 240_000, 240_000, 8_192, 2, 24),
    Level(61, 8_355_840, 139_264, 696_320, 480_000, 480_000, 8_192, 2, 24),
    Level(62, 16_711_680, 139_264, 696_320, 800_000, 800_000, 8_192, 2, 24),
)
LEVEL_BY_IDC = {level.idc: level for level in LEVELS}


@dataclass(frozen=True)
class LevelLimits:
    """What the encoder keeps to, so that the stream can meet `floor` or any level above it."""

    floor: Level
    room: int  # the frames of a view that the picture buffer holds, at the highest level aimed at
    stored_frames: int  # how many of those are used
    max_references: int
    slices: int  # slice i starts at macroblock row i·rows//slices
    max_vertical_mv: int  # pixels: components lie in [−max, max − ¼]
    max_picture_bytes: int | None  # of one view, by MinCR, where the level may not rise


def mvc_scale(views: int) -> int:
    return 2 if views > 1 else 1


def max_slice_mbs(level: Level, macroblocks: int, views: int) -> int:
    """High profile has no such limit, and its MVC extensions do."""
    return level.frame_mbs // 4 if views > 1 and macroblocks > _SMALL_PICTURE_MBS else macroblocks


@lru_cache(maxsize=64)
def check_limits(video: VideoFormat, views: int) -> Level:
    """The lowest level that can hold these pictures. Refuses what no level allows."""
    if not 1 <= views <= MAX_VIEWS:
        raise InputError(f"there are {views} views; give 1 to {MAX_VIEWS}")
    macroblocks = video.mb_width * video.mb_height
    lowest = 40 if macroblocks > _SMALL_PICTURE_MBS else 21
    faults = []
    for level in LEVELS:
        faults = level.format_faults(video, views)
        if level.dpb_pictures(macroblocks, views) < views * _FEW_FRAMES:
            faults.append(f"{views} views of {video.width}x{video.height} overfill the picture buffer")
        if level.idc >= lowest and not faults:
            return level
    raise InputError(
        f"{faults[0]}, the limit of H.264's highest level; scale down or use fewer views or frames a second"
    )


def plan_limits(
    format: VideoFormat, views: int, player: PlayerProfile = ANY_PLAYER, max_bitrate: float | None = None
) -> LevelLimits:
    """`max_bitrate` is the rate of the buffer that the stream will declare, if it has one."""
    macroblocks = format.mb_width * format.mb_height
    fixed = player.level_idc  # which holds each of the player's formats
    floor = LEVEL_BY_IDC[fixed] if fixed else check_limits(format, views)
    highest = NAL_FACTOR * (floor if fixed else LEVELS[-1]).rate
    if max_bitrate and max_bitrate > highest:
        raise InputError(f"the peak rate exceeds the level's {highest // 10**6} Mb/s; lower --maxrate")

    playable = floor.idc <= 42 and (max_bitrate or 0) <= VCL_FACTOR * LEVEL_BY_IDC[41].rate
    ceiling = LEVEL_BY_IDC[fixed or max(floor.idc, 41 if playable else 51)]
    room = ceiling.dpb_pictures(macroblocks, views) // views
    stored = _FEW_FRAMES if views == 2 else room

    slice_rows = max_slice_mbs(floor, macroblocks, views) // format.mb_width
    slices = -(-format.mb_height // slice_rows)
    budget = min(floor.mb_budget(macroblocks, format.fps, first=first) for first in (True, False))
    return LevelLimits(
        floor=floor,
        room=room,
        stored_frames=stored,
        # A strict pyramid's last B frames are no references, and need a place of their own.
        max_references=min(stored - player.strict_pyramid, MAX_REFERENCES),
        slices=min(max(slices, player.slices), format.mb_height),
        max_vertical_mv=min(floor.vertical_mv, 512),
        max_picture_bytes=384 * budget // player.min_cr if player.min_cr else None,
    )


def quantise_hrd(bits_per_second: float, size_bits: float) -> tuple[int, int]:
    """The nearest rate and size, not above these, that the syntax can state."""
    rate = int(bits_per_second) >> RATE_STEP_BITS << RATE_STEP_BITS
    size = int(size_bits) >> SIZE_STEP_BITS << SIZE_STEP_BITS
    top = LEVELS[-1]
    if not (0 < rate <= NAL_FACTOR * top.rate and 0 < size <= NAL_FACTOR * top.buffer):
        raise InputError(
            f"a buffer of {size_bits:.0f} bits at {bits_per_second:.0f} b/s cannot be declared; "
            f"give --maxrate and --bufsize from 64 to {NAL_FACTOR * top.rate // 10**6}M"
        )
    return rate, size
