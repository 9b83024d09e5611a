"""A prediction, and the papers' tables, for the terminal."""

import math
from collections.abc import Iterator, Sequence
from itertools import groupby, islice

from rich import box
from rich.console import Group, RenderableType
from rich.padding import Padding
from rich.table import Table
from rich.text import Text

from monitor.prediction.model import Published
from monitor.prediction.papers import table as papers
from monitor.prediction.result import Cuts, Prediction, Term
from nodes.units import SECOND, YEAR, rough_duration

ROWS_MAX = 6
NAMES_MAX = 4
_AGREEMENTS = {
    "yes": Text("yes", "green"),
    "last-digit": Text("last digit", "yellow"),
    "no": Text("no", "bold red"),
    "not-printed": Text(""),
}


def chance(value: float, digits: int = 6) -> str:
    """So many digits, and as many more as there are leading nines."""
    nines = int(-math.log10(1 - value)) if 0.9 < value < 1 else 0
    return f"{value:.{min(15, digits + nines)}g}"


def rough_time(seconds: float) -> str:
    years = seconds * SECOND / YEAR
    return rough_duration(seconds * SECOND) if years < 1e9 else f"{years:.3g} y"


def _within(value: float, interval: tuple[float, float] | None) -> str:
    if interval is None:
        return chance(value)
    return f"{chance(value)}  (95%: {chance(interval[0])} to {chance(interval[1])})"


def _rows(title: str, rows: Sequence[Sequence[str]]) -> Iterator[RenderableType]:
    if rows:
        grid = Table.grid(padding=(0, 2))
        for column in range(len(rows[0])):
            grid.add_column(no_wrap=column < len(rows[0]) - 1 and column > 0, overflow="fold")
        for row in rows:
            grid.add_row(*map(Text, row))
        yield Text(title, "bold")
        yield Padding(grid, (0, 0, 1, 2), expand=False)


def _figures(found: Prediction) -> Iterator[tuple[str, str]]:
    if found.availability is not None:
        yield "availability", _within(found.availability, found.interval)
        yield "unavailability", f"{found.unavailability:.6g}"
        yield "downtime a year", rough_time(found.downtime_s_per_year or 0)
    if found.reached is not None:
        yield "devices reached", f"{found.reached:.6g} of {len(found.terms)}, on average"
    elif found.failures_per_s and found.unavailability:
        length = rough_time(found.unavailability / found.failures_per_s)
        yield "outages", f"one in {rough_time(1 / found.failures_per_s)}, of {length} on average"
    if found.at_s is not None and found.reliability is not None:
        label = f"reliability at {rough_time(found.at_s)}"
        yield label, _within(found.reliability, found.reliability_interval)
    if found.mttf_s is not None:
        ends = " to ".join(map(rough_time, found.mttf_interval_s or ()))
        yield "MTTF, no repair", rough_time(found.mttf_s) + (f"  (95%: {ends})" if ends else "")


def _published(title: str, formulas: list[Published], told: set[str]) -> Iterator[RenderableType]:
    if formulas:
        yield Text(title, "bold")
        width = max(len(formula.name) for formula in formulas)
        for formula in formulas:
            yield Text(f"  {formula.name:{width}}  {chance(formula.value)}")
            if formula.note and formula.note not in told:
                told.add(formula.note)
                yield Padding(Text(formula.note, "dim"), (0, 0, 0, 4), expand=False)
        yield Text()


def _some(names: list[str]) -> str:
    more = f" and {len(names) - NAMES_MAX:,} more" if len(names) > NAMES_MAX else ""
    return ", ".join(names[:NAMES_MAX]) + more


def _importance(found: Prediction) -> list[tuple[str, str]]:
    alike = groupby(found.importance, lambda entry: f"{entry.birnbaum:.4g}")
    rows = ((value, _some([entry.part for entry in group])) for value, group in alike)
    return list(islice(rows, ROWS_MAX))


def _cuts(cuts: Cuts) -> Iterator[tuple[str, str]]:
    for size, group in groupby(cuts.sets, len):
        sets = [" + ".join(cut) if size <= 8 else f"{cut[0]} + ... + {cut[-1]}" for cut in group]
        more = ""
        if size == cuts.smallest_size and cuts.smallest_count > NAMES_MAX:
            more = f"; {cuts.smallest_count:,} in all"
        elif len(sets) > NAMES_MAX:
            more = "; and more"
        yield f"{size:,} fault{'s' * (size != 1)}", "; ".join(sets[:NAMES_MAX]) + more


def _terms(terms: list[Term]) -> list[tuple[str, str]]:
    if len(terms) <= 2 * ROWS_MAX:
        return [(term.device, chance(term.chance)) for term in terms]
    ranked = sorted(terms, key=lambda term: term.chance)
    picks = {"lowest": ranked[0], "median": ranked[len(ranked) // 2], "highest": ranked[-1]}
    return [(f"{label}, {term.device}", chance(term.chance)) for label, term in picks.items()]


def prediction_view(title: str, found: Prediction) -> Group:
    method = "exact" if found.method == "exact" else "Monte Carlo"
    age_s = found.mttf_s if found.at_s is None else found.at_s
    when = f" at {rough_time(age_s)}" if found.availability is None and age_s is not None else ""
    told: set[str] = set()
    return Group(
        *_rows(f"{title}: {method}", list(_figures(found))),
        *_published("Published formulas", found.published, told),
        *_published(
            f"Published formulas at {rough_time(found.at_s or 0)}", found.published_at, told
        ),
        *_rows(f"Chance of being reached{when}", _terms(found.terms)),
        *_rows(f"Parts that matter most{when} (Birnbaum importance)", _importance(found)),
        *_rows(
            "Smallest sets of faults that stop service", [*_cuts(found.cuts)] if found.cuts else []
        ),
        *(Text(note, "dim") for note in found.notes),
    )


def paper_view(citation: str, tables: Sequence[papers.Table]) -> Iterator[RenderableType]:
    """Each table has its notes below it, numbered, since many cells share one."""
    yield Text(citation, "bold")
    for table in tables:
        grid = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False)
        for heading in "inputs", "quantity", "printed", "computed", "agrees":
            grid.add_column(heading, overflow="fold", no_wrap=heading in ("computed", "agrees"))
        notes: dict[str, int] = {}
        for cell in table.cells:
            value = cell.computed if isinstance(cell.computed, str) else f"{cell.computed:.11g}"
            mark = f" [{notes.setdefault(cell.note, len(notes) + 1)}]" if cell.note else ""
            texts = map(Text, (cell.inputs, cell.quantity, cell.printed, value))
            grid.add_row(*texts, Text.assemble(_AGREEMENTS[cell.agreement], mark))
        yield Text(f"\n{table.title}", "bold")
        yield grid
        yield from (Text(f"[{number}] {note}", "dim") for note, number in notes.items())
    verdicts = [cell.agreement for table in tables for cell in table.cells if cell.printed]
    yield Text(
        f"\nOf {len(verdicts)} printed figures, {verdicts.count('yes')} agree, "
        f"{verdicts.count('last-digit')} miss by one in the last digit, "
        f"and {verdicts.count('no')} differ.\n"
    )
