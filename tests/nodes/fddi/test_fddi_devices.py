import pytest

from nodes.device import Delivery, Lap, PathChange, RoleChange
from nodes.drrn.frames import BALLOT, FREE, OCCUPIED, TOKEN, Cargo, read, write
from nodes.fddi.concentrator import DualAttachConcentrator
from nodes.fddi.frames import HALT, IDLE, QUIET, read_line_state, write_line_state
from nodes.fddi.stations import DualHomedStation, Node
from nodes.fddi.tap import DualAttachTap
from nodes.frames import NOBODY, address_of

MFCT, INTERVAL = 1000, 500


def line(state):
    return write_line_state(NOBODY, state)


def token(stamp=1, origin="n1", lps="n1", visits=1, cargo=FREE):
    return write(TOKEN, address_of(origin), stamp, address_of(lps), visits, cargo)


def connected(device, **heard):
    """The device, started, with light and that line state on each port that is named."""
    device.start(0)
    for port, state in heard.items():
        device.on_signal(f"{port}_in", True, 0)
        device.on_frame(f"{port}_in", line(state), 0)
    return device


def node(**heard):
    return connected(Node("n2", MFCT, INTERVAL), **heard)


def station(**heard):
    return connected(DualHomedStation("s2", MFCT, INTERVAL), **heard)


def concentrator(**heard):
    return connected(DualAttachConcentrator(1, 3, MFCT, INTERVAL), **heard)


def said(sends):
    return {port: read_line_state(frame) for port, frame in sends if read_line_state(frame)}


def passed(sends):
    """The visits of each token, by the port that it left on."""
    return {port: read(frame).visits for port, frame in sends if read(frame)}


def path(device):
    return [report for report in device.reports if isinstance(report, PathChange)][-1]


def test_a_port_joins_the_ring_once_both_ends_hear_each_other():
    n2 = node(a=IDLE)
    assert said(n2.on_signal("b_in", True, 1)) == {"b_out": QUIET}
    assert said(n2.on_frame("b_in", line(QUIET), 2)) == {"b_out": IDLE}
    assert path(n2) == PathChange(("a_out",), wrapped=True)
    assert n2.on_frame("b_in", line(IDLE), 3) == []
    assert path(n2) == PathChange(("a_out", "b_out"), wrapped=False, relays=(("b_in", "a_out"),))


def test_the_primary_ring_passes_the_station_and_the_secondary_does_not():
    n2 = node(a=IDLE, b=IDLE)
    assert passed(n2.on_frame("a_in", token(), 1)) == {"b_out": 2}
    assert n2.on_frame("b_in", token(visits=5), 2) == [("a_out", token(visits=5))]


@pytest.mark.parametrize(("broken", "sound"), ["ab", "ba"])
def test_the_end_that_loses_light_wraps_and_tells_the_other(broken, sound):
    n2 = node(a=IDLE, b=IDLE)
    assert said(n2.on_signal(f"{broken}_in", False, 1)) == {f"{broken}_out": QUIET}
    assert path(n2) == PathChange((f"{sound}_out",), wrapped=True)
    assert passed(n2.on_frame(f"{sound}_in", token(), 2)) == {f"{sound}_out": 2}


def test_the_end_that_keeps_its_light_wraps_on_hearing_quiet():
    n2 = node(a=IDLE, b=IDLE)
    n2.on_frame("b_in", line(QUIET), 1)
    assert passed(n2.on_frame("a_in", token(), 2)) == {"a_out": 2}


def test_a_port_that_is_silent_for_four_intervals_goes_out_of_use():
    n2 = node(a=IDLE, b=IDLE)
    n2.on_frame("a_in", line(IDLE), INTERVAL)
    n2.on_timer(4 * INTERVAL - 1)
    assert not path(n2).wrapped
    assert said(n2.on_timer(4 * INTERVAL)) == {"b_out": QUIET}
    assert path(n2) == PathChange(("a_out",), wrapped=True)


def test_a_token_stands_for_an_idle_that_was_lost():
    n2 = node(a=QUIET, b=IDLE)
    assert passed(n2.on_frame("a_in", token(), 1)) == {"b_out": 2}


def test_a_frame_on_a_dark_port_changes_nothing():
    n2 = node(b=IDLE)
    assert n2.on_frame("a_in", token(), 1) == []
    assert path(n2) == PathChange(("b_out",), wrapped=True)


def test_line_states_go_where_the_token_does_not_and_everywhere_without_one():
    n2 = node(a=IDLE, b=IDLE)
    assert said(n2.on_frame("a_in", token(), 10)) == {"a_out": IDLE}
    assert n2.deadline_ns == 10 + INTERVAL
    assert said(n2.on_timer(10 + INTERVAL)) == {"a_out": IDLE, "b_out": IDLE}


