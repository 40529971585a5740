"""The SEI message with a spare copy of the dependent views' parameter sets. docs/streams.md has the layout.

An MP4 track may have parameter sets only in its header, and remuxers drop the part that has these.
"""

from collections.abc import Iterable, Iterator

from mvrc._h264.syntax import sei

UUID = bytes.fromhex("6d767263c3184e729b4a5d71e6f2830b")
_OPENING = UUID + bytes([1])  # the format version
_LENGTH_BYTES = 2


def spare_sets_message(nal_units: Iterable[bytes]) -> sei.Message:
    listed = b"".join(len(unit).to_bytes(_LENGTH_BYTES) + unit for unit in nal_units)
    return sei.Message(sei.USER_DATA, _OPENING + listed)


def read_spare_sets(messages: Iterable[sei.Message]) -> Iterator[bytes]:
    for kind, payload in messages:
        end = len(_OPENING) if kind == sei.USER_DATA and payload.startswith(_OPENING) else len(payload)
        while (start := end + _LENGTH_BYTES) < len(payload):
            end = start + int.from_bytes(payload[end:start])
            if start < end <= len(payload):
                yield payload[start:end]
