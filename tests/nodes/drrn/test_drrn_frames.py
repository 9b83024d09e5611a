import zlib

import pytest
from hypothesis import given
from hypothesis import strategies as st

from nodes import Concentrator, Station
from nodes.drrn.frames import (
    BALLOT,
    FREE,
    OCCUPIED,
    TOKEN,
    Cargo,
    DrrnFrame,
    Frame,
    originate,
    read,
    write,
)  # fmt: skip
from nodes.frames import address_of, craft, dissect

S1, S3, S258 = map(address_of, ("s1", "s3", "s258"))

# Written out from the wire table. The checks were worked out bit by bit, not by zlib.
OCCUPIED_TOKEN = bytes.fromhex("""
    ffffffffffff 020000000003 88b5
    01 01 01 07
    020000000001 0102030405060708
    020000000003 0004
    020000000102 020000000001 0a0b
    0002 6869
    a829313a
""")
NEW_BALLOT = bytes.fromhex("""
    ffffffffffff 020000000102 88b5
    01 01 02 00
    020000000102 00000000000003e8
    020000000102 0000
    000000000000 000000000000 0000
    0000
    1123f84f
""")
FIELDS = Frame(TOKEN, S1, 0x0102030405060708, S3, 4, Cargo(7, S258, S1, 0x0A0B, b"hi"))

addresses = st.binary(min_size=6, max_size=6)
shorts = st.integers(0, 0xFFFF)
stamps = st.integers(0, 2**64 - 1)
data = st.binary(max_size=40) | st.just(bytes(1454))
cargoes = st.builds(Cargo, st.sampled_from([1, 3, 5, 7]), addresses, addresses, shorts, data)
tokens = st.builds(
    Frame, st.just(TOKEN), addresses, stamps, addresses, shorts, st.just(FREE) | cargoes
)
ballots = st.builds(Frame, st.just(BALLOT), addresses, stamps, addresses, shorts, st.just(FREE))


def by_scapy(frame, **overrides):
    fields = frame._asdict() | frame.cargo._asdict()
    del fields["cargo"]
    for name in ("origin", "lps", "source", "destination"):
        fields[name] = fields[name].hex(":")
    return craft(frame.lps, DrrnFrame(**fields | overrides))


def test_a_token_has_the_bytes_of_the_wire_table():
    assert write(*FIELDS) == by_scapy(FIELDS) == OCCUPIED_TOKEN
    assert read(OCCUPIED_TOKEN) == FIELDS


def test_a_ballot_has_the_bytes_of_the_wire_table():
    assert originate(BALLOT, S258, 1000) == NEW_BALLOT
    assert read(NEW_BALLOT) == Frame(BALLOT, S258, 1000, S258, 0, FREE)


@given(tokens | ballots)
def test_scapy_and_struct_give_the_same_bytes(frame):
    raw = write(*frame)
    assert by_scapy(frame) == raw
    assert read(raw) == frame
    layer = dissect(raw)[DrrnFrame]
    assert (layer.stamp, layer.lps, layer.data) == (
        frame.stamp,
        frame.lps.hex(":"),
        frame.cargo.data,
    )


@given(st.sampled_from([TOKEN, BALLOT]), addresses, stamps)
def test_a_stamped_template_is_what_scapy_would_craft(type_, origin, stamp):
    frame = Frame(type_, origin, stamp, origin, int(type_ == TOKEN), FREE)
    assert originate(type_, origin, stamp) == by_scapy(frame)


@pytest.mark.parametrize(
    "wrong",
    [{"protocol": 2}, {"version": 0}, {"type": 0}, {"type": 3}, {"check": 1}, {"length": 3},
     {"length": 0xFFFF}, {"data": bytes(1455)}],
    ids=lambda wrong: next(iter(wrong)),
)  # fmt: skip
def test_a_wrong_field_makes_a_bad_frame(wrong):
    assert read(by_scapy(FIELDS, **wrong)) is None


def test_every_cut_and_every_flipped_bit_is_noticed():
    for size in range(len(OCCUPIED_TOKEN)):
        assert read(OCCUPIED_TOKEN[:size]) is None
    for bit in range(8 * len(OCCUPIED_TOKEN)):
        flipped = bytearray(OCCUPIED_TOKEN)
        flipped[bit // 8] ^= 1 << bit % 8
        is_in_ethernet_addresses = bit < 8 * 12
        assert read(bytes(flipped)) == (FIELDS if is_in_ethernet_addresses else None)


def test_unknown_flags_and_bytes_after_the_check_are_ignored():
    assert read(by_scapy(FIELDS, flags=0xFF) + b"padding") == FIELDS
    assert read(by_scapy(FIELDS, flags=0xFF ^ OCCUPIED)).cargo == FREE


@st.composite
def damaged(draw):
    """A frame with a piece replaced, and often a check that fits, to get past the first guard."""
    raw = write(*draw(tokens | ballots))
    at = draw(st.integers(0, 70))
    piece = draw(st.binary(max_size=8))
    raw = raw[:at] + piece + raw[at + draw(st.just(len(piece)) | st.integers(0, 8)) :]
    return raw[:-4] + zlib.crc32(raw[14:-4]).to_bytes(4) if draw(st.booleans()) else raw


@given(st.lists(damaged() | st.binary(max_size=80), max_size=6))
def test_fuzz_a_bad_frame_is_counted_and_changes_nothing(inputs):
    for device, port in (Station("s1", 100), "a"), (Concentrator(1, 100), "in_a"):
        for raw in inputs:

            def snapshot(device=device):
                stamps = []
                return device.state(0, stamps), stamps, dict(device.timers), dict(device.lapses)

            before, bad_frames = snapshot(), device.counters["bad_frames"]
            sent = device.on_frame(port, raw, 0)
            assert all(read(frame) for _, frame in sent)
            if read(raw) is None:
                assert (list(sent), snapshot()) == ([], before)
                assert device.counters["bad_frames"] == bad_frames + 1
            else:
                layer = dissect(raw)[DrrnFrame]
                assert layer.check == zlib.crc32(raw[14 : 56 + layer.length])
                assert layer.stamp == read(raw).stamp
