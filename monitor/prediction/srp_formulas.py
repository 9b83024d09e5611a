"""Qian, Logothetis and Trivedi's formulas for IPS and E-IPS, for rings of like parts."""

import math
from decimal import Decimal, localcontext
from typing import NamedTuple


class Parts(NamedTuple):
    """One figure for each class of part: a chance of being down, or a rate of failure."""

    node: float
    fibre: float
    concentrator: float = 0.0


def ips(nodes: int, down: Parts, coverage: float) -> float:
    """Eqs. 1-4 and 14: reliability or availability, as `down` is."""
    r = 1 - down.fibre
    return (1 - down.node) ** nodes * (r ** (2 * nodes) + coverage * _one_hop(nodes, down.fibre))


def eips(nodes: int, down: Parts, coverage: float) -> float:
    """Eqs. 7-11 and 15."""
    gain = (1 - down.node) ** nodes * coverage * _two_hops(nodes, down.fibre)
    return (1 - down.concentrator) * (ips(nodes, down, coverage) + gain)


def eips_gain(nodes: int, fibre_down: float, coverage: float) -> float:
    """How much E-IPS with a perfect concentrator adds to IPS, as a share of IPS."""
    return coverage * _two_hops(nodes, fibre_down) / ips(nodes, Parts(0, fibre_down), coverage)


def _one_hop(nodes: int, q: float) -> float:
    r = 1 - q
    return nodes * (2 * q * r + q**2) * r ** (2 * nodes - 2)


def _two_hops(nodes: int, q: float) -> float:
    """Two single cuts or two double ones. The paper leaves out one of each."""
    r = 1 - q
    return nodes * (nodes - 3) // 2 * (4 * q**2 * r**2 + q**4) * r ** (2 * nodes - 4)


def mttf_ips(nodes: int, rates: Parts, coverage: float, shape: float = 1.0) -> float:
    """Eqs. 5 and 6. A part with rate l survives to t with chance exp(-(l t)^shape)."""
    return _mttf(nodes, rates._replace(concentrator=0.0), coverage, shape, (-nodes, 0, nodes))


def mttf_eips(nodes: int, rates: Parts, coverage: float, shape: float = 1.0) -> float:
    """Eqs. 12 and 13."""
    pairs = zip((-17, 36, -28, 12, -3), (5, -12, 10, -4, 1), strict=True)
    weights = tuple(nodes * (u + nodes * v) // 2 for u, v in pairs)
    return _mttf(nodes, rates, coverage, shape, weights)


def _mttf(
    nodes: int, rates: Parts, coverage: float, shape: float, weights: tuple[int, ...]
) -> float:
    """`weights[k]` multiplies the mean life of the ring's parts, less k fibres, in series."""
    with localcontext(prec=50):  # the terms nearly cancel in a large ring
        power = Decimal(shape)
        node, fibre, concentrator = (Decimal(rate) ** power for rate in rates)
        lives = [
            (nodes * node + (2 * nodes - k) * fibre + concentrator) ** (-1 / power)
            for k in range(len(weights))
        ]
        healed = sum(weight * life for weight, life in zip(weights, lives, strict=True))
        return math.gamma(1 + 1 / shape) * float(lives[0] + Decimal(coverage) * healed)
