"""The measured availability so far, as it closes in on the prediction."""

from collections.abc import Iterable
from typing import NamedTuple

from monitor.report.web.charts import Scale, Tick, sound_interval, time_ticks
from monitor.summary import Availability

SAMPLES_MAX = 400
SETTLING_SHARE = 0.1
"""The figures swing widely in this first share of the time, and may leave the chart there."""


class Chart(NamedTuple):
    """SVG paths and positions, in a square of 100."""

    measured: str
    structural: str
    interval: str
    predicted: float | None
    levels: list[Tick]
    times: list[Tick]


class Trend:
    def __init__(self) -> None:
        self._samples: list[tuple[int, Availability]] = []

    def add(self, t_ns: int, figures: Availability) -> None:
        """The latest is always kept. The rest are thinned to stay about even in time."""
        self._samples.append((t_ns, figures))
        if len(self._samples) > SAMPLES_MAX:
            self._samples = list(
                {t * SAMPLES_MAX // 2 // t_ns: (t, f) for t, f in self._samples}.values()
            )

    def chart(self) -> Chart | None:
        if not self._samples:
            return None
        end_ns, latest = self._samples[-1]
        settled = [figures for t_ns, figures in self._samples if t_ns >= SETTLING_SHARE * end_ns]
        values = [value for f in settled for value in (f.measured, f.structural, f.predicted)]
        scale = Scale([*(v for v in values if v is not None), *(sound_interval(latest) or ())])

        def path(points: Iterable[tuple[int, float]]) -> str:
            pairs = (f"{100 * t / end_ns:.2f},{100 - scale.at(v):.1f}" for t, v in points)
            return f"M{line}" if (line := " ".join(pairs)) else ""

        samples = [(0, self._samples[0][1]), *self._samples]
        intervals = [(t_ns, ends) for t_ns, f in self._samples if (ends := sound_interval(f))]
        lows, highs = ([(t_ns, ends[side]) for t_ns, ends in intervals] for side in (0, 1))
        return Chart(
            measured=path((t_ns, figures.measured) for t_ns, figures in samples),
            structural=path((t_ns, figures.structural) for t_ns, figures in samples),
            interval=path([*lows, *reversed(highs)]),
            predicted=None if latest.predicted is None else 100 - scale.at(latest.predicted),
            levels=scale.ticks,
            times=time_ticks(end_ns),
        )
