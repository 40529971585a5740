"""The SEI messages that mvrc writes (D.1, H.13.1.2)."""

from collections.abc import Iterable, Sequence
from typing import NamedTuple

from mvrc._h264.syntax import nal
from mvrc._h264.syntax.bits import BitWriter
from mvrc._h264.syntax.hrd import BufferingPeriod, HrdParameters, PictureTiming

BUFFERING_PERIOD, PICTURE_TIMING, USER_DATA, RECOVERY_POINT, MARKING_REPETITION, NESTING = 0, 1, 5, 6, 7, 37


class Message(NamedTuple):
    kind: int
    payload: bytes

    def serialised(self) -> bytes:
        full, rest = divmod(len(self.payload), 0xFF)
        return bytes([self.kind, *[0xFF] * full, rest]) + self.payload


def sei_nal_unit(messages: Iterable[Message]) -> bytes:
    return nal.nal_unit(nal.SEI, b"".join(message.serialised() for message in messages) + b"\x80")


def _message(kind: int, bits: BitWriter) -> Message:
    return Message(kind, bits.rbsp() if bits.length % 8 else bits.aligned())


def buffering_period(period: BufferingPeriod, hrd: HrdParameters, sps_id: int) -> Message:
    length = hrd.initial_delay_bits
    return _message(BUFFERING_PERIOD, BitWriter().ue(sps_id).u(length, period.delay).u(length, period.offset))


def picture_timing(timing: PictureTiming, hrd: HrdParameters, *, pic_struct: bool) -> Message:
    bits = BitWriter().u(hrd.removal_delay_bits, timing.removal % (1 << hrd.removal_delay_bits))
    bits.u(hrd.output_delay_bits, timing.output)
    if pic_struct:
        bits.u(4, 0).flag(False)  # a frame, with no clock timestamp
    return _message(PICTURE_TIMING, bits)


def recovery_point() -> Message:
    """This picture and all that are shown after it decode exactly from here."""
    return _message(RECOVERY_POINT, BitWriter().ue(0).flag(True).flag(False).u(2, 0))


def nested(message: Message, views: Sequence[int]) -> Message:
    """`message`, for the operation point that outputs `views`."""
    bits = BitWriter().flag(True).ue(len(views) - 1)
    for view in views:
        bits.u(10, view)
    return Message(NESTING, bits.u(3, 0).aligned() + message.serialised())
