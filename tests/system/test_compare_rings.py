import subprocess
import sys
from pathlib import Path

DOCS = Path(__file__).parents[2] / "docs"


def predictions(text):
    """The columns of the availability table that do not depend on the length of the runs."""
    table = text[text.index("| Ring | Devices") :].partition("\n\n")[0]
    rows = [line.split("|") for line in table.splitlines()]
    return [(*row[1:5], row[-2]) for row in rows]


def test_the_page_has_the_predictions_that_its_script_prints():
    command = [sys.executable, DOCS / "compare_rings.py", "1 d"]
    printed = predictions(subprocess.check_output(command, text=True))
    assert len(printed) == 2 + 8
    assert printed == predictions((DOCS / "rings.md").read_text(encoding="utf-8"))
