"""The structure function of `srp`, against a graph search and the paper's formulas."""

import itertools
import math
import random

import networkx as nx
import pytest

from emulator import predict
from monitor.prediction.model import DOWN, UP
from tests.helpers import scenario
from tests.ring_checks import check_engine


def search(nodes, scheme, failed):
    names = [f"n{k + 1}" for k in range(nodes)]
    if failed & {*names, "hub"}:
        return False
    graph, broken = nx.empty_graph(names), []
    for a, b in zip(names, [*names[1:], names[0]], strict=True):
        if failed & {f"{a}-{b}", f"{b}-{a}"}:
            broken.append((a, b))
        else:
            graph.add_edge(a, b)
    if broken and "coverage" in failed:
        return False
    if scheme == "eips" and len(broken) == 2 and not any(nx.isolates(graph)):
        graph.add_edge(broken[0][1], broken[1][1])
    return nx.is_connected(graph)


def ring(nodes, scheme, coverage=0.99, **components):
    table = {"kind": "srp", "nodes": nodes, "scheme": scheme, "coverage": coverage}
    return scenario(ring=table, components=components)


def like_parts(nodes, scheme, life):
    classes = ["node", "fibre", *["concentrator"] * (scheme == "eips")]
    return ring(nodes, scheme, **dict.fromkeys(classes, life))


@pytest.mark.parametrize(("nodes", "scheme"), [(3, "ips"), (4, "ips"), (3, "eips"), (4, "eips")])
def test_the_engine_equals_enumeration(nodes, scheme):
    wiring, draws = ring(nodes, scheme).wiring, random.Random(nodes)
    parts = {
        part.name: {"availability": draws.uniform(0.5, 0.99)}
        for part in wiring.parts
        if part.name not in wiring.spared
    }
    check_engine(ring(nodes, scheme, 0.8, **parts), lambda failed: search(nodes, scheme, failed))


@pytest.mark.parametrize("scheme", ["ips", "eips"])
def test_the_structure_function_equals_the_search_in_a_larger_ring(scheme):
    model = ring(7, scheme).model
    names = [name for name in model.variables() if name not in model.wiring.spared]
    for failed in itertools.chain(*(itertools.combinations(names, k) for k in range(4))):
        up = dict.fromkeys(model.variables(), UP) | dict.fromkeys(failed, DOWN)
        assert bool(model.service(up)[0]) == search(7, scheme, set(failed)), failed


@pytest.mark.parametrize("nodes", [3, 10, 1000])
def test_ips_equals_the_papers_formula_and_eips_exceeds_it_by_the_mixed_cuts(nodes):
    q = 0.3 / nodes
    ips, eips = (predict(like_parts(nodes, s, {"availability": 1 - q})) for s in ("ips", "eips"))
    assert ips.method == eips.method == "exact"
    assert ips.availability == pytest.approx(ips.published[0].value, rel=1e-10)
    mixed = 0.99 * 2 * nodes * (nodes - 3) * q**3 * (1 - q) ** (3 * nodes - 2)
    assert eips.availability == pytest.approx(eips.published[0].value + mixed, rel=1e-10)


@pytest.mark.parametrize(
    ("shape", "ips_h", "published_h", "exact_h"),
    [
        (1, 117435.897436, 118708.791209, 121428.571429),
        (0.5, 23468.7705457, 24542.7182707, 26052.2959184),
        (2, 312835.774933, 312634.755277, 315495.694319),
    ],
)
def test_the_mttf_of_five_nodes(shape, ips_h, published_h, exact_h):
    life = {"mttf": f"{1e6 * math.gamma(1 + 1 / shape)} h", "shape": shape}
    ips, eips = (predict(like_parts(5, scheme, life)) for scheme in ("ips", "eips"))
    assert [ips.mttf_s / 3600, eips.mttf_s / 3600] == pytest.approx([ips_h, exact_h], rel=1e-9)
    assert [p.value for p in ips.published + eips.published] == pytest.approx(
        [3600 * ips_h, 3600 * published_h, published_h / ips_h], rel=1e-9
    )


def test_no_formula_is_shown_for_unlike_parts():
    life = {"mttf": "1 y", "mttr": "1 d"}
    assert predict(ring(4, "ips", node=life, n2=life | {"mttf": "2 y"})).published == []
