"""What a rate controller sees and says. It gets plain data, never the encoder."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import ClassVar

import numpy as np
from numpy.typing import NDArray

from mvrc._structure.plan import PictureType

MAX_QP = 51


@dataclass(frozen=True, kw_only=True)
class Stream:
    """The encode that a controller is made for."""

    width: int
    height: int
    fps: float
    views: int
    frames: int | None  # of one view; None when the length is unknown
    keyint: int
    bframes: int
    bitrate: float | None = None  # bits a second, all views together
    qp: float | None = None  # --qp or --quality, where no rate is given
    options: Mapping[str, str] = field(default_factory=dict)  # --rc-option KEY=VALUE

    @property
    def mb_shape(self) -> tuple[int, int]:
        """Rows and columns of macroblocks: the shape of every per-macroblock array."""
        return (self.height + 15) // 16, (self.width + 15) // 16


@dataclass(frozen=True, kw_only=True, eq=False)
class Picture:
    """The picture to decide on. The views of one frame come together, base view first."""

    frame: int  # display order
    view: int
    type: PictureType
    key: bool  # of a key frame: intra in the base view, inter-view only in the others
    layer: int  # 0 for I and P frames, then the depth in the B hierarchy
    # The layer of each frame from this GOP's key to the next, in coding order; none if the structure adapts.
    gop_layers: tuple[int, ...]
    gop_position: int  # this frame's index in `gop_layers`
    luma: NDArray[np.uint8]  # the source picture; read-only
    index: int = 0  # in coding order, over all views
    overhead_bits: int = 0  # about what its headers will take, at any QP
    # By macroblock, if the controller sets `wants_lookahead`: the QP offsets that the lookahead proposes,
    qp_offsets: NDArray[np.float32] | None = None
    # and 6·log2(its prediction's cost) + 24, less that offset. Bits depend on this less the base QP.
    log_costs: NDArray[np.uint8] | None = None


@dataclass(frozen=True, kw_only=True, eq=False)
class MacroblockCosts:
    """Arrays of `Stream.mb_shape`, but for `prediction`, which has the luma plane's shape."""

    header_bits: NDArray[np.int32]
    texture_bits: NDArray[np.int32]
    qp: NDArray[np.int32]
    mad: NDArray[np.float64]
    mse: NDArray[np.float64]  # before deblocking
    prediction: NDArray[np.uint8]


@dataclass(frozen=True, kw_only=True, eq=False)
class Cost:
    """What a picture cost. The `bits` of all pictures add up to the stream's size."""

    header_bits: int  # modes and vectors, with the picture's share of the stream's headers
    texture_bits: int
    qp: float  # the mean over the macroblocks
    mad: float  # mean absolute luma prediction residual
    mse: float  # of the luma reconstruction
    macroblocks: MacroblockCosts | None = None  # if the controller sets `wants_macroblocks`

    @property
    def bits(self) -> int:
        return self.header_bits + self.texture_bits


@dataclass(frozen=True)
class Bits:
    """A bit target for one picture, which the encoder meets by feedback and by trying again."""

    target: float


@dataclass(frozen=True, kw_only=True, eq=False)
class MacroblockLayer:
    """JVT-G012's macroblock layer, run inside the encoder on the bits really spent.

    Each macroblock gets (bits left)·M²/Σ(M² of those left) − header_bits, and solves
    bits = M·(x1/Q + x2/Q²). Its QP stays within ±1 of the previous one's and ±`qp_range` of `qp`.
    """

    target_bits: float
    qp: int  # Qa, which the first macroblock takes
    complexity: NDArray[np.float64]  # M of each macroblock: its predicted MAD or MAPD
    x1: float  # the model of one macroblock
    x2: float
    header_bits: float  # expected of one macroblock
    qp_range: int = 3


@dataclass(frozen=True, kw_only=True, eq=False)
class QpPlan:
    """QPs that the encoder may bend. It limits each to 0 … `highest_qp`.

    With `expected_bits`, it keeps the picture's size within `bits` by shifting the QPs still to come.
    """

    qps: float | NDArray[np.float32]  # one, or one for each macroblock
    exact: bool = False  # no macroblock may keep its predecessor's QP to save bits
    highest_qp: float = MAX_QP  # up to 78: above 51 only λ rises, so that ever more is skipped
    expected_bits: NDArray[np.float32] | None = None  # of each macroblock
    bits: tuple[float, float] = (0, 0)  # the least and the most, headers included
    shifts: tuple[float, float] = (0, 0)  # how far down and up the QPs may be shifted


# A QP, a QP for each macroblock, a bit target, or a closed loop over the macroblocks.
Decision = float | NDArray[np.integer] | NDArray[np.floating] | Bits | MacroblockLayer | QpPlan

# Encodes at most so many of the next frames as the function decides, and throws the bytes away.
Trial = Callable[[Callable[[Picture], Decision], int], Sequence[tuple[Picture, Cost]]]


@dataclass(frozen=True, kw_only=True, eq=False)
class LookaheadWindow:
    """What is known of the pictures to come. Later windows show them again, with better offsets."""

    pictures: Sequence[Picture]  # in coding order: those in flight, then those to be chosen
    frames: int | None  # the clip's length, once it is known
    final: bool  # no other window follows
    trial: Trial  # from the next picture to be chosen, as far as the offsets are settled


class Controller:
    """Subclass this and define `choose`. Pictures are chosen in coding order, and reported in that order."""

    keyint: ClassVar[int | None] = None  # the structure to use where the user names none
    bframes: ClassVar[int | None] = None
    adaptive_structure: ClassVar[bool] = False  # key frames at cuts, and as many B frames as pay
    view_counts: ClassVar[tuple[int, ...] | None] = None  # those it is defined for; None for any
    needs_bitrate: ClassVar[bool] = False
    wants_macroblocks: ClassVar[bool] = False
    wants_lookahead: bool = False

    def __init__(self, stream: Stream) -> None:
        self.stream = stream

    def prepare(self, trial: Trial) -> None:
        """Called once before the first picture, with a trial of the first GOP and the next key frame."""

    def look_ahead(self, window: LookaheadWindow) -> None:
        """With `wants_lookahead`, called whenever the lookahead has moved on."""

    def expected_qp(self) -> float:
        """With `wants_lookahead`, the base QP that the offsets should be worked out for."""
        return 32.0 if self.stream.qp is None else self.stream.qp

    def must_wait(self, picture: Picture, in_flight: int) -> bool:
        """Whether the oldest of the pictures in flight must be reported before this one is chosen.

        Those are chosen and not yet reported. Threads code them side by side.
        """
        return True

    def choose(self, picture: Picture) -> Decision:
        raise NotImplementedError

    def must_recode(self, picture: Picture, cost: Cost) -> bool:
        """Whether to throw this result away, and have the picture and all in flight chosen again."""
        return False

    def must_hold(self, picture: Picture, cost: Cost) -> bool:
        """Whether this result, and with it all later ones, stays in flight until the last picture's is known.

        Then each is put to `must_recode` again. Until then they take memory, and `must_wait` counts none.
        """
        return False

    def report(self, picture: Picture, cost: Cost) -> None:
        """Learn what a picture cost."""

    def trace(self) -> Mapping[str, float]:
        """Figures to store in the report with the picture just reported, such as a buffer level."""
        return {}
