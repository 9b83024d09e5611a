"""Line-state frames, wire format 1. Tokens and ballots are DRRN's, unchanged."""

from functools import cache
from typing import Any, ClassVar

from scapy.fields import ByteEnumField, ByteField, XIntField

from nodes.frames import NOBODY, CheckedLayer, bind_protocol, craft

PROTOCOL = 2
VERSION = 1

QUIET = 1
"""I do not hear you."""
HALT = 2
"""I hear you, but keep this port on standby."""
IDLE = 3
"""I hear you, and will pass tokens here."""

_NAMES = {QUIET: "quiet", HALT: "halt", IDLE: "idle"}


class LineState(CheckedLayer):
    """What a port tells the one that it faces."""

    name = "FDDI line state"
    fields_desc: ClassVar[list[Any]] = [
        ByteField("protocol", PROTOCOL),
        ByteField("version", VERSION),
        ByteEnumField("state", IDLE, _NAMES),
        XIntField("check", None),
    ]


bind_protocol(PROTOCOL, LineState)

# There are only three such frames, so Scapy crafts them once and reading is a look-up.
_TEMPLATES = {state: craft(NOBODY, LineState(state=state)) for state in _NAMES}
_SOURCE_AT, _ETHERTYPE_AT, _END = 6, 12, len(_TEMPLATES[IDLE])
_STATES = {frame[_ETHERTYPE_AT:]: state for state, frame in _TEMPLATES.items()}


@cache
def write_line_state(sender: bytes, state: int) -> bytes:
    template = _TEMPLATES[state]
    return template[:_SOURCE_AT] + sender + template[_ETHERTYPE_AT:]


def read_line_state(raw: bytes) -> int | None:
    """None for any other frame."""
    return _STATES.get(raw[_ETHERTYPE_AT:_END])
