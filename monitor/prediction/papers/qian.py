"""Qian, Logothetis and Trivedi's Tables 1 to 5, and the claims in their text."""

import csv
import math
from collections.abc import Iterator
from fractions import Fraction
from importlib.resources import files
from typing import cast

from monitor.prediction import srp_formulas as formulas
from monitor.prediction.papers.table import Cell, Paper, Table
from monitor.prediction.srp_formulas import Parts

# Table 4's downtimes need more digits of 1 - A than a float keeps, and the formulas take fractions.
_COVERAGE, _DOWN = cast(float, Fraction(99, 100)), cast(float, Fraction(1, 10**6))
COVERAGE = float(_COVERAGE)
RATES = Parts(1e-6, 1e-6, 1e-6)  # an hour
DOWN = Parts(_DOWN, _DOWN, _DOWN)
MINUTES_A_YEAR = 525_600

_TITLES = {
    "1": "Table 1: MTTF at a constant failure rate of 1e-6 an hour, coverage 0.99",
    "2": "Table 2: the same with Weibull shape 0.5",
    "3": "Table 3: the same with Weibull shape 2",
    "4": "Table 4: availability with parts of 0.999999, coverage 0.99",
    "5": "Table 5: the least availability of the concentrator for E-IPS to beat IPS",
    "claims": "Claims in the text",
}
_PADDED = "Printed to five digits, with a 0 for the sixth."
_TRUNCATED = "The printed digits are cut off, not rounded."
_NOTES = {
    "mttf_ips_hours": _TRUNCATED,
    "mttf_eips_hours": _PADDED,
    "availability_ips": _TRUNCATED,
    "availability_eips": _TRUNCATED,
    "min_concentrator_availability": (
        "The printed figure is this one times 0.99 / 0.999999. The threshold is the availability "
        "under IPS over that under E-IPS with a perfect concentrator."
    ),
    "crossover_hours": (
        "The text has E-IPS ahead at every age. A new ring is likelier to lose its concentrator "
        "than two hops, so IPS leads until this age."
    ),
}


def _crossover_hours(nodes: int, shape: float) -> float:
    """The age at which E-IPS overtakes IPS."""
    # Every part has the same exposure x = (rate * age)^shape. E-IPS leads once what it heals
    # outweighs its concentrator's exp(-x), and it does at x = 0.5 for every ring in the paper.
    early, late = 1e-12, 0.5
    for _ in range(100):
        x = math.sqrt(early * late)
        leads = math.log1p(formulas.eips_gain(nodes, -math.expm1(-x), COVERAGE)) > x
        early, late = (early, x) if leads else (x, late)
    return math.pow(late, 1 / shape) / RATES.fibre


def _compute(quantity: str, nodes: int, shape: float) -> float:
    match quantity.split("_"):
        case ["mttf", scheme, "hours"]:
            mttf = formulas.mttf_ips if scheme == "ips" else formulas.mttf_eips
            return mttf(nodes, RATES, COVERAGE, shape)
        case ["mtif"]:
            arguments = nodes, RATES, COVERAGE, shape
            return formulas.mttf_eips(*arguments) / formulas.mttf_ips(*arguments)
        case ["availability", scheme]:
            return (formulas.ips if scheme == "ips" else formulas.eips)(nodes, DOWN, _COVERAGE)
        case ["downtime", scheme, *_]:
            return (1 - _compute(f"availability_{scheme}", nodes, shape)) * MINUTES_A_YEAR
        case ["min", "concentrator", "availability"]:
            return 1 / (1 + formulas.eips_gain(nodes, DOWN.fibre, COVERAGE))
        case ["crossover", "hours"]:
            return _crossover_hours(nodes, shape)
        case ["scale", *_]:
            return math.gamma(1 + 1 / shape) / 1e6
    raise AssertionError(f"no formula for {quantity}")


def _cell(row: dict[str, str]) -> Cell:
    quantity = row["quantity"]
    inputs = ", ".join(f"{key}={row[key]}" for key in ("n", "shape") if row[key])
    computed = float(_compute(quantity, int(row["n"] or 0), float(row["shape"] or 1)))
    cell = Cell(inputs, quantity, row["printed"], computed)
    if cell.agreement == "yes":
        return cell
    return Cell(inputs, quantity, row["printed"], computed, _NOTES[quantity])


def _tables() -> Iterator[Table]:
    text = files(__package__).joinpath("qian.csv").read_text(encoding="utf-8")
    rows = list(csv.DictReader(text.splitlines()))
    for key, title in _TITLES.items():
        yield Table(title, [_cell(row) for row in rows if row["table"] == key])


PAPER = Paper(
    "M. Qian, D. Logothetis and K. S. Trivedi, All-Terminal Reliability Analysis of the SRP-RING: "
    "The Effect of Enhanced Intelligent Protection Switching, IEEE, 2002",
    _tables,
)
