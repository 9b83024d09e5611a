"""Every figure of Peha and Tobagi's network that is known from outside this code."""

import csv
import math
import re
from functools import cache
from pathlib import Path

import pytest

from monitor.prediction.diagram import Diagram
from monitor.prediction.flbh_bounds import Bounds
from monitor.prediction.monte_carlo import MonteCarlo
from monitor.prediction.papers.peha import PAPER, SIZES, like_parts, network

FIGURES = Path(__file__).parents[1] / "figures" / "peha-values.csv"
ROWS = list(csv.DictReader(FIGURES.read_text().splitlines()))
SAMPLES = 2**18
DROP_ERROR = 0.0013
"""The standard error of the one figure in `ringlab tables` that comes from Monte Carlo."""

CELLS = {
    "mean_reached_two_failures": "nodes reached, two down S+1 apart",
    "disruptive_node_pairs": "pairs whose failure parts others",
    "Z_first_lap": "Z over the first lap",
    "Z_second_lap_node_3": "Z at node 3 of the second lap",
    "Z_state_count": "states of Z",
    "enumeration_years": "years to enumerate",
    "enumeration_hours": "hours to enumerate",
    "relative_error_F_lower_printed": "relative error of F's lower bound as printed",
    "relative_error_F_lower": "relative error of F's lower bound, corrected",
    "relative_error_F_upper_simple": "relative error of F's upper bound",
    "relative_error_F_upper_simple_clipped": "relative error of F's upper bound, held to Rn",
    "min_F_minus_F_at_S9": "least F for S=3..8, less F for S=9",
    "best_S_by_F_lower": "best S by the lower bound",
    "best_S_by_min_F_lower": "best S by the least lower bound",
    "min_F_minus_min_F_at_S7": "least F for S=11, less that for S=7",
}
"""The rows that `ringlab tables` shows, and its name for each."""
BOUNDS = {
    "lower": Bounds.lower,
    "lower_printed": lambda bounds, nodes: bounds.lower(nodes, as_printed=True),
    "upper_simple": Bounds.upper,
    "upper_eq5": lambda bounds, nodes: bounds.upper(nodes, "eq. 5"),
    "upper_eigen": lambda bounds, nodes: bounds.upper(nodes, "eq. 6"),
}

bounds_for = cache(Bounds)


@cache
def cells():
    return [cell for table in PAPER.tables() for cell in table.cells]


@cache
def solved(nodes, skip, chances):
    """F and each P(k): exactly, but for a large ring with a skip past 5."""
    model = network(nodes, skip)
    risks = like_parts(model, *chances)
    down = risks.in_the_long_run()
    if nodes <= 20:
        return Diagram(model, risks).solve(down) if skip > 5 else model.exact(down)
    return model.exact(down) or MonteCarlo(model, risks, SAMPLES).solve(down)


def error_of(found):
    return (found.interval[1] - found.interval[0]) / (2 * 1.96) if found.interval else 0


def computed(row):
    """The value, and its standard error."""
    if row["quantity"] in CELLS:
        return shown(row)
    skip = int(row["s"])
    chances = tuple(float(row[key]) for key in ("r_node", "r_short", "r_long"))
    least, bound, k = re.fullmatch(r"(min_)?[FP]_?(\w*)(?:\((\d+)\))?", row["quantity"]).groups()
    if bound:
        sizes = SIZES if least else [int(row["n"])]
        each = [BOUNDS[bound](bounds_for(skip, *chances), nodes) for nodes in sizes]
        return each[0][int(k) - 1] if k else min(p.mean() for p in each), 0
    # The largest size stands for the least F: all 26, as closely, would take a minute.
    found = solved(SIZES[-1] if least else int(row["n"]), skip, chances)
    if not k:
        return found.service, error_of(found)
    p = found.terms[int(k) - 1]
    return p, math.sqrt(p * (1 - p) / found.samples) if found.samples else 0


def shown(row):
    named = [cell for cell in cells() if cell.quantity == CELLS[row["quantity"]]]
    if len(named) > 1:
        named = [cell for cell in named if cell.inputs == f"N={row['n']}, S={row['s']}"]
    (cell,) = named
    return cell.computed, DROP_ERROR if row["standard_error"] else 0


@pytest.mark.parametrize("row", ROWS, ids=lambda row: f"{row['quantity']},{row['n']},{row['s']}")
def test_the_figure_is_reproduced(row):
    value, error = computed(row)
    if isinstance(value, str):
        assert value == row["computed"]
    else:
        spread = 4 * math.hypot(error, float(row["standard_error"] or 0))
        assert value == pytest.approx(float(row["computed"]), rel=1e-9, abs=spread)


def test_the_known_disagreements_are_found_and_explained():
    differing = [cell for cell in cells() if cell.agreement in ("no", "last-digit")]
    assert all(cell.note for cell in differing)
    printed = [cell.printed for cell in differing]
    assert printed == ["95.3", "95.3", "<0.04", "<0.04", "<0.04", "<0", "1e102"]
