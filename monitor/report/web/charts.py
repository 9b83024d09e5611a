"""The numbers behind the charts. Positions are percentages, so that a chart fits any width."""

import math
from collections import Counter
from collections.abc import Iterable, Sequence
from itertools import groupby
from typing import NamedTuple

from monitor.report.web.history import Spell
from monitor.report.words import percent
from monitor.summary import Availability
from nodes.units import MS, SECOND, YEAR, rough_duration

SLICES = 500
_DAY = 86_400 * SECOND
_TIME_UNITS = (YEAR, _DAY, 3600 * SECOND, 60 * SECOND, SECOND, MS, 1000, 1)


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
    if not end_ns:
        return []
    unit = next((unit for unit in _TIME_UNITS if end_ns >= 3 * unit), 1)
    step = max(1, round(_round_step(end_ns / unit / 5))) * unit
    return [Tick(100 * t_ns / end_ns, rough_duration(t_ns)) for t_ns in range(0, end_ns + 1, step)]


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
    like = figures.measured if figures.predicted is None else figures.predicted
    ends = sound_interval(figures) or ()
    rows = [
        ("Measured", figures.measured, "from the frames that arrived"),
        ("Structural", figures.structural, "what this run's faults left possible"),
    ]
    if figures.predicted is not None:
        rows.append(("Predicted", figures.predicted, "what the mathematics promises"))
    scale = Scale([*(value for _, value, _ in rows), *ends])
    found = [Reading(name, percent(v, like), meaning, scale.at(v)) for name, v, meaning in rows]
    if ends:
        low, high = (Tick(scale.at(end), percent(end, like)) for end in ends)
        found[0] = found[0]._replace(interval=(low, high))
    return found, scale.ticks


def slices(spells: Iterable[Spell], end_ns: int) -> list[float]:
    """The share that the spells take of each of the run's equal slices."""
    shares = [0.0] * SLICES
    for spell in spells:
        # In these units a slice is `end_ns` long, so no blip is lost to rounding.
        start, end = spell.start_ns * SLICES, spell.end_ns * SLICES
        for index in range(start // end_ns, -(-end // end_ns)):
            overlap = min(end, (index + 1) * end_ns) - max(start, index * end_ns)
            shares[index] += spell.depth * overlap / end_ns
    return shares


def skyline(shares: Sequence[float], peak: float, least: int) -> str:
    """An SVG path, 100 high at `peak`. Any share above 0 is at least `least` high."""
    heights = (max(least, round(100 * share / peak)) if share else 0 for share in shares)
    steps = (f"V{100 - height}h{len(list(run))}" for height, run in groupby(heights))
    return f"M0,100{''.join(steps)}V100z"


def histogram(lengths_ns: Sequence[int]) -> list[Bar]:
    """By steps of 1, 2, 5, or of 10 if that would take many rows. Empty ones are left out."""
    for factors in (1, 2, 5), (1,):
        edges = [factor * 10**power for power in range(24) for factor in factors]
        counts = Counter(next(edge for edge in edges if edge >= ns) for ns in lengths_ns)
        if len(counts) <= 8:
            break
    return bars((f"up to {rough_duration(e)}", n, f"{n:,}") for e, n in sorted(counts.items()))
