"""One node, n2 of four: n1 is to its west, n3 to its east."""

import pytest

from nodes.device import Delivery, Lap, PathChange
from nodes.frames import address_of, name_of
from nodes.srp import frames as f
from nodes.srp.frames import Data, Ips, Message, Request, read
from nodes.srp.intervals import Intervals
from nodes.srp.node import Node
from nodes.srp.tap import NodeTap

INTERVALS = Intervals(10, ips_ns=100, wait_to_restore_ns=50, probe_ns=10, patience_ns=40)
NEIGHBOUR = {"west": "n1", "east": "n3"}
IDLE = "IDLE,n2,I,S"


class Rig:
    """The node, a tap on it, and the last message that it sent each way."""

    def __init__(self, **arguments):
        self.node, self.tap = Node("n2", 4, INTERVALS, **arguments), NodeTap("n2", INTERVALS)
        self.now, self.log, self.last = 0, [], {}
        self.take(self.node.start(0))
        for side, name in NEIGHBOUR.items():
            self.hear(side, f"IDLE,{name},I,S")

    @property
    def says(self):
        return self.last["out_west"].split()[0], self.last["out_east"].split()[0]

    def take(self, sends):
        packets = [(port, read(frame)) for port, frame in sends]
        for (port, packet), (_, frame) in zip(packets, sends, strict=True):
            self.tap.on_sent(port, frame, self.now)
            self.log.append((self.now, port, packet))
            if isinstance(packet, Ips):
                request, origin, status, path, ttl = packet.message
                fields = request.name, name_of(origin, "n"), "W" if status else "I", "SL"[path]
                self.last[port] = f"{','.join(fields)} {ttl}"
        return packets

    def give(self, side, frame):
        self.tap.on_received(f"in_{side}", frame, self.now)
        return self.take(self.node.on_frame(f"in_{side}", frame, self.now))

    def hear(self, side, text, ttl=9):
        request, origin, status, path = text.split(",")
        sender = origin if path == "S" else NEIGHBOUR[side]
        status = f.WRAPPED if status == "W" else f.UNWRAPPED
        message = Message(Request[request], address_of(origin), status, "SL".index(path), ttl)
        return self.give(side, f.ips_frame(address_of(sender), f.OUTER, message))

    def data(self, side, source, to, ring=f.OUTER, ttl=8, type_=f.MESSAGE_TYPE, payload=b""):
        packet = Data(ttl, ring, address_of(to), address_of(source), type_, payload)
        return self.give(side, f.data_frame(packet))

    def echo(self, sent_ns):
        self.data("east", "n3", "n2", f.INNER, 8, f.PROBE_TYPE, f.ECHO + sent_ns.to_bytes(8))

    def keepalive(self, side):
        self.give(side, f.usage_frame(address_of(NEIGHBOUR[side]), f.OUTER))

    def signal(self, side, present):
        self.take(self.node.on_signal(f"in_{side}", present, self.now))

    def cut_and_mend(self, side):
        self.signal(side, False)
        self.signal(side, True)
        self.keepalive(side)

    def switch(self, side, request):
        self.take(self.node.switch(side, Request[request], self.now))

    def wait(self, until_ns):
        while self.node.deadline_ns <= until_ns:
            self.now = self.node.deadline_ns
            self.take(self.node.on_timer(self.now))
        self.now = until_ns

    def reported(self, kind):
        """The tap must see just what the node reports."""
        reports = [report for report in self.node.reports if type(report) is kind]
        assert reports == [report for report in self.tap.reports if type(report) is kind]
        return reports


@pytest.fixture
def rig():
    return Rig()


def test_s4_an_idle_node_says_so_both_ways(rig):
    assert rig.says == (IDLE, IDLE)


def test_s2_loss_of_signal_wraps(rig):
    rig.signal("west", False)
    assert rig.says == ("SF,n2,W,S", "SF,n2,W,L")
    assert rig.reported(PathChange) == [PathChange(("out_east",), wrapped=True)]


def test_an_input_fails_after_sixteen_intervals_without_a_keepalive(rig):
    rig.wait(100)
    rig.keepalive("east")
    rig.wait(159)
    assert rig.node.wrapped == ()
    rig.wait(160)
    assert rig.node.wrapped == ("west",)


