"""The claims of Ebihara, Takano and Ikeda, whose paper has plots but no table."""

from collections.abc import Iterator

from monitor.prediction.loopback_formulas import Faults, terminals
from monitor.prediction.papers.table import Cell, Paper, Table


def _n_bo_by_position(m: int, hard: float) -> dict[int, float]:
    """With the chances of Fig. 5. Position m-i mirrors position i, so half the ring will do."""
    faults = Faults(supervisor=1e-5, terminal=1e-4, soft=1e-3, hard=hard)
    return {i: terminals(m, i, faults) for i in range(1, m // 2 + 1)}


def _claims() -> Iterator[Cell]:
    for hard in (0.001, 0.005, 0.01):
        for m in (400, 401):
            n_bo = _n_bo_by_position(m, hard)
            worst = min(n_bo, key=n_bo.__getitem__)
            yield Cell(f"m={m}, Dc={hard}", "worst position i", str(m // 2), worst)
    values = _n_bo_by_position(400, 0).values()
    yield Cell("m=400, Dc=0", "spread of N_bo over i", "0", max(values) - min(values))


def _tables() -> Iterator[Table]:
    title = "Claims in the text, at Ds=1e-5, Dt=1e-4, Dr=0.001 and sample values of m and Dc"
    yield Table(title, list(_claims()))


PAPER = Paper(
    "Y. Ebihara, S. Takano and K. Ikeda, Reliability of Double Ring Communication System with "
    "Bypass and Loopback Facilities, 1988 (in Japanese)",
    _tables,
)
