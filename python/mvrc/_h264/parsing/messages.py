"""SEI messages (7.3.2.3, D.1, H.13.1.2)."""

from collections.abc import Iterable, Iterator
from typing import NamedTuple

from mvrc._h264.parsing.vui import MAX_VIEW_ID, Timing
from mvrc._h264.syntax import nal, sei
from mvrc._h264.syntax.bits import BitReader, require
from mvrc._h264.syntax.hrd import BufferingPeriod, PictureTiming
from mvrc._h264.syntax.sei import Message

_MAX_NAL_BYTES = 1 << 16  # far more than any message that is read: longer ones are programs' notes
_MAX_MESSAGES = 64
_SUBTITLE_DEPTH = slice(16, 20)  # where a disc's user data says OFMD, after its UUID


class Nesting(NamedTuple):
    view_ids: tuple[int, ...]  # none means every view
    operation_point: bool
    messages: list[Message]


class RecoveryPoint(NamedTuple):
    frames: int  # recovery_frame_cnt
    exact: bool
    broken_link: bool


def read_messages(unit: bytes) -> list[Message]:
    """Those that are whole. No picture depends on a message, so a malformed one is no error."""
    return list(_split(nal.unescape(unit[1:-1]))) if len(unit) <= _MAX_NAL_BYTES else []


def messages_of(nal_units: Iterable[bytes]) -> list[Message]:
    return [message for unit in nal_units if nal.nal_type(unit) == nal.SEI for message in read_messages(unit)]


def _split(data: bytes) -> Iterator[Message]:
    position = 0

    def number() -> int:
        nonlocal position
        start = position
        while data[position : position + 1] == b"\xff":
            position += 1
        position += 1
        return sum(data[start:position])

    for _ in range(_MAX_MESSAGES):
        kind, size = number(), number()
        position += size
        if position > len(data):
            return
        yield Message(kind, data[position - size : position])


def read_nesting(message: Message) -> Nesting:
    bits = BitReader(message.payload)
    operation_point = bits.flag()
    count = bits.ue("the number of views", MAX_VIEW_ID) + 1 if operation_point or not bits.flag() else 0
    view_ids = tuple(bits.u(10) for _ in range(count))
    bits.u(3 * operation_point)  # sei_op_temporal_id
    return Nesting(view_ids, operation_point, list(_split(message.payload[bits.align() :])))


def read_recovery_point(message: Message) -> RecoveryPoint:
    bits = BitReader(message.payload)
    return RecoveryPoint(bits.ue("recovery_frame_cnt"), bits.flag(), bits.flag())


def read_buffering_periods(message: Message, timing: Timing) -> list[BufferingPeriod]:
    """One for each schedule: those of the NAL buffer, then those of the VCL buffer."""
    bits = BitReader(message.payload)
    bits.ue("seq_parameter_set_id", 31)
    return [
        BufferingPeriod(bits.u(hrd.initial_delay_bits), bits.u(hrd.initial_delay_bits))
        for hrd in timing.nal_hrd + timing.vcl_hrd
    ]


def read_picture_timing(message: Message, timing: Timing) -> PictureTiming:
    require(timing.nal_hrd or timing.vcl_hrd, "a picture timing message has no buffer")
    return _read_delays(BitReader(message.payload), timing)


def read_pic_struct(message: Message, timing: Timing) -> int:
    """From a picture timing message, where `timing.pic_struct` is set (Table D-1)."""
    bits = BitReader(message.payload)
    if timing.nal_hrd or timing.vcl_hrd:
        _read_delays(bits, timing)
    return bits.u(4)


def _read_delays(bits: BitReader, timing: Timing) -> PictureTiming:
    hrd = (timing.nal_hrd or timing.vcl_hrd)[0]
    return PictureTiming(bits.u(hrd.removal_delay_bits), bits.u(hrd.output_delay_bits))


def has_subtitle_depth(message: Message) -> bool:
    """Whether it is a Blu-ray's offset metadata, or nests some."""
    if message.kind == sei.NESTING:
        return b"OFMD" in message.payload
    return message.kind == sei.USER_DATA and message.payload[_SUBTITLE_DEPTH] == b"OFMD"
