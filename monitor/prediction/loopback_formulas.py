"""Ebihara, Takano and Ikeda's N: how many terminals one terminal can expect to talk to."""

from typing import NamedTuple

CASES = {
    (False, False): "N_non",
    (True, False): "N_by",
    (False, True): "N_ut",
    (True, True): "N_bo",
}
"""The paper's name for N, by whether the ring has bypass, and loopback."""


class Faults(NamedTuple):
    """The paper's Ds, Dt, Dr and Dc. A processor's fault is soft or hard, never both."""

    supervisor: float
    terminal: float
    soft: float
    hard: float


def terminals(m: int, i: int, faults: Faults, bypass: bool = True, loopback: bool = True) -> float:
    """N for terminal i of m stations."""
    ds, dt, dr, dc = faults
    normal = max(0.0, 1 - dr - dc)
    one_ring = normal**3 * (1 - dc) ** (m - 3) if bypass else normal**m  # eqs. 3 and 2
    expected = (m - 2) * one_ring * (2 - one_ring)
    if loopback and bypass:  # section 6
        expected += (normal * (1 + dr - dc)) ** 3 * _looped(m, i, dc, 3)
    elif loopback:  # eq. 4 and section 5
        expected += _looped(m, i, 1 - normal, 0)
    return (1 - ds) * (1 - dt) ** 2 * expected


def _looped(m: int, i: int, d: float, apart: int) -> float:
    """Over each span of j stations on either side of terminal i, the peers left outside it.

    `d` is the chance of a breaking fault. The caller accounts for `apart` of the sound stations.
    """
    return sum(
        (side - j) * _span(j, d) * (m - j - 2) * (1 - d) ** (2 * (m - j - apart))
        for side in (i, m - i)
        for j in range(1, min(side - 1, m - 3) + 1)
    )


def _span(j: int, d: float) -> float:
    """Eqs. 5, 6 and 8: j given stations break both rings, with a fault in the first and last."""
    return d**2 if j == 1 else d**2 * ((2 - d) ** 2 - 2 * (1 - d) ** j)
