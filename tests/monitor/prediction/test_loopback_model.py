import random

import networkx
import pytest

from emulator import predict
from monitor.prediction.diagram import Diagram
from monitor.prediction.loopback_formulas import CASES, Faults, terminals
from monitor.prediction.model import DOWN, UP
from monitor.prediction.risks import Risks
from tests.helpers import scenario
from tests.ring_checks import check_engine

SAMPLE = {
    "supervisor": {"availability": 0.98},
    "terminal": {"availability": 0.95},
    "processor": {"availability": 0.79, "hard_share": 0.08 / 0.21},
}
SAMPLE_N = {
    "N_non": 1.51093565256,
    "N_by": 2.19502734222,
    "N_ut": 1.62257717939,
    "N_bo": 2.25148545639,
}
"""For m = 6 and i = 4."""

each_case = pytest.mark.parametrize(("bypass", "loopback"), list(CASES), ids=list(CASES.values()))


def ring(stations, observer, bypass=True, loopback=True, components=SAMPLE):
    settings = {"stations": stations, "observer": observer, "bypass": bypass, "loopback": loopback}
    return scenario(ring={"kind": "loopback-ring", **settings}, components=components)


def unequal(names, draws):
    soft_too = [name for name in names if name.startswith("p") and "-" not in name]
    return {
        name: {"availability": draws.uniform(0.4, 0.99)}
        | ({"hard_share": draws.random()} if name in soft_too else {})
        for name in names
    }


def peers_found(given, failed):
    """Follow the light: terminals talk if they are attached to one circuit with the supervisor."""
    settings, wiring = given.ring, given.wiring
    dark = failed | {n.removesuffix(":soft") for n in failed if not settings.bypass}
    light = networkx.DiGraph()
    for link in wiring.links.values():
        if not link.two_way and not {link.name, link.a.device, link.b.device} & dark:
            side = link.a.port[0] if link.part_class == "line" else link.b.port[0]
            light.add_edge((link.a.device, side), (link.b.device, side))
    if settings.loopback and networkx.is_directed_acyclic_graph(light):
        m = settings.stations
        broken = [
            k
            for k in range(m)
            for side in "ab"
            if (f"p{k}{side}", side) not in light or light.degree((f"p{k}{side}", side)) < 2
        ]
        low, high = min(broken), max(broken)
        light.remove_nodes_from((f"p{k}{side}", side) for k in (low, high) for side in "ab")
        above = f"w{(high + 1) % m}"
        light.add_edge((f"w{low}", "a"), (f"w{low}", "b"))
        light.add_edge((above, "b"), (above, "a"))
    peers = set()
    for circuit in networkx.strongly_connected_components(light):
        attached = {
            f"t{name[1:-1]}"
            for name, _ in circuit
            if name.startswith("p") and not {f"{name}:soft", f"t{name[1:-1]}-{name}"} & failed
        } - failed
        parties = {"t0", f"t{settings.observer}"}
        if len(circuit) > 1 and parties <= attached:
            peers |= attached - parties
    return peers


@each_case
@pytest.mark.parametrize(
    ("stations", "observer", "names"),
    [(4, 1, "p0a p1b p2a p3a p3b t2"), (5, 3, "p1a p2b p4b w4-p4a t3-p3a t0 w2")],
    ids=["by the sweep", "by the diagram"],
)
def test_the_exact_engine_equals_a_graph_search(stations, observer, names, bypass, loopback):
    given = ring(stations, observer, bypass, loopback, unequal(names.split(), random.Random(1)))
    check_engine(given, lambda failed: len(peers_found(given, failed)) / (stations - 2))


@each_case
def test_the_structure_function_finds_the_peers_that_a_graph_search_does(bypass, loopback):
    draws = random.Random(1)
    for observer in range(1, 8):
        given = ring(8, observer, bypass, loopback)
        model = given.model
        for count in [2, 3, 4, 6, 9] * 10:
            failed = set(draws.sample(model.variables(), count))
            terms = model.service({n: DOWN if n in failed else UP for n in model.variables()})
            talking = {name for name, term in zip(model.term_names(), terms, strict=True) if term}
            assert talking == peers_found(given, failed), failed


@each_case
@pytest.mark.parametrize(("stations", "observer"), [(3, 1), (6, 2), (7, 6)])
def test_the_sweep_equals_the_decision_diagram_in_every_figure(
    stations, observer, bypass, loopback
):
    parts = ring(stations, observer).wiring.parts
    names = [part.name for part in parts if part.part_class != "switch"]
    given = ring(stations, observer, bypass, loopback, unequal(names, random.Random(stations)))
    risks = Risks(given.model, given.lives)
    down = risks.in_the_long_run()
    swept, general = given.model.exact(down), Diagram(given.model, risks).solve(down)
    assert swept.service == pytest.approx(general.service, rel=1e-9, abs=0)
    assert swept.terms == pytest.approx(general.terms, rel=1e-9, abs=0)
    assert swept.birnbaum == pytest.approx(general.birnbaum, abs=1e-9 * general.service)


@each_case
def test_predict_gives_the_four_cases_with_this_rings_first(bypass, loopback):
    found = predict(ring(6, 4, bypass, loopback))
    shown = {formula.name.split()[-1]: 4 * formula.value for formula in found.published}
    assert shown == pytest.approx(SAMPLE_N, abs=1e-10)
    assert next(iter(shown)) == CASES[bypass, loopback]
    assert found.reached == pytest.approx(SAMPLE_N[CASES[bypass, loopback]], abs=1e-10)


@each_case
def test_each_formula_is_exact_at_any_size_and_position(bypass, loopback):
    for m, i in [(3, 1), (3, 2), (4, 1), (4, 2), (5, 4), (9, 3), (40, 20)]:
        expected = terminals(m, i, Faults(0.02, 0.05, 0.13, 0.08), bypass, loopback)
        assert predict(ring(m, i, bypass, loopback)).reached == pytest.approx(expected, rel=1e-9)


def test_a_cut_line_counts_as_a_hard_fault_and_a_cut_cable_as_a_soft_one():
    links = {"line": {"availability": 0.92}, "cable": {"availability": 0.79 / 0.92}}
    found = predict(ring(6, 4, components={**SAMPLE, "processor": {"availability": 1}, **links}))
    assert found.reached == pytest.approx(SAMPLE_N["N_bo"], abs=1e-10)
    assert found.published[0].value == pytest.approx(found.availability, abs=1e-12)


def test_there_are_no_formulas_for_unequal_parts():
    assert not predict(ring(6, 4, components={**SAMPLE, "t2": {"availability": 0.5}})).published


def test_a_tiny_unavailability_keeps_its_digits():
    # Without loopback, any of the five processors of one ring and any of the other stop it.
    parts = {"processor": {"availability": 1 - 1e-9}}
    found = predict(ring(5, 2, loopback=False, components=parts))
    assert found.unavailability == pytest.approx(25e-18, rel=1e-5, abs=0)


def test_the_mttf_without_loopback_is_that_of_two_rings_in_parallel():
    found = predict(ring(5, 2, loopback=False, components={"processor": {"mttf": "10 s"}}))
    assert found.mttf_s == pytest.approx(1.5 * 10 / 5, rel=1e-9)
