import csv
from pathlib import Path

import pytest

from monitor.prediction.papers.qian import PAPER

NAMES = ["table1", "table2", "table3", "table4", "table5", "claims"]
TABLES = dict(zip(NAMES, PAPER.tables(), strict=True))


@pytest.mark.parametrize("name", NAMES)
def test_every_figure_is_reproduced_and_each_disagreement_explained(name):
    text = (Path(__file__).parents[1] / "figures" / f"qian-{name}.csv").read_text()
    for row, cell in zip(csv.DictReader(text.splitlines()), TABLES[name].cells, strict=True):
        assert (cell.quantity, cell.printed) == (row["quantity"], row["printed"])
        assert cell.computed == pytest.approx(float(row["computed"]), rel=1e-9, abs=0), row
        assert cell.agreement == row["agrees"], row
        assert bool(cell.note) == (row["agrees"] != "yes")


def test_table_5_is_right_in_the_digits_that_matter():
    shortfalls = [1 - cell.computed for cell in TABLES["table5"].cells]
    assert shortfalls[0] == pytest.approx(2.0e-11, rel=0.03)
    assert shortfalls[-1] == pytest.approx(1.9202e-8, rel=1e-4)
