"""JVT-G012's GOP budget and virtual buffer, for one view or for a stereo pair.

Equation numbers are those of the united-buffer paper (Liao et al.).
"""

BETA = 0.5
GAMMA = 0.75
BUFFER_SECONDS = 2.048
_EMPTY = 0.1  # of one frame's bits


class Budget:
    def __init__(self, bitrate: float, fps: float, frames: int | None) -> None:
        self.bitrate = bitrate  # u
        self.frame_bits = self._nominal_frame_bits = bitrate / fps  # u/F
        self.frames_left = frames
        self.remaining = 0.0  # R
        self.leftover = 0.0  # R when the last GOP ended
        self.buffer = 0.0  # V, or CB
        self.level = 0.0  # S, or TB
        self.first_fall = 0.0  # one of the equal steps in which S reaches 0
        self._ungranted = self.frame_bits * (frames or 0)

    def open_gop(self, length: int, *, keys_left: int = 0, key_bits: float = 0.0) -> None:
        """R += N·u/F, which is exact while the rest of the clip is a whole number of GOPs.

        A GOP that is cut short could not pay for its key picture. So where the length is known, every
        key picture is granted `key_bits` and the other pictures share the rest evenly.
        """
        grant = length * self._nominal_frame_bits
        if self.frames_left and 0 < keys_left < self.frames_left:
            key_bits = min(key_bits, 0.95 * self._ungranted / keys_left)
            inter_bits = (self._ungranted - keys_left * key_bits) / (self.frames_left - keys_left)
            grant = max(key_bits + (length - 1) * inter_bits, 1.0)
        elif self.frames_left:
            grant = max(self._ungranted * length / self.frames_left, 1.0)
        self._ungranted -= grant
        self.frame_bits = grant / length
        self.leftover = self.remaining
        self.remaining += grant

    def spend(self, bits: int) -> None:
        self.remaining -= bits  # (2), (7)
        self.buffer += bits

    def end_frame(self) -> None:
        self.buffer -= self.frame_bits
        if self.frames_left:
            self.frames_left -= 1

    def set_level(self, left: int) -> None:
        """Start the target level at the buffer's, with `left` frames in which to fall to 0."""
        self.level = self.buffer
        self.first_fall = self.buffer / left

    def next_target(
        self, left: int, *, weight: float = 1.0, importance: float = 1.0, pace: float | None = None
    ) -> float:
        """The bits for the next of the GOP's `left` frames. Moves the target level on.

        `weight` is the frame's complexity over the mean of those left, and 1 without B pictures.
        `importance` and `pace` are the factors that (18) and (19) add.
        """
        from_budget = self.remaining / left * weight * importance  # (3), (8), (18)
        self.level -= weight * (self.level / left if pace is None else self.first_fall * pace)  # (9), (19)
        from_buffer = weight * self.frame_bits + GAMMA * (self.level - self.buffer)  # (4), (10)
        self.level += (weight - 1) * self.frame_bits
        target = BETA * from_budget + (1 - BETA) * max(0.0, from_buffer)  # (5), (11)
        lowest = self.frame_bits - self.buffer  # Lo: any less would leave the channel idle
        highest = 0.9 * (BUFFER_SECONDS * self.bitrate - self.buffer)  # 0.9U
        return min(max(target, lowest), highest)

    def leftover_in_qp(self) -> float:
        """8·T_r(i−1, N)/T_r(i, 0) of the key QP equations; a debt beyond the whole GOP counts as −8."""
        return 8 * self.leftover / max(self.remaining, -self.leftover, 1.0)

    def tracking(self) -> dict[str, float]:
        """How well the buffer follows its target. η of (22) is singular at an empty buffer."""
        figures = {"target_buffer": self.level, "buffer_error": (self.buffer - self.level) / self.frame_bits}
        if self.buffer >= _EMPTY * self.frame_bits:
            figures["eta"] = self.level / self.buffer
        return figures
