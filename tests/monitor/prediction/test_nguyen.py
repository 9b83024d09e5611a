import csv
from pathlib import Path

import pytest

from monitor.prediction.dual_homing_formulas import Homing
from monitor.prediction.dual_ring import nguyen_eq1
from monitor.prediction.papers.nguyen import PAPER

FIGURES = Path(__file__).parents[1] / "figures"


@pytest.mark.parametrize(("index", "name"), [(0, "table1"), (1, "table2"), (2, "claims")])
def test_every_cell_equals_its_reference_figure(index, name):
    rows = list(csv.DictReader((FIGURES / f"nguyen-{name}.csv").read_text().splitlines()))
    cells = list(PAPER.tables())[index].cells
    for cell, row in zip(cells, rows, strict=True):
        assert cell.computed == pytest.approx(float(row["computed"]), rel=1e-9, abs=0), row
        assert (cell.printed, cell.agreement) == (row["printed"], row["agrees"]), row
        assert bool(cell.note) == (row["agrees"] != "yes"), row


def test_the_kinder_rule_explains_every_cell_that_disagrees():
    noted = [cell for table in PAPER.tables() for cell in table.cells if cell.note]
    assert len(noted) == 15
    for cell in noted:
        kinder = float(cell.note.partition("gives ")[2].partition(":")[0])
        assert f"{kinder:.4f}" == cell.printed


def test_theorem_2_dual_homing_wins_from_four_stations():
    for f in (0.71, 0.9, 0.999):
        wins = [n for n in range(2, 9) if Homing(1, n, f, 1, 1).bound > nguyen_eq1(n, f)]
        assert wins == [4, 5, 6, 7, 8]
