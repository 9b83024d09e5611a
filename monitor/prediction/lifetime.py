"""The mean time to failure: the area under the curve of service against age."""

import math
from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from monitor.prediction.risks import Risks

Floats = NDArray[np.float64]

TOLERANCE = 1e-7
"""Between one step and its half. The rule's own error is then about the square of this."""
POINTS_MAX = 4096
_NEGLIGIBLE = 1e-13
_LOG_AGE_MAX = 700.0


class Ages:
    """The trapezoid rule in u, where log(age / first failure) is u - exp(-u).

    The integrand then dies away doubly exponentially at both ends, which makes the rule converge
    faster than any power of its step.
    """

    def __init__(self, risks: Risks) -> None:
        parts = math.log(len(risks.names))
        logs = [(math.log(life.scale_s), life.shape) for life in risks.lives]
        self._first = min(scale - parts / shape for scale, shape in logs)
        last = max(scale + math.log(60 + parts + 3 / shape) / shape for scale, shape in logs)
        self._end = min(last, _LOG_AGE_MAX) - self._first + 1

    def coarse(self) -> Floats:
        return np.linspace(-3.5, self._end, min(256, math.ceil(self._end + 4.5)))

    def age_s(self, u: Floats) -> Floats:
        return np.exp(self._first + u - np.exp(-u))

    def stretch(self, u: Floats) -> Floats:
        """The derivative of the age."""
        stretch: Floats = self.age_s(u) * (1 + np.exp(-u))
        return stretch


def _trimmed(u: Floats, heights: Floats) -> slice:
    """The points that carry the area, and one more on each side."""
    carrying = np.flatnonzero(heights >= _NEGLIGIBLE * heights.max())
    return slice(max(0, carrying[0] - 1), min(len(u), carrying[-1] + 2))


def area(risks: Risks, survival: Callable[[Floats], Floats]) -> float:
    """By halving the step until the answer stands still. Infinite if service outlasts the parts."""
    ages = Ages(risks)
    u = ages.coarse()
    levels = survival(ages.age_s(u))
    if levels[-1] > _NEGLIGIBLE:
        return math.inf
    heights, before = levels * ages.stretch(u), math.inf
    while True:
        keep = _trimmed(u, heights)
        u, heights = u[keep], heights[keep]
        total = float(heights.sum() * (u[1] - u[0]))
        if abs(total - before) <= TOLERANCE * total or 2 * len(u) > POINTS_MAX:
            return total
        middles, between = (u[:-1] + u[1:]) / 2, np.arange(1, len(u))
        heights = np.insert(heights, between, survival(ages.age_s(middles)) * ages.stretch(middles))
        u, before = np.insert(u, between, middles), total


def estimated_area(
    risks: Risks, survival: Callable[[Floats], tuple[Floats, Floats]]
) -> tuple[float, float]:
    """The area and its standard error, from estimates and their variances."""
    ages = Ages(risks)
    u = ages.coarse()
    levels, _ = survival(ages.age_s(u))
    if levels[-1] > 0:
        return math.inf, 0.0
    u = u[_trimmed(u, levels * ages.stretch(u))]
    steepest = max(1.0, *(life.shape for life in risks.lives))
    u = np.linspace(u[0], u[-1], min(256, math.ceil(8 * steepest * (u[-1] - u[0]))))
    means, variances = survival(ages.age_s(u))
    weights = ages.stretch(u) * (u[1] - u[0])
    return float(weights @ means), math.hypot(*(weights * np.sqrt(variances)))
