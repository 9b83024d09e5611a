import random

import networkx
import pytest

from emulator import predict
from monitor.prediction import flbh_frontier
from monitor.prediction.diagram import Diagram
from monitor.prediction.flbh_bounds import Bounds
from monitor.prediction.model import DOWN, UP
from monitor.prediction.risks import Risks
from tests.helpers import scenario
from tests.ring_checks import check_engine

STANDARD = {
    "node": {"availability": 0.9},
    "short": {"availability": 0.97},
    "long": {"availability": 0.93},
}


def flbh(nodes, skip, components=STANDARD):
    return scenario(ring={"kind": "flbh", "nodes": nodes, "skip": skip}, components=components)


def unequal(nodes, skip, count=None):
    """So many parts, or all, that each fail with a chance of their own."""
    draws = random.Random(f"{nodes}/{skip}")
    names = [part.name for part in flbh(nodes, skip).wiring.parts if part.name != "n0"]
    chosen = draws.sample(names, count or len(names))
    return flbh(nodes, skip, {name: {"availability": draws.uniform(0.3, 0.99)} for name in chosen})


def reached(nodes, skip, failed):
    """The paper's definition, with the links named here and not by the wiring."""
    graph = networkx.DiGraph()
    graph.add_node(0)
    for i in range(nodes):
        for step, twin in ((-1, ""), (skip, ".2" * (skip == nodes - 1))):
            j = (i + step) % nodes
            if not {f"n{i}", f"n{j}", f"n{i}-n{j}{twin}"} & failed:
                graph.add_edge(i, j)
    return networkx.descendants(graph, 0)


@pytest.mark.parametrize(
    ("nodes", "skip", "parts"),
    [(2, 1, 5), (3, 1, 8), (3, 2, 8), (4, 2, 11), (4, 3, 11), (6, 4, 10), (7, 5, 10), (8, 6, 10)],
)
def test_the_exact_engine_equals_a_graph_search(nodes, skip, parts):
    given = unequal(nodes, skip, parts)
    check_engine(given, lambda failed: len(reached(nodes, skip, failed)) / (nodes - 1))


def test_the_structure_function_reaches_what_a_graph_search_does_at_any_skip():
    draws = random.Random(1)
    for skip in range(1, 36):
        model = flbh(36, skip).model
        for chance in (0.03, 0.1, 0.2, 0.3) * 3:
            failed = {name for name in model.variables() if draws.random() < chance}
            terms = model.service({n: DOWN if n in failed else UP for n in model.variables()})
            assert {k for k, term in enumerate(terms, 1) if term} == reached(36, skip, failed)


@pytest.mark.parametrize(("nodes", "skip"), [(9, 1), (9, 2), (10, 3), (10, 4), (6, 5), (11, 5)])
def test_the_sweep_equals_the_decision_diagram_in_every_figure(nodes, skip, monkeypatch):
    monkeypatch.setattr(flbh_frontier, "STORED_FLOATS_MAX", 2000)  # several stretches from S = 3
    given = unequal(nodes, skip)
    risks = Risks(given.model, given.lives)
    down = risks.in_the_long_run()
    swept, general = given.model.exact(down), Diagram(given.model, risks).solve(down)
    assert swept.unavailability == pytest.approx(general.unavailability, abs=1e-12)
    assert swept.terms == pytest.approx(general.terms, abs=1e-12)
    assert swept.birnbaum == pytest.approx(general.birnbaum, abs=1e-12)


def test_a_tiny_unavailability_keeps_its_digits():
    # To first order, both links into a node cut it off, and both links out of n0 cut off all.
    links = {"availability": 1 - 1e-9}
    found = predict(flbh(20, 3, {"short": links, "long": links}))
    assert found.unavailability == pytest.approx(2e-18, rel=1e-5, abs=0)


def test_the_mttf_of_two_nodes_is_that_of_parallel_links_in_series_with_a_node():
    lives = {"node": {"mttf": "1 s"}, "short": {"mttf": "500 ms"}, "long": {"mttf": "250 ms"}}
    assert predict(flbh(2, 1, lives)).mttf_s == pytest.approx(1 / 3 + 1 / 5 - 1 / 7, rel=1e-9)


def test_the_method_is_exact_up_to_a_skip_of_five_and_monte_carlo_beyond():
    exact, estimated = predict(flbh(13, 5)), predict(flbh(13, 8))
    assert (exact.method, exact.interval) == ("exact", None)
    assert estimated.method == "monte-carlo"
    low, high = estimated.interval
    assert low < estimated.availability < high < low + 0.001


def test_predict_gives_f_each_p_and_the_bounds():
    found = predict(flbh(8, 3))
    assert found.availability == pytest.approx(0.869297023952, abs=1e-11)
    assert [term.device for term in found.terms] == [f"n{k}" for k in range(1, 8)]
    assert found.terms[3].chance == pytest.approx(0.849081145337, abs=1e-11)
    lower, printed, *uppers = (formula.value for formula in found.published)
    assert (lower, printed) == pytest.approx((0.865319240341, 0.858298882790), abs=1e-11)
    assert found.availability < uppers[1] < uppers[0] <= 0.9


@pytest.mark.parametrize("chance", [0, 1])
def test_the_bounds_meet_the_exact_value_when_links_are_certain(chance):
    links = {"availability": chance}
    found = predict(flbh(8, 3, {"short": links, "long": links}))
    assert found.published
    assert [formula.value for formula in found.published] == [chance] * len(found.published)


def test_there_are_no_bounds_for_unequal_parts_or_a_skip_past_half_the_ring():
    assert not predict(unequal(8, 3)).published
    assert not predict(flbh(7, 4)).published


def test_the_bounds_enclose_every_p():
    draws = random.Random(1)
    for skip, nodes in ((s, n) for s in range(1, 5) for n in range(2 * s, 2 * s + 6)):
        chances = [draws.uniform(0.3, 1) for _ in STANDARD]
        parts = {name: {"availability": r} for name, r in zip(STANDARD, chances, strict=True)}
        exact = [term.chance for term in predict(flbh(nodes, skip, parts)).terms]
        bounds = Bounds(skip, *chances)
        assert all(bounds.lower(nodes) - 1e-12 <= exact)
        for start in ("simple", "eq. 5", "eq. 6"):
            assert all(bounds.upper(nodes, start) + 1e-12 >= exact)
