"""The papers' tables, for the terminal."""

from collections.abc import Iterator, Sequence

from rich import box
from rich.console import RenderableType
from rich.table import Table
from rich.text import Text

from monitor.prediction.papers import table as papers

_AGREEMENTS = {
    "yes": Text("yes", "green"),
    "last-digit": Text("last digit", "yellow"),
    "no": Text("no", "bold red"),
    "not-printed": Text(""),
}


def paper_view(citation: str, tables: Sequence[papers.Table]) -> Iterator[RenderableType]:
    yield Text(citation, "bold")
    for table in tables:
        yield from _table_view(table)
    verdicts = [cell.agreement for table in tables for cell in table.cells if cell.printed]
    yield Text(
        f"\nOf {len(verdicts)} printed figures: {verdicts.count('yes')} in agreement, "
        f"{verdicts.count('last-digit')} off by one in the last digit, "
        f"{verdicts.count('no')} different.\n"
    )


def _table_view(table: papers.Table) -> Iterator[RenderableType]:
    """The notes stand below it, numbered, since many cells share one."""
    grid = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False)
    for heading in "inputs", "quantity", "printed", "computed", "agrees":
        grid.add_column(heading, overflow="fold", no_wrap=heading == "agrees")
    notes: dict[str, int] = {}
    above = None
    for cell in table.cells:
        inputs, above = "" if cell.inputs == above else cell.inputs, cell.inputs
        value = cell.computed if isinstance(cell.computed, str) else f"{cell.computed:.11g}"
        mark = f" [{notes.setdefault(cell.note, len(notes) + 1)}]" if cell.note else ""
        texts = map(Text, (inputs, cell.quantity, cell.printed, value))
        grid.add_row(*texts, Text.assemble(_AGREEMENTS[cell.agreement], mark))
    yield Text(f"\n{table.title}", "bold")
    yield grid
    yield from (Text(f"[{number}] {note}", "dim") for note, number in notes.items())
