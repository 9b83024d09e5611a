"""Prints the tables of rings.md: python docs/compare_rings.py [DURATION]"""

import sys
from collections.abc import Iterable
from typing import Any

from emulator import Scenario, from_table, predict, run
from monitor.summary import Summary
from nodes.units import SECOND, rough_duration
from nodes.wiring import Link, Place

RINGS: dict[str, dict[str, Any]] = {
    "`single-ring`": {"kind": "single-ring", "modules": 4, "stations": 2},
    "`drrn`": {"kind": "drrn", "modules": 4, "stations": 2},
    "`dual-ring`": {"kind": "dual-ring", "nodes": 8},
    "`dual-homing`": {"kind": "dual-homing", "pairs": 2, "stations": 4},
    "`srp`, IPS": {"kind": "srp", "nodes": 8},
    "`srp`, E-IPS": {"kind": "srp", "nodes": 8, "scheme": "eips"},
    "`loopback-ring`": {"kind": "loopback-ring", "stations": 8},
    "`flbh`": {"kind": "flbh", "nodes": 8, "skip": 3},
}
DEVICE_MTTF_Y, FIBRE_MTTF_Y, MTTR = 2, 4, "14 d"
# The papers have no such parts: they are how ringlab wires up switching that never fails.
UNCOUNTED = ("switch", "patch")


def fibres(part: Place | Link) -> int:
    return 1 + part.two_way if isinstance(part, Link) else 0


def parts_of(ring: dict[str, Any]) -> list[Place | Link]:
    return [p for p in from_table({"ring": ring}).wiring.parts if p.part_class not in UNCOUNTED]


def with_faults(ring: dict[str, Any], parts: Iterable[Place | Link], duration: str) -> Scenario:
    components = {}
    for part in parts:
        mttf_y = FIBRE_MTTF_Y / fibres(part) if fibres(part) else DEVICE_MTTF_Y
        components[part.part_class] = {"mttf": f"{mttf_y} y", "mttr": MTTR}
    settings = {"duration": duration, "seed": 1}
    return from_table({"ring": ring, "components": components, "run": settings})


def availability_row(ring: dict[str, Any], summary: Summary) -> dict[str, str]:
    parts, figures = parts_of(ring), summary.availability
    links = [part for part in parts if fibres(part)]
    links_alone = predict(with_faults(ring, links, "1 s")).availability
    return {
        "Devices": str(len(parts) - len(links)),
        "Fibres": str(sum(map(fibres, links))),
        "Predicted": f"{figures.predicted:.4f}",
        "Measured": f"{figures.measured:.4f}",
        "95% interval": " to ".join(f"{end:.4f}" for end in figures.interval or ()),
        "Verdict": str(figures.verdict),
        "Predicted, perfect devices": f"{links_alone:.4f}",
    }


def recovery_row(summary: Summary) -> dict[str, str]:
    def spell(seconds: float) -> str:
        return rough_duration(round(seconds * SECOND))

    return {
        "Faults and repairs": f"{summary.faults:,}",
        "Recoveries": f"{summary.recovery.count:,}",
        "Mean": spell(summary.recovery.mean_s),
        "Longest": spell(summary.recovery.longest_s),
        "Protocol downtime": spell(summary.downtime_s.protocol),
        "Chief cause": next(iter(summary.causes_s), ""),
    }


def print_table(rows: dict[str, dict[str, str]]) -> None:
    heads = ["Ring", *next(iter(rows.values()))]
    for cells in heads, ["---"] * len(heads), *([name, *r.values()] for name, r in rows.items()):
        print("|", " | ".join(cells), "|")
    print()


def main(duration: str = "100 y") -> None:
    runs = {name: run(with_faults(ring, parts_of(ring), duration)) for name, ring in RINGS.items()}
    assert not any(summary.unexplained_uptime_s for summary in runs.values())
    print_table({name: availability_row(RINGS[name], summary) for name, summary in runs.items()})
    print_table({name: recovery_row(summary) for name, summary in runs.items()})


if __name__ == "__main__":
    main(*sys.argv[1:])
