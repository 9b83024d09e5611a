import zlib

import pytest
from hypothesis import given
from hypothesis import strategies as st

from nodes.flbh.frames import DATA, PROBE, FlbhFrame, Frame, blank, read, write
from nodes.frames import address_of, craft, dissect

ETHERNET = "ffffffffffff 020000000003 88b5"
MESSAGE_BODY = "05 01 02 020000000003 0000000000000102 020000000005 0004 0007 0002 6869"
MESSAGE = Frame(DATA, address_of("n3"), 258, address_of("n5"), 4, 7, b"hi")


def sealed(body):
    body = bytes.fromhex(body)
    return bytes.fromhex(ETHERNET) + body + zlib.crc32(body).to_bytes(4)


def test_a_message_is_laid_out_as_the_wire_table_says():
    assert write(MESSAGE) == sealed(MESSAGE_BODY)
    assert read(sealed(MESSAGE_BODY)) == MESSAGE


def test_a_new_probe_is_for_everybody_and_on_its_first_hop():
    body = "05 01 01 020000000003 0000000000000000 ffffffffffff 0001 0000 0000"
    assert write(blank(PROBE, address_of("n3"))) == sealed(body)


addresses, shorts = st.binary(min_size=6, max_size=6), st.integers(0, 2**16 - 1)
stamps, types = st.integers(0, 2**64 - 1), st.sampled_from([PROBE, DATA])


@given(st.builds(Frame, types, addresses, stamps, addresses, shorts, shorts, st.binary()))
def test_scapy_and_struct_give_the_same_bytes(frame):
    spelled = frame._replace(origin=frame.origin.hex(":"), destination=frame.destination.hex(":"))
    raw = craft(frame.origin, FlbhFrame(**spelled._asdict()))
    assert write(frame) == raw
    assert read(raw) == frame
    assert tuple(getattr(dissect(raw)[FlbhFrame], name) for name in Frame._fields) == spelled


def test_padding_is_ignored():
    assert read(sealed(MESSAGE_BODY) + bytes(11)) == MESSAGE


def test_a_cut_or_corrupt_frame_is_bad():
    raw = sealed(MESSAGE_BODY)
    for size in range(len(raw)):
        assert read(raw[:size]) is None
    for at in range(12, len(raw)):
        assert read(raw[:at] + bytes([raw[at] ^ 1]) + raw[at + 1 :]) is None


@pytest.mark.parametrize(
    "fields", [{"version": 2}, {"protocol": 3}, {"type": 3}, {"data": bytes(1455)}], ids=list
)
def test_a_frame_outside_the_format_is_bad_though_its_check_is_right(fields):
    assert read(craft(address_of("n3"), FlbhFrame(data=bytes(1454))))
    assert read(craft(address_of("n3"), FlbhFrame(**fields))) is None
