"""DRRN: how the exact prediction grows with the ring, and Monte Carlo beside networkx."""

import math
import random
import time
from collections.abc import Iterator

import networkx

from benchmarks.table import Row
from emulator import Scenario, from_table, predict
from monitor.prediction.monte_carlo import MonteCarlo
from monitor.prediction.risks import Risks

CONCENTRATOR, TRUNK = 0.99, 0.97
SAMPLED_MODULES = 32
NETWORKX_SAMPLES = 5_000


def measure() -> Iterator[Row]:
    small_s, large_s = (min(_exact_s(modules) for _ in range(3)) for modules in (1_000, 10_000))
    yield Row("exact DRRN, 1,000 modules", f"{small_s:.2f} s", "", "", "about 1 s", small_s < 1.3)
    ratio, peer = large_s / small_s, f"1,000 modules: {small_s:.2f} s"
    what = "exact DRRN, 10,000 modules"
    yield Row(what, f"{large_s:.1f} s", peer, f"{ratio:.1f} x", "about 10 x", ratio < 13)
    yield _monte_carlo()


def _ring(modules: int) -> Scenario:
    parts = {"concentrator": {"availability": CONCENTRATOR}, "trunk": {"availability": TRUNK}}
    return from_table({"ring": {"modules": modules, "stations": 1}, "components": parts})


def _exact_s(modules: int) -> float:
    """From the scenario's table to the availability, every part's importance and the cuts."""
    start_s = time.process_time()
    found = predict(_ring(modules))
    assert found.method == "exact"
    return time.process_time() - start_s


def _monte_carlo() -> Row:
    """Both draw their own random states, and must agree with the exact value."""
    ring = _ring(SAMPLED_MODULES)
    down = predict(ring).unavailability
    risks = Risks(ring.model, ring.lives)
    start_s = time.process_time()
    estimate = MonteCarlo(ring.model, risks).solve(risks.in_the_long_run())
    assert down and estimate.samples
    ours = estimate.samples / (time.process_time() - start_s)

    draws = random.Random(0)
    start_s = time.process_time()
    lost = sum(not _networkx_finds_a_lap(draws) for _ in range(NETWORKX_SAMPLES))
    peer = NETWORKX_SAMPLES / (time.process_time() - start_s)
    assert abs(estimate.unavailability - down) < 4 * math.sqrt(down / estimate.samples)
    assert abs(lost / NETWORKX_SAMPLES - down) < 4 * math.sqrt(down / NETWORKX_SAMPLES)
    return Row(
        f"Monte Carlo of DRRN, {SAMPLED_MODULES} modules",
        f"{ours:,.0f} states/s",
        f"networkx: {peer:,.0f} states/s",
        f"{ours / peer:,.0f} x",
        "300 x",
        ours >= 300 * peer,
    )


def _networkx_finds_a_lap(draws: random.Random) -> bool:
    """A path from the first module's station round to a copy of it. Stations join the sides."""
    live = [[s for s in "ab" if draws.random() < CONCENTRATOR] for _ in range(SAMPLED_MODULES)]
    live.append(live[0])
    graph = networkx.DiGraph()
    graph.add_nodes_from([0, SAMPLED_MODULES])
    for module in range(SAMPLED_MODULES):
        graph.add_edges_from((module, (module, side, "out")) for side in live[module])
        graph.add_edges_from(
            ((module, side, "out"), module + 1)
            for side in live[module]
            for _ in live[module + 1]
            if draws.random() < TRUNK
        )
    return bool(networkx.has_path(graph, 0, SAMPLED_MODULES))
