"""Token and ballot frames, wire format 1.

Scapy defines the format and crafts what a station originates. It is a hundred times too slow
for every hop, so `read` and `write` do the same with `struct`.
"""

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
    bind_protocol,
    check_holds,
    craft,
    with_check,
)

PROTOCOL = 1
VERSION = 1
TOKEN, BALLOT = 1, 2
OCCUPIED, MONITORED, COPIED = 1, 2, 4


class DrrnFrame(CheckedLayer):
    """A token or a ballot. A length that is left unset is filled in."""

    name = "DRRN"
    fields_desc: ClassVar[list[Any]] = [
        ByteField("protocol", PROTOCOL),
        ByteField("version", VERSION),
        ByteEnumField("type", TOKEN, {TOKEN: "token", BALLOT: "ballot"}),
        FlagsField("flags", 0, 8, ["occupied", "monitored", "copied"]),
        MACField("origin", NOBODY.hex(":")),
        LongField("stamp", 0),
        MACField("lps", NOBODY.hex(":")),
        ShortField("visits", 0),
        MACField("source", NOBODY.hex(":")),
        MACField("destination", NOBODY.hex(":")),
        ShortField("number", 0),
        FieldLenField("length", None, length_of="data"),
        StrLenField("data", b"", length_from=lambda frame: frame.length),
        XIntField("check", None),
    ]


bind_protocol(PROTOCOL, DrrnFrame)


class Cargo(NamedTuple):
    """The fields of a token that carry data."""

    flags: int = 0
    source: bytes = NOBODY
    destination: bytes = NOBODY
    number: int = 0
    data: bytes = b""


FREE = Cargo()


class Frame(NamedTuple):
    type: int
    origin: bytes
    stamp: int
    lps: bytes
    visits: int
    cargo: Cargo


_FIELDS = struct.Struct(">BBBB6sQ6sH6s6sHH")
_DATA_AT = ETHERNET_BYTES + _FIELDS.size
_PREAMBLE = ETHERTYPE.to_bytes(2) + bytes([PROTOCOL, VERSION])


def read(raw: bytes) -> Frame | None:
    """None for a bad frame."""
    if len(raw) < _DATA_AT + 4 or raw[12:16] != _PREAMBLE:
        return None
    (_, _, type_, flags, origin, stamp, lps, visits, source, destination, number, length) = (
        _FIELDS.unpack_from(raw, ETHERNET_BYTES)
    )
    check_at = _DATA_AT + length
    if type_ not in (TOKEN, BALLOT) or length > DATA_BYTES_MAX or not check_holds(raw, check_at):
        return None
    cargo = FREE
    if flags & OCCUPIED and type_ == TOKEN:
        flags &= OCCUPIED | MONITORED | COPIED
        cargo = Cargo(flags, source, destination, number, raw[_DATA_AT:check_at])
    return tuple.__new__(Frame, (type_, origin, stamp, lps, visits, cargo))  # twice as fast


read_cached = lru_cache(maxsize=256)(read)
"""`read` for devices, which get each frame several times."""


def write(type_: int, origin: bytes, stamp: int, lps: bytes, visits: int, cargo: Cargo) -> bytes:
    """The frame as the station `lps` sends it."""
    flags, source, destination, number, data = cargo
    body = _FIELDS.pack(
        PROTOCOL, VERSION, type_, flags, origin, stamp, lps, visits,
        source, destination, number, len(data),
    ) + data  # fmt: skip
    return with_check(lps, body)


def originate(type_: int, origin: bytes, stamp: int) -> bytes:
    """A new ballot or free token: Scapy crafts it once, and each use is stamped anew."""
    template = _template(type_, origin)
    body = template[ETHERNET_BYTES:24] + stamp.to_bytes(8) + template[32:-4]
    return with_check(origin, body)


@lru_cache(maxsize=65_536)
def _template(type_: int, origin: bytes) -> bytes:
    address = origin.hex(":")
    visits = 1 if type_ == TOKEN else 0
    return craft(origin, DrrnFrame(type=type_, origin=address, lps=address, visits=visits))


def _state(raw: bytes, stamps: list[Stamp]) -> Hashable:
    frame = read_cached(raw)
    if frame is None:
        return raw
    stamps.append((frame.origin, frame.stamp))
    return frame.type, frame.lps, frame.visits, frame.cargo


def _is_token(raw: bytes) -> bool:
    frame = read_cached(raw)
    return frame is not None and frame.type == TOKEN


FRAMING = Framing(_state, _is_token)
