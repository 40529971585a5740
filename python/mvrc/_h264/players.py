"""What a kind of player asks of a stream beyond H.264. The defaults ask nothing."""

import math
from dataclasses import dataclass
from fractions import Fraction


@dataclass(frozen=True, kw_only=True)
class PlayerProfile:
    name: str = "H.264"
    level_idc: int | None = None
    formats: tuple[tuple[int, int, str], ...] = ()  # width, height and frame rate
    rate: float = math.inf  # bits a second, and the buffer's bits, of all views together
    buffer: float = math.inf
    view_rate: float = math.inf  # and of one view
    view_buffer: float = math.inf
    delay_seconds: float = math.inf  # the longest that a bit may wait in a buffer
    gop_seconds: int | None = None  # the longest GOP; mvrc then closes each
    bframes: int | None = None
    strict_pyramid: bool = False  # see Shape.strict
    inter_view_b: bool = True  # B pictures may predict from another view
    slices: int = 1
    min_cr: int | None = None
    # Delimiters, pic_struct, stated picture types and counts, and no prefix NAL units: a disc's framing.
    disc_syntax: bool = False

    def gop_frames(self, fps: Fraction) -> int | None:
        return self.gop_seconds and round(self.gop_seconds * fps)

    def view_share(self, rate: int, size: int) -> tuple[int, int]:
        """The rate and size of one view's buffer, within those of all views."""
        return int(min(rate, self.view_rate)), int(min(size, self.view_buffer))


ANY_PLAYER = PlayerProfile()
BLURAY = PlayerProfile(
    name="Blu-ray 3D",
    level_idc=41,
    formats=((1920, 1080, "24000/1001"), (1280, 720, "50"), (1280, 720, "60000/1001")),
    rate=60e6,
    buffer=60e6,
    view_rate=40e6,
    view_buffer=30e6,
    delay_seconds=1,
    gop_seconds=1,
    bframes=3,
    strict_pyramid=True,
    inter_view_b=False,
    slices=6,
    min_cr=4,
    disc_syntax=True,
)
