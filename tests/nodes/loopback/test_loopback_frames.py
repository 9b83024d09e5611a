import zlib

import pytest
from hypothesis import given
from hypothesis import strategies as st

from nodes.frames import NOBODY, address_of, craft, dissect
from nodes.loopback.frames import Frame, LoopbackFrame, read, write

# Protocol, version, type, flags, origin, stamp, destination, hops, turns, number, length, data.
LAYOUTS = {
    "03 01 01 03 020000000000 0000000000000102 000000000000 0008 0003 0005 000a 0000": Frame(
        1, 3, address_of("t0"), 258, NOBODY, 8, 3, 5, 10, b""
    ),
    "03 01 06 00 020000000002 0000000000000009 020000000004 0006 0000 0000 0007 0002 6869": Frame(
        6, 0, address_of("t2"), 9, address_of("t4"), 6, 0, 0, 7, b"hi"
    ),
}


def sealed(body):
    body = bytes.fromhex(body)
    return b"\xff" * 6 + body[4:10] + b"\x88\xb5" + body + zlib.crc32(body).to_bytes(4)


@pytest.mark.parametrize("body", LAYOUTS, ids=["looped sync", "data"])
def test_a_frame_is_laid_out_as_the_wire_table_says(body):
    assert write(LAYOUTS[body]) == sealed(body)
    assert read(sealed(body)) == read(sealed(body) + bytes(9)) == LAYOUTS[body]


def test_types_and_flags_have_the_numbers_of_the_wire_table():
    types = ["sync", "answer", "poll", "scout", "echo", "data"]
    assert [bytes(LoopbackFrame(type=name))[2] for name in types] == [1, 2, 3, 4, 5, 6]
    flags = ["in_service", "looped", "ring_b", "turned"]
    assert [bytes(LoopbackFrame(flags=name))[3] for name in flags] == [1, 2, 4, 8]


addresses, shorts = st.binary(min_size=6, max_size=6), st.integers(0, 2**16 - 1)
heads = st.integers(1, 6), st.integers(0, 255), addresses, st.integers(0, 2**64 - 1), addresses


@given(st.builds(Frame, *heads, shorts, shorts, shorts, shorts, st.binary()))
def test_scapy_and_struct_give_the_same_bytes(frame):
    spelled = frame._replace(origin=frame.origin.hex(":"), destination=frame.destination.hex(":"))
    raw = craft(frame.origin, LoopbackFrame(**spelled._asdict()))
    assert write(frame) == raw
    assert read(raw) == frame
    assert tuple(getattr(dissect(raw)[LoopbackFrame], name) for name in Frame._fields) == spelled


@pytest.mark.parametrize("body", LAYOUTS, ids=["looped sync", "data"])
def test_a_cut_or_corrupt_frame_is_bad(body):
    raw = sealed(body)
    for size in range(len(raw)):
        assert read(raw[:size]) is None
    for at in range(12, len(raw)):
        assert read(raw[:at] + bytes([raw[at] ^ 1]) + raw[at + 1 :]) is None


@pytest.mark.parametrize(
    "fields", [{"version": 2}, {"protocol": 5}, {"type": 7}, {"data": bytes(1455)}], ids=list
)
def test_a_frame_outside_the_format_is_bad_though_its_check_is_right(fields):
    assert read(craft(NOBODY, LoopbackFrame(data=bytes(1454))))
    assert read(craft(NOBODY, LoopbackFrame(**fields))) is None
