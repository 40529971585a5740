"""One view's frame_num and picture order count (8.2.1), from picture to picture."""

from dataclasses import dataclass

from mvrc._h264.parsing.parameters import SequenceParameters
from mvrc._h264.parsing.slices import BOTTOM, FRAME, Slice

Counts = tuple[int, int]  # of the top and the bottom field; a field picture has its own twice


@dataclass(slots=True)
class PictureOrder:
    """Counts run on across a DROP_ALL command, which keeps every distance that prediction uses."""

    reference_frame_num: int = 0  # PrevRefFrameNum
    _frame_num: int = 0
    _frame_num_offset: int = 0
    _reference_count: int = 0  # prevPicOrderCntMsb + prevPicOrderCntLsb
    _origin: int = 0

    def restart(self, header: Slice) -> None:
        """At a picture that follows nothing."""
        self.reference_frame_num = self._frame_num = header.frame_num
        self._frame_num_offset = self._origin = 0
        self._reference_count = 0 if header.idr_pic_id is not None else header.poc_lsb

    def gap(self, header: Slice) -> int:
        """How many values of frame_num are skipped before this picture."""
        step = (header.frame_num - self.reference_frame_num) % (1 << header.sps.frame_num_bits)
        return max(step - 1, 0)

    def skip(self, sps: SequenceParameters, frames: int) -> Counts | None:
        """Step over missing reference frames. Returns the counts of the last, if they can be inferred."""
        self.reference_frame_num = (self.reference_frame_num + frames) % (1 << sps.frame_num_bits)
        number = self._unwrapped(sps, self.reference_frame_num)
        if sps.poc_type == 0:
            return None
        top = self._origin + _expected(sps, number, is_reference=True)
        return top, top + sps.poc_cycle.top_to_bottom

    def advance(self, header: Slice) -> Counts:
        sps = header.sps
        number = self._unwrapped(sps, header.frame_num)
        own, bottom = header.poc_deltas
        if sps.poc_type == 0:
            turn = 1 << sps.poc_bits
            step = (header.poc_lsb - self._reference_count) % turn
            own = self._reference_count + step - turn * (2 * step > turn)  # (8-3)
            if header.is_reference:
                self._reference_count = own
        else:
            own += _expected(sps, number, is_reference=header.is_reference)
            bottom += sps.poc_cycle.top_to_bottom
            own += bottom if header.structure == BOTTOM else 0
        if header.is_reference:
            self.reference_frame_num = header.frame_num
        own += self._origin
        return own, own + (bottom if header.structure == FRAME else 0)

    def rebase(self, counts: Counts) -> None:
        """After a picture with DROP_ALL, which counts as 0 from then on."""
        self.reference_frame_num = self._frame_num = self._frame_num_offset = 0
        self._origin = min(counts)
        self._reference_count = counts[0] - min(counts)

    def _unwrapped(self, sps: SequenceParameters, frame_num: int) -> int:
        if frame_num < self._frame_num:
            self._frame_num_offset += 1 << sps.frame_num_bits
        self._frame_num = frame_num
        return self._frame_num_offset + frame_num


def _expected(sps: SequenceParameters, number: int, *, is_reference: bool) -> int:
    """A frame's count for types 1 and 2, before the slice header's own offsets (8.2.1.2, 8.2.1.3)."""
    if sps.poc_type == 2:
        return 2 * number - (not is_reference)
    offsets = sps.poc_cycle.offsets
    count = 0 if is_reference else sps.poc_cycle.non_reference
    number -= not is_reference
    if offsets and number > 0:
        cycles, within = divmod(number - 1, len(offsets))
        count += cycles * sum(offsets) + sum(offsets[: within + 1])
    return count
