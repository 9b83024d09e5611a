"""The numbers behind the charts. Positions are percentages, so that a chart fits any width."""

import math
from collections import Counter
from collections.abc import Iterable, Sequence
from itertools import groupby
from typing import NamedTuple

from monitor.report.web.history import Spell
from monitor.report.words import percent, span
from monitor.summary import Availability
from nodes.units import DAY, HOUR, MINUTE, MS, SECOND, US, YEAR

SLICES = 500
HISTOGRAM_ROWS_MAX = 8
_TIME_UNITS = {
    "y": YEAR,
    "d": DAY,
    "h": HOUR,
    "min": MINUTE,
    "s": SECOND,
    "ms": MS,
    "us": US,
    "ns": 1,
}


class Tick(NamedTuple):
    at: float
    label: str


class Bar(NamedTuple):
    label: str
    value: str
    share: float
    """Of the longest bar."""


class Reading(NamedTuple):
    """One of the three availabilities, on a scale that they share."""

    name: str
    value: str
    meaning: str
    at: float
    interval: tuple[Tick, Tick] | None = None


def bars(rows: Iterable[tuple[str, float, str]]) -> list[Bar]:
    """From each row's label, its size, and that size in words."""
    rows = list(rows)
    most = max((abs(size) for _, size, _ in rows), default=0) or 1
    return [Bar(label, value, abs(size) / most) for label, size, value in rows]


def _round_step(least: float) -> float:
    power = 10.0 ** math.floor(math.log10(least))
    return next(power * factor for factor in (1, 2, 5, 10) if power * factor >= least * 0.999)


def time_ticks(end_ns: int) -> list[Tick]:
    """Whole numbers of one unit."""
    name = next((name for name, ns in _TIME_UNITS.items() if end_ns >= 3 * ns), "ns")
    unit_ns = _TIME_UNITS[name]
    step = max(1, round(_round_step(end_ns / unit_ns / 5)))
    counts = range(0, end_ns // unit_ns + 1, step)
    return [Tick(round(100 * n * unit_ns / end_ns, 2), f"{n:,} {name}") for n in counts]


class Scale:
    """An axis of availability, with round ends, that holds the given values."""

    def __init__(self, values: Sequence[float]) -> None:
        low, high = min(values), max(values)
        self._step = step = _round_step(max(high - low, (1 - low) / 5, 1e-12) / 3)
        if low == 1:
            self._step = step = 0.01
        self._first = max(0, math.ceil(low / step - 1e-6) - 1)
        self._last = min(round(1 / step), math.floor(high / step + 1e-6) + 1)

    def at(self, value: float) -> float:
        return round(100 * (value / self._step - self._first) / (self._last - self._first), 2)

    @property
    def ticks(self) -> list[Tick]:
        decimals = max(0, -math.floor(math.log10(100 * self._step) + 1e-9))
        marks = range(self._first, self._last + 1)
        if decimals > 2:  # long labels would run into each other
            marks = range(self._first, self._last + 1, self._last - self._first)
        values = (mark * self._step for mark in marks)
        return [Tick(self.at(value), f"{100 * value:.{decimals}f}%") for value in values]


def sound_interval(figures: Availability) -> tuple[float, float] | None:
    """An interval from too few outages would mislead, and is not shown."""
    return None if figures.verdict == "inconclusive" else figures.interval


def readings(figures: Availability) -> tuple[list[Reading], list[Tick]]:
    ends = sound_interval(figures) or ()
    rows = [
        ("Measured", figures.measured, "from the frames that arrived"),
        ("Structural", figures.structural, "what this run's faults left possible"),
    ]
    if figures.predicted is not None:
        rows.append(("Predicted", figures.predicted, "what the mathematics promises"))
    scale = Scale([*(value for _, value, _ in rows), *ends])
    found = [Reading(name, percent(v), meaning, scale.at(v)) for name, v, meaning in rows]
    if ends:
        low, high = (Tick(scale.at(end), percent(end)) for end in ends)
        found[0] = found[0]._replace(interval=(low, high))
    return found, scale.ticks


def slices(spells: Iterable[Spell], end_ns: int) -> list[float]:
    """The share that the spells take of each of the run's equal slices."""
    shares = [0.0] * SLICES
    for spell in spells:
        # In these units a slice is `end_ns` long, so no blip is lost to rounding.
        start, end = spell.start_ns * SLICES, spell.end_ns * SLICES
        for index in range(start // end_ns, min(SLICES, -(-end // end_ns))):
            overlap = min(end, (index + 1) * end_ns) - max(start, index * end_ns)
            shares[index] += spell.depth * overlap / end_ns
    return shares


def skyline(shares: Sequence[float], peak: float, least: int) -> str:
    """An SVG path, 100 high at `peak`. Any share above 0 is at least `least` high."""
    heights = (max(least, round(100 * share / peak)) if share else 0 for share in shares)
    steps = (f"V{100 - height}h{len(list(run))}" for height, run in groupby(heights))
    return f"M0,100{''.join(steps)}V100z"


def histogram(counts: Sequence[tuple[float, int]]) -> list[Bar]:
    """From lengths in seconds and their counts. If they are many, they are joined by decades."""
    rows: Counter[float] = Counter()
    for length_s, count in counts:
        if len(counts) > HISTOGRAM_ROWS_MAX:
            length_s = 10.0 ** math.ceil(math.log10(length_s) - 1e-9)
        rows[length_s] += count
    return bars((f"up to {span(length_s)}", n, f"{n:,}") for length_s, n in rows.items())
