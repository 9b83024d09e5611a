"""Probe and data frames. Scapy defines the format; `read` and `write` do the same, faster."""

import struct
from collections.abc import Hashable
from functools import lru_cache
from typing import Any, ClassVar, NamedTuple

from scapy.fields import (
    ByteEnumField,
    ByteField,
    FieldLenField,
    LongField,
    MACField,
    ShortField,
    StrLenField,
    XIntField,
)

from nodes.device import Stamp
from nodes.frames import (
    BROADCAST,
    DATA_BYTES_MAX,
    ETHERNET_BYTES,
    ETHERTYPE,
    NOBODY,
    CheckedLayer,
    Framing,
    bind_protocol,
    check_holds,
    craft,
    with_check,
)

PROTOCOL = 5
VERSION = 1
PROBE, DATA = 1, 2


class FlbhFrame(CheckedLayer):
    """A probe or a message. A length that is left unset is filled in."""

    name = "FLBH"
    fields_desc: ClassVar[list[Any]] = [
        ByteField("protocol", PROTOCOL),
        ByteField("version", VERSION),
        ByteEnumField("type", PROBE, {PROBE: "probe", DATA: "data"}),
        MACField("origin", NOBODY.hex(":")),
        LongField("stamp", 0),
        MACField("destination", BROADCAST),
        ShortField("hops", 1),
        ShortField("number", 0),
        FieldLenField("length", None, length_of="data"),
        StrLenField("data", b"", length_from=lambda frame: frame.length),
        XIntField("check", None),
    ]


bind_protocol(PROTOCOL, FlbhFrame)


class Frame(NamedTuple):
    type: int
    origin: bytes
    stamp: int
    destination: bytes
    hops: int
    """The links crossed, the one that it is on included."""
    number: int
    data: bytes


_FIELDS = struct.Struct(">B6sQ6sHHH")
_FIELDS_AT = ETHERNET_BYTES + 2
_DATA_AT = _FIELDS_AT + _FIELDS.size
_PREAMBLE = ETHERTYPE.to_bytes(2) + bytes([PROTOCOL, VERSION])


@lru_cache(maxsize=256)  # a flood brings the same bytes to many nodes
def read(raw: bytes) -> Frame | None:
    """None for a bad frame."""
    if len(raw) < _DATA_AT + 4 or raw[12:_FIELDS_AT] != _PREAMBLE:
        return None
    type_, origin, stamp, destination, hops, number, length = _FIELDS.unpack_from(raw, _FIELDS_AT)
    check_at = _DATA_AT + length
    if type_ not in (PROBE, DATA) or length > DATA_BYTES_MAX or not check_holds(raw, check_at):
        return None
    return Frame(type_, origin, stamp, destination, hops, number, raw[_DATA_AT:check_at])


def write(frame: Frame) -> bytes:
    body = _PREAMBLE[2:] + _FIELDS.pack(*frame[:-1], len(frame.data)) + frame.data
    return with_check(frame.origin, body)


@lru_cache(maxsize=65_536)
def blank(type_: int, origin: bytes) -> Frame:
    """A new frame: Scapy crafts it once, and each use fills it in anew."""
    frame = read(craft(origin, FlbhFrame(type=type_, origin=origin.hex(":"))))
    assert frame is not None
    return frame


def _state(raw: bytes, stamps: list[Stamp]) -> Hashable:
    frame = read(raw)
    if frame is None:
        return raw
    stamps.append((frame.origin, frame.stamp))
    return frame[:2], frame[3:]


FRAMING = Framing(_state)
