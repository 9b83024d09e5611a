from nodes.device import Delivery, Lap
from nodes.flbh.frames import DATA, PROBE, blank, read, write
from nodes.flbh.node import Node, NodeTap
from nodes.frames import address_of
from nodes.units import SECOND

INTERVAL, FLOOD = 1000, 500


def node(name="n2"):
    return Node(name, 8, INTERVAL, FLOOD)


def probe(stamp, hops=1):
    return write(blank(PROBE, address_of("n0"))._replace(stamp=stamp, hops=hops))


def message(stamp, destination, origin="n1", hops=1):
    fields = {"destination": address_of(destination), "number": 9, "data": b"hi"}
    return write(blank(DATA, address_of(origin))._replace(stamp=stamp, hops=hops, **fields))


def flood(frame):
    return [("short_out", frame), ("long_out", frame)]


def test_n0_alone_floods_a_probe_at_every_interval():
    n0, n2 = node("n0"), node()
    assert n0.start(5) == flood(probe(5))
    assert n0.on_timer(4 + INTERVAL) == []
    assert n0.on_timer(5 + INTERVAL) == flood(probe(5 + INTERVAL))
    assert not n2.start(5)
    assert n2.deadline_ns is None


def test_a_first_copy_leaves_on_both_links_and_a_second_on_none():
    n2 = node()
    assert n2.on_frame("long_in", probe(1), 0) == flood(probe(1, hops=2))
    assert not n2.on_frame("short_in", probe(1, hops=3), 1)
    assert n2.on_frame("long_in", message(1, "n5"), 2) == flood(message(1, "n5", hops=2))
    assert not n2.on_frame("short_in", message(1, "n5", hops=3), 3)


def test_a_frame_is_dropped_at_its_origin():
    assert not node("n0").on_frame("long_in", probe(1), 0)
    assert not node("n1").on_frame("long_in", message(1, "n5"), 0)


def test_no_frame_makes_more_hops_than_there_are_nodes():
    assert node().on_frame("long_in", probe(1, hops=7), 0)
    assert not node().on_frame("long_in", probe(1, hops=8), 0)


def test_the_destination_reads_a_message_once_and_keeps_it():
    n2 = node()
    assert not n2.on_frame("long_in", message(1, "n2"), 0)
    assert not n2.on_frame("short_in", message(1, "n2", hops=4), SECOND)
    assert n2.reports == [Delivery("n1", 9, b"hi")]


def test_a_node_that_has_just_started_reads_nothing_that_it_may_have_read_before():
    n2 = node()
    n2.start(0)
    assert n2.on_frame("long_in", message(1, "n5"), 1)
    n2.on_frame("long_in", message(2, "n2"), FLOOD - 1)
    assert not n2.reports
    n2.on_frame("long_in", message(3, "n2"), FLOOD)
    assert n2.reports == [Delivery("n1", 9, b"hi")]


def test_a_message_that_was_overtaken_still_counts_but_a_probe_does_not():
    n2 = node()
    for frame in (message(2, "n5"), probe(2)):
        n2.on_frame("long_in", frame, 0)
    assert n2.on_frame("short_in", message(1, "n5"), 1)
    assert n2.on_frame("short_in", message(2, "n5", origin="n3"), 1)
    assert not n2.on_frame("short_in", probe(1), 1)


def test_a_source_whose_clock_restarted_is_heard_after_two_intervals():
    n2 = node()
    n2.on_frame("long_in", probe(10**9), 0)
    assert not n2.on_frame("long_in", probe(1), 2 * INTERVAL - 1)
    assert n2.on_frame("long_in", probe(2), 2 * INTERVAL)


def test_two_messages_that_leave_at_one_instant_both_arrive():
    n1, n2 = node("n1"), node()
    for data in (b"one", b"two"):
        sends = n1.on_message("n2", data, 7)
        assert [port for port, _ in sends] == ["short_out", "long_out"]
        assert read(sends[0][1]).hops == 1
        n2.on_frame("long_in", sends[0][1], 8)
    assert n2.reports == [Delivery("n1", 1, b"one"), Delivery("n1", 2, b"two")]


def test_a_probe_proves_service_back_to_the_one_before_unless_it_is_half_an_interval_late():
    n2 = node()
    for stamp, now_ns in enumerate([0, 1000, 2499, 3999, 4999]):
        n2.on_frame("long_in", probe(stamp), now_ns)
    assert n2.reports == [Lap(1000, 1), Lap(1499, 1), Lap(1000, 1)]


def test_a_bad_frame_is_counted_and_dropped():
    n2 = node()
    assert not n2.on_frame("long_in", probe(1)[:-1], 0)
    assert n2.counters == {"bad_frames": 1}


def test_an_external_node_proves_a_probe_by_sending_it_on():
    tap = NodeTap("n2", INTERVAL, FLOOD)
    for stamp in range(4):
        tap.on_received("long_in", probe(stamp), stamp * INTERVAL)
        for port, frame in flood(probe(stamp, hops=2)) if stamp < 2 else []:
            tap.on_sent(port, frame, stamp * INTERVAL + 1)
    for port in ("long_in", "short_in"):
        tap.on_received(port, message(1, "n2"), 4 * INTERVAL)
    assert tap.reports == [Lap(INTERVAL, 1), Delivery("n1", 9, b"hi")]
