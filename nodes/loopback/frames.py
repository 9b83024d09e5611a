"""The loopback ring's frames. Scapy defines the format; `read` and `write` do the same, faster."""

import struct
from collections.abc import Hashable
from functools import lru_cache
from typing import Any, ClassVar, NamedTuple

from scapy.fields import (
    ByteEnumField,
    ByteField,
    FieldLenField,
    FlagsField,
    LongField,
    MACField,
    ShortField,
    StrLenField,
    XIntField,
)

from nodes.device import Stamp
from nodes.frames import (
    DATA_BYTES_MAX,
    ETHERNET_BYTES,
    ETHERTYPE,
    NOBODY,
    CheckedLayer,
    Framing,
    address_of,
    bind_protocol,
    check_holds,
    craft,
    with_check,
)

PROTOCOL = 3
VERSION = 1
SYNC, ANSWER, POLL, SCOUT, ECHO, DATA = range(1, 7)
IN_SERVICE, LOOPED, RING_B, TURNED = 1, 2, 4, 8

RINGS = ("a", "b")
"""Ring a runs up through the stations' numbers, and ring b down."""
SUPERVISOR = address_of("t0")

_TYPES = {SYNC: "sync", ANSWER: "answer", POLL: "poll", SCOUT: "scout", ECHO: "echo", DATA: "data"}


class LoopbackFrame(CheckedLayer):
    """Any frame of the loopback ring. A length that is left unset is filled in."""

    name = "Loopback"
    fields_desc: ClassVar[list[Any]] = [
        ByteField("protocol", PROTOCOL),
        ByteField("version", VERSION),
        ByteEnumField("type", SYNC, _TYPES),
        FlagsField("flags", 0, 8, ["in_service", "looped", "ring_b", "turned"]),
        MACField("origin", NOBODY.hex(":")),
        LongField("stamp", 0),
        MACField("destination", NOBODY.hex(":")),
        ShortField("hops", 0),
        ShortField("turn_a", 0),
        ShortField("turn_b", 0),
        ShortField("number", 0),
        FieldLenField("length", None, length_of="data"),
        StrLenField("data", b"", length_from=lambda frame: frame.length),
        XIntField("check", None),
    ]


bind_protocol(PROTOCOL, LoopbackFrame)


class Frame(NamedTuple):
    type: int
    flags: int
    origin: bytes
    stamp: int
    """The origin's in data, and otherwise the supervisor's, for the round."""
    destination: bytes
    hops: int
    """The switches still to cross. At 0 the frame is back at the station that it is bound for."""
    turn_a: int
    """In a looped sync, the switch that is to turn ring a into ring b."""
    turn_b: int
    number: int
    """In a sync, the hops of a whole lap; in a scout or echo, how many switches out it got."""
    data: bytes

    @property
    def ring(self) -> str:
        """The ring that a scout explores, or that an echo reports on."""
        return "b" if self.flags & RING_B else "a"


_FIELDS = struct.Struct(">BB6sQ6sHHHHH")
_FIELDS_AT = ETHERNET_BYTES + 2
_DATA_AT = _FIELDS_AT + _FIELDS.size
_PREAMBLE = ETHERTYPE.to_bytes(2) + bytes([PROTOCOL, VERSION])


@lru_cache(maxsize=256)  # a processor, its terminal and the next switch all get the same bytes
def read(raw: bytes) -> Frame | None:
    """None for a bad frame."""
    if len(raw) < _DATA_AT + 4 or raw[12:_FIELDS_AT] != _PREAMBLE:
        return None
    *fields, length = _FIELDS.unpack_from(raw, _FIELDS_AT)
    check_at = _DATA_AT + length
    if fields[0] not in _TYPES or length > DATA_BYTES_MAX or not check_holds(raw, check_at):
        return None
    return Frame._make([*fields, raw[_DATA_AT:check_at]])


def write(frame: Frame) -> bytes:
    body = _PREAMBLE[2:] + _FIELDS.pack(*frame[:-1], len(frame.data)) + frame.data
    return with_check(frame.origin, body)


@lru_cache(maxsize=65_536)
def blank(type_: int, origin: bytes) -> Frame:
    """A new frame: Scapy crafts it once, and each use fills it in anew."""
    frame = read(craft(origin, LoopbackFrame(type=type_, origin=origin.hex(":"))))
    assert frame is not None
    return frame


def _state(raw: bytes, stamps: list[Stamp]) -> Hashable:
    frame = read(raw)
    if frame is None:
        return raw
    stamps.append((frame.origin if frame.type == DATA else SUPERVISOR, frame.stamp))
    return frame[:3], frame[4:]


FRAMING = Framing(_state)


def patience_ns(interval_ns: int) -> int:
    """How long after one round the next is in good time: late, but with none missing."""
    return interval_ns * 3 // 2