def test_a_late_keepalive_does_not_clear_a_dark_input(rig):
    rig.signal("west", False)
    rig.keepalive("west")
    assert rig.node.role == "signal fail"


@pytest.mark.parametrize("asked", ["FS", "SF", "SD", "MS", "WTR"])
def test_s3_a_short_request_wraps_the_mate(rig, asked):
    rig.hear("east", f"{asked},n3,W,S")
    assert rig.says == (f"{asked},n2,W,L", "IDLE,n2,W,S")


def test_s6_p2_two_signal_fails_stand_together_and_only_short_messages_go(rig):
    rig.signal("west", False)
    rig.signal("east", False)
    assert rig.says == ("SF,n2,W,S", "SF,n2,W,S")


def test_s7_a_long_request_is_relayed_and_makes_no_wrap(rig):
    rig.hear("west", "SF,n4,W,L", ttl=9)
    assert (rig.last["out_east"], rig.says[0]) == ("SF,n4,W,L 8", IDLE)
    assert (rig.node.role, rig.node.wrapped) == ("pass-through", ())


@pytest.mark.parametrize(
    ("origin", "ttl"), [("n2", 9), ("n3", 9), ("n4", 1)], ids=["p6", "p8", "ttl"]
)
def test_a_long_request_goes_no_further(rig, origin, ttl):
    assert rig.hear("west", f"SF,{origin},W,L", ttl) == []


def test_t2_short_requests_repeat_ten_times_as_often(rig):
    rig.signal("west", False)
    rig.log.clear()
    rig.wait(100)
    ports = [port for _, port, packet in rig.log if isinstance(packet, Ips)]
    assert (ports.count("out_west"), ports.count("out_east")) == (10, 1)


def test_p2_r1_a_forced_switch_elsewhere_leaves_a_signal_fail_wrapped(rig):
    rig.signal("west", False)
    assert rig.hear("east", "FS,n4,W,L") == []


def test_p3_a_manual_switch_is_refused_beside_another_request_and_forgotten(rig):
    rig.hear("west", "MS,n4,W,L")
    rig.switch("east", "MS")
    assert rig.node.wrapped == ()
    rig.hear("west", "IDLE,n1,I,S")
    assert rig.says == (IDLE, IDLE)


def test_p4_the_higher_of_local_and_remote_is_served(rig):
    rig.cut_and_mend("west")
    rig.hear("west", "SF,n1,W,S")
    assert rig.says == ("IDLE,n2,W,S", "SF,n2,W,L")


def test_p5_of_two_equal_low_requests_the_first_stands(rig):
    rig.hear("west", "WTR,n1,W,S")
    rig.hear("east", "WTR,n3,W,S")
    assert rig.node.wrapped == ("west",)


def test_p9_a_wrapped_node_strips_a_lower_request_and_unwraps_for_a_higher(rig):
    rig.switch("west", "MS")
    assert rig.hear("east", "WTR,n4,W,L") == []
    rig.hear("east", "SF,n4,W,L")
    assert rig.says == ("SF,n4,W,L", IDLE)


def test_p11_p15_the_wrap_lasts_until_the_wait_ends(rig):
    rig.cut_and_mend("west")
    rig.wait(49)
    assert rig.says == ("WTR,n2,W,S", "WTR,n2,W,L")
    rig.wait(50)
    assert rig.says == (IDLE, IDLE)
    assert rig.reported(PathChange)[-1] == PathChange(("out_east", "out_west"))


def test_p11_a_second_fault_starts_the_wait_anew(rig):
    rig.cut_and_mend("west")
    rig.wait(40)
    rig.cut_and_mend("west")
    rig.wait(89)
    assert rig.node.role == "wait to restore"


@pytest.mark.parametrize("heard_first", [True, False])
def test_p12_a_new_neighbour_ends_the_wait(rig, heard_first):
    rig.signal("west", False)
    rig.signal("west", True)
    if not heard_first:
        rig.keepalive("west")
    rig.hear("west", "IDLE,n7,I,S")
    rig.keepalive("west")
    assert rig.says == (IDLE, IDLE)


