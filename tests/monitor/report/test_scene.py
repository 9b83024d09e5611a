from monitor.report.web.scene import Scene
from tests.helpers import played, scenario


def looks_after(ring, *faults, **more):
    """Each fault is "ACTION TARGET"."""
    faults = [{"at": "1 s", **dict([fault.split()]), **more} for fault in faults]
    broken = scenario(ring=ring, faults=faults, run={"duration": "3 s"})
    scene = Scene(broken.model)
    for event in played(broken)[1]:
        scene.apply(event)
    return scene.looks()


def marked(looks, mark):
    return {name for name, look in looks.items() if mark in look.marks}


def test_nothing_carries_frames_before_the_clock_starts():
    assert not marked(Scene(scenario().model).looks(), "carrying")


def test_a_sound_dual_ring_uses_its_primary_ring_alone():
    looks = looks_after({"kind": "dual-ring", "nodes": 4})
    assert marked(looks, "carrying") == {"n1-n2", "n2-n3", "n3-n4", "n4-n1"}
    assert len(marked(looks, "monitor")) == 1
    assert not marked(looks, "wrapped")


def test_a_wrap_brings_in_the_secondary_ring():
    looks = looks_after({"kind": "dual-ring", "nodes": 4}, "cut n1-n2")
    assert marked(looks, "wrapped") == {"n1", "n2"}
    assert marked(looks, "idle") == {"n2-n1"}
    assert (looks["n1-n2"].text, looks["n1-n2"].action) == ("fibre n1-n2: cut", "mend")


def test_frames_pass_a_dead_node_by_its_bypass():
    looks = looks_after({"kind": "dual-ring", "nodes": 4}, "kill n3")
    assert marked(looks, "carrying") == {"n1-n2", "n2-n3", "n3-n4", "n4-n1"}
    assert (looks["n3"].badges, looks["n3"].action) == (["down"], "revive")


def test_a_dead_concentrator_idles_its_links():
    looks = looks_after({"kind": "drrn"}, "kill c2a")
    assert marked(looks, "idle") == {name for name in looks if "c2a" in name.split("-")} - {"c2a"}


def test_the_suspect_is_marked_while_the_warning_stands():
    assert marked(looks_after({"kind": "drrn"}, "cut s7-c4a"), "suspect") == {"s7"}
    assert not marked(looks_after({"kind": "drrn"}, "cut s7-c4a", **{"for": "1 s"}), "suspect")


def test_a_click_ends_the_gravest_fault_first():
    look = looks_after({"kind": "drrn"}, "freeze c1a", "kill c1a")["c1a"]
    assert (look.text, look.action) == ("concentrator c1a: killed, frozen", "revive")


def test_an_uncovered_break_mutes_the_wrap_switches():
    ring = {"kind": "srp", "nodes": 3, "coverage": 0}
    assert marked(looks_after(ring, "cut n1-n2"), "silent") == {"n1-n1", "n2-n2", "n3-n3"}
