"""Nguyen's two tables, and the claims in his text."""

import csv
import math
from collections.abc import Iterator
from importlib.resources import files

from monitor.prediction.dual_homing_formulas import Homing
from monitor.prediction.dual_ring import nguyen_eq1
from monitor.prediction.papers.table import Cell, Paper, Table

RATE_PER_DAY = 0.001
AGES_DAYS = (5, 10, 50)
_TITLES = {
    "1": "Table 1: dual homing with one pair of concentrators, and the dual ring",
    "2": "Table 2: dual homing with three pairs of concentrators",
}


def _aged(m: int, n: int, days: int) -> Homing:
    part = math.exp(-RATE_PER_DAY * days)
    return Homing(m, n, part, part, part)


def _cell(m: int, n: int, days: int, formula: str, printed: str) -> Cell:
    homing = _aged(m, n, days)
    inputs = f"N={n}, t={days} d" if m == 1 else f"M={m}, N={n}, t={days} d"
    if formula == "bound":
        return Cell(inputs, f"upper bound, eq. {9 if m == 1 else 13}", printed, homing.bound)
    if formula == "ring":
        return Cell(inputs, "dual ring, eq. 1", printed, nguyen_eq1(n, homing.f))
    cell = Cell(inputs, f"dual homing, Theorem {1 if m == 1 else 3}", printed, homing.theorem3)
    if cell.agreement == "yes":
        return cell
    note = (
        f"The printed figure fits a kinder rule, which gives {homing.any_path:.6f}: when the root "
        "ring splits, the stations all move to whichever concentrator they can all reach."
    )
    return Cell(inputs, cell.quantity, printed, cell.computed, note)


def _claims() -> Iterator[Cell]:
    yield Cell(f"rate={RATE_PER_DAY}/d", "MTTF of a part, days", "1000", 1 / RATE_PER_DAY)
    yield Cell("N>=4", "Theorem 2: f above which dual homing wins", "0.7071", math.sqrt(2) / 2)
    for f, printed in ((0.69183, ">0"), (0.69182, "<0")):
        lead = Homing(1, 4, f, 1.0, 1.0).bound - nguyen_eq1(4, f)
        yield Cell(f"N=4, f={f}", "eq. 9 less eq. 1", printed, lead)
    for days in AGES_DAYS:
        for n, printed in ((5, "<0"), (10, ">0")):
            homing = _aged(1, n, days)
            lead = homing.theorem3 - nguyen_eq1(n, homing.f)
            yield Cell(f"N={n}, t={days} d", "Theorem 1 less eq. 1", printed, lead)


def _tables() -> Iterator[Table]:
    text = files("monitor.prediction.papers").joinpath("nguyen.csv").read_text(encoding="utf-8")
    rows = list(csv.DictReader(text.splitlines()))
    for number, title in _TITLES.items():
        cells = [
            _cell(int(row["m"]), int(row["n"]), days, row["formula"], row[str(days)])
            for row in rows
            if row["table"] == number
            for days in AGES_DAYS
        ]
        yield Table(title, cells)
    yield Table("Claims in the text", list(_claims()))


PAPER = Paper(
    "G. D. Nguyen, Reliability Analysis for FDDI Dual Homing Networks, "
    "Naval Research Laboratory, NRL/FR/5862--93-9552, 1993",
    _tables,
)
