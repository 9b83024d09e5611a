"""FLBH at N = 125: the frontier sweep beside a decision diagram, Monte Carlo beside networkx."""

import math
import random
import time
from collections.abc import Iterator

import networkx

import monitor.prediction.flbh_frontier  # noqa: F401  # so that importing scipy is not timed
from benchmarks.table import Row
from monitor.prediction.diagram import Diagram
from monitor.prediction.monte_carlo import SAMPLES_MAX, MonteCarlo
from monitor.prediction.papers.peha import STANDARD, like_parts, network

NODES = 125
NETWORKX_SAMPLES = 5_000
DIAGRAM_NODES_MAX = 20_000_000


def _frontier() -> Row:
    """Both give F, each P(k) and each part's importance, and start from nothing."""
    model = network(NODES, 3)
    risks = like_parts(model, *STANDARD)
    down = risks.in_the_long_run()
    start = time.process_time()
    swept = model.exact(down)
    ours = time.process_time() - start
    general = Diagram(model, risks, DIAGRAM_NODES_MAX).solve(down)
    peer = time.process_time() - start - ours
    assert swept and math.isclose(swept.service, general.service)
    return Row(
        f"exact FLBH, N = {NODES}, S = 3",
        f"{ours * 1000:.0f} ms",
        f"{peer:.1f} s (oxidd)",
        f"{peer / ours:.0f}x",
        "100x",
        peer >= 100 * ours,
    )


def _monte_carlo() -> Row:
    model = network(NODES, 8)
    risks = like_parts(model, *STANDARD)
    down = risks.in_the_long_run()
    start = time.process_time()
    estimate = MonteCarlo(model, risks, SAMPLES_MAX).solve(down)
    assert estimate.samples
    ours = estimate.samples / (time.process_time() - start)

    links = [
        (link.a.device, link.b.device, down[name]) for name, link in model.wiring.links.items()
    ]
    draws, reached = random.Random(0), 0
    start = time.process_time()
    for _ in range(NETWORKX_SAMPLES):
        alive = {node for node in model.wiring.places if draws.random() >= down[node]}
        graph = networkx.DiGraph()
        graph.add_node("n0")
        graph.add_edges_from(
            (a, b) for a, b, cut in links if a in alive and b in alive and draws.random() >= cut
        )
        reached += len(networkx.descendants(graph, "n0"))
    peer = NETWORKX_SAMPLES / (time.process_time() - start)
    assert abs(reached / NETWORKX_SAMPLES / (NODES - 1) - estimate.service) < 0.01
    return Row(
        f"Monte Carlo of FLBH, N = {NODES}, S = 8",
        f"{ours:,.0f} states/s",
        f"{peer:,.0f} states/s (networkx)",
        f"{ours / peer:.0f}x",
        "300x",
        ours >= 300 * peer,
    )


def measure() -> Iterator[Row]:
    yield _frontier()
    yield _monte_carlo()
