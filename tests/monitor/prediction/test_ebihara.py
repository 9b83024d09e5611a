import csv
from pathlib import Path

import pytest

from monitor.prediction.loopback_formulas import Faults, terminals
from monitor.prediction.papers.ebihara import PAPER

FIGURES = Path(__file__).parents[1] / "figures" / "ebihara-claims.csv"


def test_every_claim_is_reproduced():
    (table,) = PAPER.tables()
    for row, cell in zip(
        csv.DictReader(FIGURES.read_text().splitlines()), table.cells, strict=True
    ):
        assert cell.inputs == f"m={row['m']}, Dc={row['dc']}"
        assert cell.computed == pytest.approx(float(row["computed"]), abs=1e-9)
        assert cell.agreement == "yes"
        if row["n_bo_there"]:
            faults = Faults(*(float(row[key]) for key in ("ds", "dt", "dr", "dc")))
            n_bo = terminals(int(row["m"]), cell.computed, faults)
            assert n_bo == pytest.approx(float(row["n_bo_there"]), abs=1e-9)


@pytest.mark.parametrize(
    ("hard", "best_even", "best"), [(0.001, 1402, 1403), (0.005, 280, 281), (0.01, 140, 141)]
)
def test_the_best_size_in_figure_5(hard, best_even, best):
    sizes = [*range(4, 3000, 100), *range(best - 10, best + 10)]
    n_bo = {m: terminals(m, m // 2, Faults(1e-5, 1e-4, 1e-3, hard)) for m in sizes}
    assert max(n_bo, key=n_bo.get) == best
    assert max((m for m in n_bo if m % 2 == 0), key=n_bo.get) == best_even
