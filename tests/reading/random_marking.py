"""Random but lawful marking commands (7.4.3.3) and list modifications (7.4.3.1, H.7.4.3.1.1)."""

from mvrc._h264.parsing.slices import (
    BOTTOM,
    CURRENT_LONG,
    DROP_LONG,
    DROP_SHORT,
    FRAME,
    LIMIT_LONG,
    MAKE_LONG,
    TOP,
)
from mvrc._h264.syntax.references import ADD, ADD_VIEW, LONG_TERM, SUBTRACT, SUBTRACT_VIEW


class Addressing:
    """How one picture names the frames that are held."""

    def __init__(self, frames, structure, frame_num, frame_num_bits):
        self.frames, self.structure = frames, structure
        self._frame_num, self.turn = frame_num, 1 << frame_num_bits

    def age(self, frame):
        return (self._frame_num - frame.frame_num) % self.turn

    def parts(self, marked):
        if self.structure == FRAME:
            return [FRAME] * (marked == FRAME)
        return [parity for parity in (TOP, BOTTOM) if marked & parity]

    def distance(self, frame, part):
        """CurrPicNum − PicNum."""
        return self.age(frame) if part == FRAME else 2 * self.age(frame) + (part != self.structure)

    def long_number(self, frame, part):
        return frame.long_index if part == FRAME else 2 * frame.long_index + (part == self.structure)

    def dropping(self, frame):
        short = [(DROP_SHORT, self.distance(frame, part) - 1) for part in self.parts(frame.short)]
        return short + [(DROP_LONG, self.long_number(frame, part)) for part in self.parts(frame.long)]

    def entries(self):
        """Of an initial list, in any order."""
        return [(frame, part) for frame in self.frames for part in self.parts(frame.short | frame.long)]

    def modifications(self, rng, picks, views):
        """A pick is a frame with its part, or an index among the `views` inter-view references."""
        commands, distance, view = [], 0, -1
        turn = self.turn * (1 if self.structure == FRAME else 2)
        for pick in picks:
            if isinstance(pick, int):
                up = view < 0 or rng.random() < 0.5
                step = pick - view if up else view - pick
                commands.append((ADD_VIEW if up else SUBTRACT_VIEW, (step - 1) % views))
                view = pick
            elif pick[0].long:
                commands.append((LONG_TERM, self.long_number(*pick)))
            else:
                step, distance = self.distance(*pick) - distance, self.distance(*pick)
                commands.append((SUBTRACT, (step - 1) % turn) if step >= 0 else (ADD, -step - 1))
        return commands


def first_commands(rng, held, capacity, *, long_term):
    """Of a frame or a first field. None is the sliding window."""
    frames, commands = list(held.frames), []

    def drop(frame):
        frames.remove(frame)
        commands.extend(held.dropping(frame))

    for frame in [frame for frame in frames if frame.short and held.age(frame) > held.turn - 7]:
        drop(frame)
    if frames and rng.random() < 0.2:
        drop(rng.choice(frames))
    if long_term and rng.random() < 0.4:
        limit = rng.randint(1, capacity - 1)  # which leaves a short-term frame for the window to drop
        commands.append((LIMIT_LONG, limit))
        frames = [frame for frame in frames if not frame.long or frame.long_index < limit]
        index = rng.randrange(limit)
        frames = [frame for frame in frames if not frame.long or frame.long_index != index]
        if (real := [frame for frame in frames if frame.short and frame.index >= 0]) and rng.random() < 0.5:
            frame = rng.choice(real)
            commands += [(MAKE_LONG, held.distance(frame, p) - 1, index) for p in held.parts(frame.short)]
        else:
            if len(frames) >= capacity:
                drop(rng.choice(frames))
            return [*commands, (CURRENT_LONG, index)]
    if commands and len(frames) >= capacity:
        return None if commands[-1][0] == MAKE_LONG else commands + held.dropping(rng.choice(frames))
    return commands or None
