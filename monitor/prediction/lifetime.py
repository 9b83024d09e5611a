"""The mean time to failure: the area under the curve of service against age."""

import math
from collections.abc import Callable

import numpy as np
from numpy.polynomial import legendre
from numpy.typing import NDArray

from monitor.prediction.risks import Risks

Floats = NDArray[np.float64]

TOLERANCE = 1e-7
"""For a panel's highest Legendre terms, as a share of the area. The rule's error is far less."""
HALVINGS_MAX = 10
_NODES, _WEIGHTS = legendre.leggauss(16)
_HIGHEST_TERMS = _WEIGHTS[:, None] * legendre.legvander(_NODES, 15)[:, -2:]
_NEGLIGIBLE = 1e-13
_LOG_AGE_MAX = 700.0


class Ages:
    """Ages as a function of u, where log(age / first failure) is u - exp(-u).

    The integrand then dies away doubly exponentially at both ends, so that few points carry it.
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
    """By Gauss's rule on panels, halving the rough ones. Infinite if service outlasts the parts."""
    ages = Ages(risks)
    u = ages.coarse()
    levels = survival(ages.age_s(u))
    if levels[-1] > _NEGLIGIBLE:
        return math.inf
    u = u[_trimmed(u, levels * ages.stretch(u))]
    centres, half = u[1::2], u[1] - u[0]
    smooth = total = 0.0
    for _ in range(HALVINGS_MAX):
        u = (centres[:, None] + half * _NODES).ravel()
        heights = half * (survival(ages.age_s(u)) * ages.stretch(u)).reshape(len(centres), -1)
        areas = heights @ _WEIGHTS
        total = smooth + float(areas.sum())
        rough = abs(heights @ _HIGHEST_TERMS).sum(axis=1) > TOLERANCE * total
        if not rough.any():
            break
        smooth += float(areas[~rough].sum())
        half /= 2
        centres = np.concatenate([centres[rough] - half, centres[rough] + half])
    return total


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
