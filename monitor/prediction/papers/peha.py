"""The figures in the text of Peha and Tobagi, whose paper has plots but no table."""

from collections.abc import Iterator

from monitor.prediction.diagram import Diagram
from monitor.prediction.flbh import FlbhModel
from monitor.prediction.flbh_bounds import Bounds, states, step_a, step_b
from monitor.prediction.life import Life
from monitor.prediction.model import UP
from monitor.prediction.monte_carlo import MonteCarlo
from monitor.prediction.papers.table import Cell, Paper, Table
from monitor.prediction.risks import Risks
from nodes.flbh.wiring import Flbh
from nodes.wiring import Timing

STANDARD = (0.9, 0.97, 0.93)
"""The reliability of a node, a short link and a long link in most of the paper's figures."""
SIZES = range(100, 126)
SAMPLES = 2**15
HOURS_FOR_EIGHT_NODES = 4.5


def network(nodes: int, skip: int) -> FlbhModel:
    ring = Flbh.model_validate({"kind": "flbh", "nodes": nodes, "skip": skip})
    return FlbhModel(ring, ring.wire(Timing(1, 1, 0)))


def like_parts(model: FlbhModel, node: float, short: float, long: float) -> Risks:
    lives = {"node": Life(1 - node), "short": Life(1 - short), "long": Life(1 - long)}
    parts = (part for part in model.wiring.parts if part.name not in model.wiring.spared)
    return Risks(model, {part.name: lives[part.part_class] for part in parts})


def mean_reached(model: FlbhModel, apart: int) -> float:
    """With two nodes down, so far apart: how many of the others a live node reaches.

    Bit s of each state is the ring as node s sees it, so one flood serves every source.
    """
    count = model.ring.nodes
    up = dict.fromkeys(model.variables(), UP)
    for node in range(count):
        up[f"n{node}"] = 2**count - 1 & ~(1 << -node % count | 1 << (apart - node) % count)
    return sum(term.bit_count() for term in model.service(up)) / (count - 2)


def _two_failures() -> Iterator[Cell]:
    what = "nodes reached, two down S+1 apart"
    for skip, printed, note in (
        (10, "95.3", "The mean is 9313/98, or 95.03: a zero is missing in print."),
        (49, "48", ""),
        (50, "", "The paper leaves out S = N/2."),
        (98, "95.3", "S = N-2 splits the ring too, but is not named as an exception."),
    ):
        yield Cell(
            f"N=100, S={skip}", what, printed, mean_reached(network(100, skip), skip + 1), note
        )
    for skip, printed in ((10, "100"), (49, "50")):
        model = network(100, skip)
        # Each pair is met from both of its nodes.
        pairs = 100 * sum(mean_reached(model, apart) < 97 for apart in range(1, 100)) // 2
        yield Cell(f"N=100, S={skip}", "pairs whose failure parts others", printed, pairs)


def _worked_example() -> Iterator[Cell]:
    trail = ["XXO"]
    for node in [*range(1, 10), 0, 1, 2, 3]:
        state = trail[-1]
        trail.append(step_a(state, node not in (2, 9), True, True) if node else step_b(state, True))
    inputs, printed = "N=10, S=3, nodes 2 and 9 down", "XO& OXX XXO XO& O&& OOO OOO OOO OOX OXO"
    yield Cell(inputs, "Z over the first lap", printed, " ".join(trail[1:11]))
    yield Cell(inputs, "Z at node 3 of the second lap", "OXO", trail[-1])
    yield Cell("S=2", "states of Z", "7", len(states(2)))


def _enumeration() -> Iterator[Cell]:
    years = HOURS_FOR_EIGHT_NODES * 8.0 ** (125 - 8) / (365.25 * 24)
    yield Cell("N=9", "hours to enumerate", "36", HOURS_FOR_EIGHT_NODES * 8)
    note = "The order of magnitude holds for enumeration. A frontier sweep is linear in N."
    yield Cell("N=125", "years to enumerate", "1e102", years, note)


def _twenty_nodes() -> Iterator[Cell]:
    exact = {}
    for skip in range(3, 10):
        model = network(20, skip)
        risks = like_parts(model, 0.9, 1, 1)
        exact[skip] = Diagram(model, risks).solve(risks.in_the_long_run()).service
    bounds, inputs = Bounds(9, 0.9, 1, 1), "N=20, S=9, Rn=0.9, perfect links"
    for name, each, note in (
        ("lower bound as printed", bounds.lower(20, True), "Eq. 4 stops early where N-k is even."),
        ("lower bound, corrected", bounds.lower(20), "Near the claim, but outside it."),
        ("upper bound", bounds.upper(20), "Some P(k) pass Rn. Held to Rn, the claim stands."),
        ("upper bound, held to Rn", bounds.upper(20).clip(max=0.9), ""),
    ):
        error = abs(float(each.mean()) / exact[9] - 1)
        yield Cell(inputs, f"relative error of F's {name}", "<0.04", error, note)
    lead = min(exact[skip] for skip in range(3, 9)) - exact[9]
    yield Cell("N=20, Rn=0.9, perfect links", "least F for S=3..8, less F for S=9", ">0", lead)


def _least_f(skip: int) -> float:
    estimates = []
    for nodes in SIZES:
        model = network(nodes, skip)
        risks = like_parts(model, *STANDARD)
        estimates.append(MonteCarlo(model, risks, SAMPLES).solve(risks.in_the_long_run()).service)
    return min(estimates)


def _best_skip() -> Iterator[Cell]:
    bounds = {skip: Bounds(skip, *STANDARD) for skip in range(1, 13)}
    note = "True of the bound, whose slack grows with S. F itself is higher at a larger S."
    for inputs, sizes, what, printed, aside in (
        ("N=50", [50], "lower bound", "6", ""),
        ("N=100..125", SIZES, "least lower bound", "7", " The paper allows 8, which comes second."),
    ):
        least = {skip: min(each.lower(n).mean() for n in sizes) for skip, each in bounds.items()}
        best = max(least, key=least.__getitem__)
        yield Cell(inputs, f"best S by the {what}", printed, best, note + aside)
    note = "By Monte Carlo, to about 0.002. The drop at S=11 is in the bound, not in the network."
    gain = _least_f(11) - _least_f(7)
    yield Cell("N=100..125", "least F for S=11, less that for S=7", "<0", gain, note)


def _tables() -> Iterator[Table]:
    yield Table("Section 2: two failed nodes", list(_two_failures()))
    yield Table("Section 3.1: the worked example", list(_worked_example()))
    yield Table("Section 4: how close the bounds are", list(_twenty_nodes()))
    yield Table("Section 4: the best skip, at Rn=0.9, Rs=0.97, Rl=0.93", list(_best_skip()))
    yield Table("Section 4: from 4.5 hours to enumerate 8 nodes", list(_enumeration()))


PAPER = Paper(
    "J. M. Peha and F. A. Tobagi, Analyzing the Fault Tolerance of Double-Loop Networks, "
    "IEEE/ACM Transactions on Networking 2(4), 1994",
    _tables,
)
