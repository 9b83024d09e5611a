"""Malinowski's Tables 1-4: a single ring, a dual ring and a DRRN, all with perfect links."""

import csv
from collections.abc import Iterator
from dataclasses import replace
from importlib.resources import files
from itertools import groupby, pairwise

from monitor.prediction.papers.table import Cell, Paper, Table

SIZES = (4, 6, 8, 12)


def r1(n: int, p: float) -> float:
    return p**n


def r2(n: int, p: float) -> float:
    return p**n + n * (1 - p) * p ** (n - 1)


def r3(n: int, p: float) -> float:
    return (1 - (1 - p) ** 2) ** n


def _cell(n: str, p: str, quantity: str, printed: str) -> Cell:
    computed = {"R1": r1, "R2": r2, "R3": r3}[quantity](int(n), float(p))
    cell = Cell(f"n={n}, p={p}", quantity, printed, computed)
    if cell.agreement != "last-digit":
        return cell
    way, other = ("up", "down") if float(printed) > computed else ("down", "up")
    return replace(cell, note=f"The paper rounds {way} where the formula rounds {other}.")


def _claims() -> Iterator[Cell]:
    for n, p in (4, 0.2), (4, 0.4), (6, 0.1):
        note = "With parts this poor, the dual ring is the better."
        yield Cell(f"n={n}, p={p}", "R3 - R2", "<0", r3(n, p) - r2(n, p), note)
    for p in 0.9, 0.95, 0.99, 0.995, 0.999, 0.9995, 0.9999:
        gains = [r3(n, p) / r2(n, p) - 1 for n in SIZES]
        rise = min(larger - smaller for smaller, larger in pairwise(gains))
        yield Cell(f"p={p}", "least rise of R3/R2 over n = 4, 6, 8, 12", ">0", rise)


def tables() -> Iterator[Table]:
    rows = csv.DictReader(files(__package__).joinpath("malinowski.csv").read_text().splitlines())
    for (number, n), group in groupby(rows, lambda row: (row["table"], row["n"])):
        cells = [
            _cell(n, row["p"], name, row[name]) for row in group for name in ("R1", "R2", "R3")
        ]
        yield Table(f"Table {number}: single ring (R1), dual ring (R2) and DRRN (R3)", cells)
    yield Table("Claims in the text", list(_claims()))


PAPER = Paper(
    "J. Malinowski, Double ring with redundant nodes: a model of highly reliable ring network. "
    "Research report RB/16/2007, Systems Research Institute, Polish Academy of Sciences, 2007",
    tables,
)
