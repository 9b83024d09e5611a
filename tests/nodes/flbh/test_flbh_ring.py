"""`flbh` in virtual time."""

from collections import Counter

import pytest
from scapy.utils import rdpcap

from emulator import BadInput, load, run
from nodes.flbh.frames import DATA, read
from tests.helpers import play, played, scenario
from tests.ring_checks import check_fault_states, check_hunt, check_skip


def flbh(nodes, skip, **others):
    return {"kind": "flbh", "nodes": nodes, "skip": skip, **others}


@pytest.mark.parametrize("ring", [flbh(5, 2), flbh(4, 1), flbh(3, 2), flbh(2, 1)], ids=str)
def test_service_equals_the_structure_function_with_up_to_three_parts_down(ring):
    check_fault_states(ring)


def test_the_skip_changes_nothing():
    check_skip(flbh(8, 3))


@pytest.mark.parametrize("ring", [flbh(8, 3), flbh(5, 4, probe_interval="1 ms")], ids=str)
def test_a_short_hunt_finds_nothing(ring):
    check_hunt(ring, 12)


def test_short_links_count_down_and_long_links_up():
    links = scenario(ring=flbh(8, 3)).wiring.links
    assert (links["n1-n0"].part_class, links["n0-n3"].part_class) == ("short", "long")
    for name, link in links.items():
        assert name == f"{link.a.device}-{link.b.device}"
    twins = scenario(ring=flbh(3, 2)).wiring.links
    assert (twins["n1-n0"].part_class, twins["n1-n0.2"].part_class) == ("short", "long")


@pytest.mark.parametrize(
    ("source", "destination", "delivered"), [("n1", "n4", 20), ("n4", "n1", 0)]
)
def test_data_arrives_once_if_there_is_a_path_in_its_own_direction(source, destination, delivered):
    summary, _ = play(
        ring=flbh(6, 2),
        faults=[{"at": "0 s", "kill": "n2"}, {"at": "0 s", "cut": "n5-n1"}],
        traffic=[{"from": source, "to": destination, "every": "100 ms", "bytes": 50}],
        run={"duration": "2 s"},
    )
    assert summary.traffic.model_dump() == {"sent": 20, "delivered": delivered, "duplicated": 0}


def test_a_destination_that_restarts_between_two_copies_reads_one():
    summary, _ = play(
        ring=flbh(8, 3),
        faults=[{"at": "1.1 ms", "kill": "n3", "for": "0.1 ms"}],
        traffic=[{"from": "n0", "to": "n3", "every": "1 s", "bytes": 4}],
    )
    assert summary.traffic.model_dump() == {"sent": 10, "delivered": 10, "duplicated": 0}


def test_a_capture_shows_that_a_message_crosses_each_link_once(tmp_path):
    flow = {"from": "n1", "to": "n4", "every": "40 ms", "bytes": 50}
    given = scenario(ring=flbh(6, 2), traffic=[flow], run={"duration": "100 ms"})
    played(given, out=tmp_path / "run", pcap=True)
    frames = [read(bytes(packet)) for packet in rdpcap(str(tmp_path / "run" / "ring.pcapng"))]
    # All twelve links but the two out of the destination.
    assert Counter(f.number for f in frames if f.type == DATA) == {1: 10, 2: 10, 3: 10}


def test_a_year_of_random_faults_loses_next_to_nothing_to_the_protocol():
    summary, _ = played(load("flbh", ["run.seed=1", "run.duration=1 y"]))
    assert not summary.broken
    assert summary.availability.structural < 0.95
    assert summary.availability.measured == pytest.approx(summary.availability.structural, abs=1e-6)


@pytest.mark.parametrize(
    ("tables", "complaint"),
    [
        ({"ring": flbh(5, 5)}, "skip is 5, but must be less than the 5 nodes"),
        ({"ring": flbh(5, 2, probe_interval="1 us")}, "ring.probe_interval.* the least is 1 ms"),
        ({"ring": flbh(5, 2), "components": {"n0": {"mttf": "1 y"}}}, "n0 has no random faults"),
    ],
)
def test_bad_settings_are_refused(tables, complaint):
    with pytest.raises(BadInput, match=complaint):
        run(scenario(**tables))
