"""Short ways to make a scenario, play it, and run the command."""

import subprocess
import sys
from pathlib import Path

from emulator import from_table, run

RINGLAB = str(Path(sys.executable).with_name("ringlab"))


def scenario(**tables):
    """A 4 x 2 DRRN with seed 1, unless the tables say otherwise."""
    settings = {"seed": 1, **tables.get("run", {})}
    return from_table({"ring": {"kind": "drrn"}, **tables, "run": settings})


def played(scenario, **options):
    """The summary and the events of a run, which never has unexplained uptime."""
    events = []
    summary = run(scenario, listeners=[events.append], **options)
    assert summary.unexplained_uptime_s == 0
    return summary, events


def play(**tables):
    return played(scenario(**tables))


def ringlab(*arguments, **options):
    """Run the installed command to its end. Whatever it is given, it shows no traceback."""
    done = subprocess.run(
        [RINGLAB, *map(str, arguments)], capture_output=True, text=True, **options
    )
    assert "Traceback" not in done.stderr, done.stderr
    return done
