"""Reference picture marking (8.2.5) and list construction (8.2.4, H.8.2), for short-term frames."""

from collections.abc import Iterable, Sequence

from mvrc._h264.syntax.bits import require
from mvrc._structure.plan import PictureId, ViewPlan

# modification_of_pic_nums_idc, and the abs_diff_…_minus1 that follows it
Modification = tuple[int, int]
SUBTRACT, ADD, LONG_TERM, END, SUBTRACT_VIEW, ADD_VIEW = range(6)


class Marking:
    """The frames that one view holds for reference. All views of a stream mark alike."""

    def __init__(self, capacity: int, frame_num_bits: int) -> None:
        self.capacity = capacity
        self.max_frame_num = 1 << frame_num_bits
        self.numbers: dict[int, int] = {}  # frame → its frame_num before wrapping; oldest first
        self.next_number = 0

    @property
    def frame_num(self) -> int:
        """That of the next picture."""
        return self.next_number % self.max_frame_num

    def reset(self) -> None:
        self.numbers.clear()
        self.next_number = 0

    def age(self, frame: int) -> int:
        """CurrPicNum − PicNum."""
        return self.next_number - self.numbers[frame]

    def store(self, frame: int, dropped: Sequence[int] | None) -> None:
        """Mark a frame, after dropping others by MMCO 1, or by the sliding window if `dropped` is None."""
        if dropped is None:
            dropped = list(self.numbers)[:1] if len(self.numbers) >= self.capacity else []
        for old in set(dropped):
            del self.numbers[old]
        self.numbers[frame] = self.next_number
        self.next_number += 1
        require(len(self.numbers) <= self.capacity, "more references are held than max_num_ref_frames")
        require(self.age(next(iter(self.numbers))) < self.max_frame_num, "a reference outlives frame_num")

    def commands(self, picks: Iterable[PictureId], frame: int, views: Sequence[int]) -> list[Modification]:
        """The modifications that put `picks` first. `views` are the list's inter-view references."""
        commands = []
        age, index = 0, -1
        for pick in picks:
            if pick.frame == frame:
                step = views.index(pick.view) - index
                index += step
                commands.append((ADD_VIEW, (step - 1) % len(views)))
            else:
                step = self.age(pick.frame) - age
                age += step
                # The same picture again is a whole turn of frame_num away.
                commands.append(
                    (SUBTRACT, (step - 1) % self.max_frame_num) if step >= 0 else (ADD, -step - 1)
                )
        return commands


def initial_lists(held: Sequence[int], frame: int, view: ViewPlan, count: int) -> list[list[PictureId]]:
    """The one list of a P picture or the two of a B picture, uncut. `held` is in coding order."""
    if count == 1:
        temporal = [list(reversed(held))]
    else:
        past = sorted((other for other in held if other < frame), reverse=True)
        future = sorted(other for other in held if other > frame)
        temporal = [past + future, future + past]
        if len(held) > 1 and not (past and future):  # equal lists: the second starts in the other order
            temporal[1][:2] = temporal[1][1::-1]
    return [
        [PictureId(other, view.view) for other in frames] + [PictureId(frame, other) for other in views]
        for frames, views in zip(temporal[:count], (view.list0, view.list1), strict=False)
    ]


def modified(initial: Sequence[PictureId], picks: Sequence[PictureId], size: int) -> tuple[PictureId, ...]:
    """A list after modification (8.2.4.3). It is shorter than `size` if entries are missing."""
    return (*picks, *[entry for entry in initial[:size] if entry not in picks])[:size]
