"""`loopback-ring` in virtual time."""

import pytest
from scapy.utils import rdpcap

from emulator import BadInput, load, run
from monitor.events import Path, Service
from nodes.loopback.frames import read
from tests.helpers import play, played, scenario
from tests.ring_checks import check_fault_states, check_hunt, check_skip

PAPERS_PARTS = ("supervisor", "terminal", "processor")
FEATURES = [{"bypass": b, "loopback": k} for b in (True, False) for k in (True, False)]


def ring(stations=6, **others):
    return {"kind": "loopback-ring", "stations": stations, **others}


def faults(text):
    """From "0 kill p1a; 2 revive p1a", with times in seconds."""
    return [{"at": f"{at} s", action: part} for at, action, part in map(str.split, text.split(";"))]


def level(events, at_s):
    return [e.level for e in events if isinstance(e, Service) and e.t_ns <= at_s * 1e9][-1]


def turned(events, at_s):
    paths = {e.device: e for e in events if isinstance(e, Path) and e.t_ns <= at_s * 1e9}
    return {name for name, path in paths.items() if path.wrapped}


@pytest.mark.parametrize(
    ("settings", "classes"),
    [
        # A loop needs a fourth station to leave out.
        (ring(4), PAPERS_PARTS),
        (ring(4, bypass=False, observer=1), ("processor",)),
        (ring(3, loopback=False), PAPERS_PARTS),
        (ring(3, bypass=False, loopback=False), PAPERS_PARTS),
    ],
    ids=["both", "loopback", "bypass", "neither"],
)
def test_service_equals_the_structure_function_with_up_to_three_parts_down(settings, classes):
    check_fault_states(settings, classes)


def test_so_it_does_with_two_cables_or_switches_down_and_the_shortest_round():
    check_fault_states(ring(4, sync_interval="16 ms"), ("cable", "switch"), most=2)


@pytest.mark.parametrize("features", FEATURES, ids=str)
def test_the_skip_changes_nothing(features):
    check_skip(ring(4, **features), schedules=2)


@pytest.mark.parametrize("features", FEATURES, ids=str)
def test_a_short_hunt_finds_nothing(features):
    check_hunt(ring(5, **features), 6)


def test_the_span_is_chosen_afresh_after_each_fault_and_repair():
    story = "1 kill p4a; 2 cut w5-p4b; 3 kill p5b; 4 revive p4a; 5 revive p5b; 5 mend w5-p4b"
    summary, events = play(ring=ring(), faults=faults(story))
    times_s = [1.9, 2.9, 3.9, 4.9, 5.9]
    assert [turned(events, t) for t in times_s] == [set(), {"w4", "w5"}, {"w4", "w0"}, set(), set()]
    assert [level(events, t) for t in times_s] == [1, 0.75, 0.5, 1, 1]
    assert set(summary.causes_s) == {"locating breaks", "regaining sync"}


def test_further_faults_can_join_terminals_that_are_bypassed_on_different_rings():
    story = "0 degrade p3a; 0 degrade p1b; 0 degrade p2b; 1 kill p5a; 1 kill p5b"
    _, events = play(ring=ring(), faults=faults(story))
    assert [level(events, t) for t in (0.9, 1.9)] == [0.5, 0.75]


@pytest.mark.parametrize(
    ("features", "levels"),
    list(zip(FEATURES, [(1, 0.75), (1, 0), (0.5, 0.5), (0, 0)], strict=True)),
    ids=["both", "bypass", "loopback", "neither"],
)
def test_each_feature_saves_what_the_paper_says(features, levels):
    story = "0 degrade p4a; 0 degrade p5b; 1 kill p5a; 1 kill p5b"
    _, events = play(ring=ring(**features), faults=faults(story))
    assert (level(events, 0.9), level(events, 1.9)) == levels


@pytest.mark.parametrize(
    ("story", "delivered"),
    [
        ("0 kill t2", 20),
        ("0 degrade p1a; 0 degrade p4a", 20),
        ("0 degrade p1a; 0 degrade p4b", 0),
        ("0 kill p2a; 0 kill p3b", 20),
        ("0 kill p4a; 0 kill p3b", 0),
        ("0 kill t0", 0),
    ],
)
def test_data_arrives_once_between_terminals_that_can_talk(story, delivered):
    flow = {"from": "t1", "to": "t4", "every": "500 ms", "bytes": 50}
    summary, _ = play(ring=ring(), faults=faults(story), traffic=[flow])
    assert (summary.traffic.sent, summary.traffic.duplicated) == (20, 0)
    assert abs(summary.traffic.delivered - delivered) <= 1  # the first leaves as the faults come


def test_t4_a_terminal_that_restarts_between_two_copies_reads_one():
    summary, _ = play(
        ring=ring(),
        faults=[{"at": "5 ms", "kill": "t2", "for": "1 ms"}],
        traffic=[{"from": "t1", "to": "t2", "every": "1 s", "bytes": 4}],
    )
    assert summary.traffic.model_dump() == {"sent": 10, "delivered": 10, "duplicated": 0}


def test_a_capture_of_a_loopback_holds_every_type_of_frame(tmp_path):
    given = scenario(
        ring=ring(4),
        faults=faults("0 kill p3a; 0 kill p3b"),
        traffic=[{"from": "t1", "to": "t2", "every": "100 ms", "bytes": 50}],
        run={"duration": "200 ms"},
    )
    played(given, out=tmp_path / "run", pcap=True)
    packets = rdpcap(str(tmp_path / "run" / "ring.pcapng"))
    assert {read(bytes(packet)).type for packet in packets} == {1, 2, 3, 4, 5, 6}


def test_a_year_of_random_faults_loses_next_to_nothing_to_the_protocol():
    summary, _ = played(load("loopback-ring", ["run.seed=1", "run.duration=1 y"]))
    assert not summary.broken
    assert summary.availability.structural < 0.99
    assert summary.availability.measured == pytest.approx(summary.availability.structural, abs=1e-6)


@pytest.mark.parametrize(
    ("settings", "complaint"),
    [
        (ring(2), "ring.stations"),
        (ring(observer=6), "observer is 6, but the terminals are 1 to 5"),
        (ring(sync_interval="23 ms"), "ring.sync_interval.* the least is 24 ms"),
    ],
)
def test_bad_settings_are_refused(settings, complaint):
    with pytest.raises(BadInput, match=complaint):
        run(scenario(ring=settings))
