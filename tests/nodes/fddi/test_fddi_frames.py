import pytest

from nodes.fddi.frames import HALT, IDLE, QUIET, LineState, read_line_state, write_line_state
from nodes.frames import address_of, craft, dissect

HEADER = "ffffffffffff 020000000003 88b5"
WIRE = {
    QUIET: bytes.fromhex(f"{HEADER} 02 01 01 92d90cab"),
    HALT: bytes.fromhex(f"{HEADER} 02 01 02 0bd05d11"),
    IDLE: bytes.fromhex(f"{HEADER} 02 01 03 7cd76d87"),
}


@pytest.mark.parametrize("state", WIRE)
def test_line_states_are_the_bytes_of_the_wire_table(state):
    assert write_line_state(address_of("n3"), state) == WIRE[state]
    assert craft(address_of("n3"), LineState(state=state)) == WIRE[state]
    assert read_line_state(WIRE[state]) == state
    assert dissect(WIRE[state])[LineState].state == state


def test_padding_and_ethernet_addresses_are_ignored():
    assert read_line_state(bytes(12) + WIRE[HALT][12:] + bytes(39)) == HALT


@pytest.mark.parametrize(
    "frame",
    [
        b"",
        WIRE[IDLE][:-1],
        craft(bytes(6), LineState(check=1)),
        craft(bytes(6), LineState(state=4)),
        craft(bytes(6), LineState(version=2)),
        craft(bytes(6), LineState(protocol=3)),
        bytes(12) + b"\x88\xb6" + WIRE[IDLE][14:],
    ],
)
def test_anything_else_is_no_line_state(frame):
    assert read_line_state(frame) is None