def test_a_frame_that_circles_the_secondary_ring_is_stripped():
    n2 = node(a=IDLE, b=IDLE)
    assert passed(n2.on_frame("b_in", token(), 1)) == {"a_out": 1}
    assert n2.on_frame("b_in", token(), 2) == []
    assert passed(n2.on_frame("b_in", token(stamp=2), 3)) == {"a_out": 1}


def test_a_bad_frame_is_counted_and_proves_no_life():
    n2 = node(a=IDLE, b=IDLE)
    timers = dict(n2.timers)
    assert n2.on_frame("a_in", line(QUIET)[:-1], 7) == []
    assert (n2.counters["bad_frames"], n2.timers) == (1, timers)


def test_a_node_names_the_node_that_data_came_from():
    n2 = node(a=IDLE, b=IDLE)
    cargo = Cargo(OCCUPIED, address_of("n1"), address_of("n2"), 7, b"hello")
    n2.on_frame("a_in", token(cargo=cargo), 1)
    assert n2.reports[-1] == Delivery("n1", 7, b"hello")


@pytest.mark.parametrize(("build", "laps"), [(node, {Lap(MFCT // 4, 1)}), (station, set())])
def test_an_isolated_node_is_a_ring_of_one_but_a_dual_homed_station_is_not(build, laps):
    device = build()
    while device.deadline_ns < 3 * MFCT:
        assert not passed(device.on_timer(device.deadline_ns))
    assert {report for report in device.reports if isinstance(report, Lap)} == laps


def test_a_dual_homed_station_keeps_port_a_on_standby():
    s2 = station(a=IDLE, b=IDLE)
    sends = s2.on_frame("b_in", token(), 1)
    assert (passed(sends), said(sends)) == ({"b_out": 2}, {"a_out": HALT})
    assert s2.on_frame("a_in", token(stamp=2), 2) == []


def test_a_dual_homed_station_moves_to_port_a_and_back():
    s2 = station(a=IDLE, b=IDLE)
    assert said(s2.on_frame("b_in", line(QUIET), 1))["a_out"] == IDLE
    assert path(s2) == PathChange(("a_out",))
    assert passed(s2.on_frame("a_in", token(), 2)) == {"a_out": 2}
    assert said(s2.on_frame("b_in", line(IDLE), 3)) == {"a_out": HALT}
    assert path(s2) == PathChange(("b_out",))


@pytest.mark.parametrize(
    ("trunks", "onward"),
    [
        ({"a": IDLE, "b": IDLE}, {"a": "m1", "m1": "m3", "m3": "b", "b": "a"}),
        ({"a": IDLE}, {"a": "m1", "m1": "m3", "m3": "a"}),
        ({"b": IDLE}, {"b": "m1", "m1": "m3", "m3": "b"}),
        ({}, {"m1": "m3", "m3": "m1"}),
    ],
)
def test_a_concentrator_leads_the_token_through_its_active_ports(trunks, onward):
    c1 = concentrator(m1=IDLE, m2=HALT, m3=IDLE, **trunks)
    for port, following in onward.items():
        assert passed(c1.on_frame(f"{port}_in", token(), 1)) == {f"{following}_out": 1}


@pytest.mark.parametrize(
    ("heard", "way_round"),
    [
        ({"a": IDLE, "b": IDLE}, [("a_in", 4)]),
        ({"a": IDLE, "b": IDLE}, [("b_in", 2), ("a_in", 4)]),  # the ring is wrapped elsewhere
        ({"b": IDLE}, [("b_in", 4)]),
    ],
)
def test_a_tap_reports_the_roles_and_laps_that_the_node_does(heard, way_round):
    n2, tap = node(**heard), DualAttachTap("n2", MFCT)

    def watch(sends, now_ns):
        for port, frame in sends:
            tap.on_sent(port, frame, now_ns)
        return [read(frame) for _, frame in sends if read(frame)][-1]

    def feed(port, frame, now_ns):
        tap.on_received(port, frame, now_ns)
        return watch(n2.on_frame(port, frame, now_ns), now_ns)

    own = watch(n2.on_timer(MFCT), MFCT)
    ballot = write(BALLOT, own.origin, own.stamp, address_of("n1"), 0, FREE)
    own = feed(way_round[-1][0], ballot, MFCT + 100)
    for port, visits in way_round:
        feed(port, token(own.stamp, "n2", "n3", visits), MFCT + 100 + 10 * visits)

    assert tap.reports == [RoleChange("candidate"), RoleChange("monitor"), Lap(40, 4)]
    assert tap.reports == [report for report in n2.reports if not isinstance(report, PathChange)]