def test_p13_only_the_mates_long_request_leaves_the_wait_alone(rig):
    rig.cut_and_mend("west")
    assert rig.hear("east", "SF,n1,W,L") == []
    rig.hear("east", "WTR,n4,W,L")
    rig.hear("east", "IDLE,n3,I,S")
    assert rig.says == (IDLE, IDLE)


def test_p14_a_signal_fail_stays_pending_under_a_forced_switch(rig):
    rig.switch("west", "FS")
    rig.signal("west", False)
    assert rig.says[0] == "FS,n2,W,S"
    rig.switch("west", "IDLE")
    assert rig.says[0] == "SF,n2,W,S"


def test_p16_r4_the_wrap_lasts_until_the_later_wait_ends(rig):
    rig.cut_and_mend("west")
    rig.hear("west", "WTR,n1,W,S")
    rig.wait(50)
    assert rig.says == ("IDLE,n2,W,S", "WTR,n2,W,L")
    rig.hear("west", "IDLE,n1,W,S")
    assert rig.says == (IDLE, IDLE)


def test_p17_a_local_signal_fail_outranks_the_mates_forced_switch(rig):
    rig.signal("west", False)
    rig.hear("west", "FS,n1,W,S")
    assert rig.says == ("SF,n2,W,S", "SF,n2,W,L")


def test_r3_signal_fail_erases_what_was_heard(rig):
    rig.hear("west", "SF,n4,W,L")
    rig.cut_and_mend("west")
    assert rig.node.role == "wait to restore"


def test_r5_no_wait_begins_with_the_mates_in_hand(rig):
    rig.signal("west", False)
    rig.signal("west", True)
    rig.hear("west", "WTR,n1,W,S")
    rig.keepalive("west")
    assert rig.says == ("IDLE,n2,W,S", "WTR,n2,W,L")


def test_an_operator_cannot_claim_a_signal_fail(rig):
    with pytest.raises(ValueError, match="not SF"):
        rig.switch("west", "SF")


def test_data_on_the_wrong_ring_is_for_a_wrapped_node_only(rig):
    payload = b"\0\7\0\2hi"
    [(port, packet)] = rig.data("east", "n1", "n2", f.OUTER, payload=payload)
    assert (port, packet.ttl, rig.reported(Delivery)) == ("out_west", 7, [])
    rig.signal("west", False)
    assert rig.data("east", "n1", "n2", f.OUTER, payload=payload) == []
    assert rig.reported(Delivery) == [Delivery("n1", 7, b"hi")]


def test_a_wrap_turns_data_through_the_switch_if_there_is_one():
    rig = Rig(has_switch=True)
    rig.signal("east", False)
    [(port, frame)] = rig.node.on_message("n4", b"hi", 0)
    assert port == "out_switch"
    assert list(rig.node.on_frame("in_switch", frame, 1)) == [("out_west", frame)]
    paths = [report.ports for report in rig.node.reports if isinstance(report, PathChange)]
    assert paths == [("out_east", "out_west"), ("out_west", "out_switch")]


def test_a_bad_frame_is_counted_and_dropped(rig):
    assert rig.give("west", b"noise") == []
    assert rig.node.counters == {"bad_frames": 1}


def test_a_probe_is_echoed_on_the_inner_ring(rig):
    [(port, echo)] = rig.data("west", "n1", "n2", type_=f.PROBE_TYPE, payload=f.PROBE + b"stampede")
    assert (port, echo.ring, echo.destination) == ("out_west", f.INNER, address_of("n1"))
    assert echo.payload.startswith(f.ECHO + b"stampede")


@pytest.mark.parametrize(
    ("echoes", "laps"),
    [
        ({3: 0, 14: 10, 23: 20}, [11, 9]),
        ({3: 0, 23: 20, 33: 30}, [10]),
        ({3: 0, 4: 0, 5: 77}, []),
        ({3: 0, 44: 10, 45: 20}, [1]),
        ({41: 0, 42: 10}, []),
    ],
    ids=["unbroken", "one lost", "not awaited", "long gap", "too old"],
)
def test_only_echoes_that_follow_one_another_in_good_time_prove_service(rig, echoes, laps):
    for now_ns, sent_ns in echoes.items():
        rig.wait(now_ns)
        rig.echo(sent_ns)
    assert rig.reported(Lap) == [Lap(length_ns, 1) for length_ns in laps]
