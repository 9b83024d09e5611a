"""The exact service of a loopback ring with unequal parts, in one pass over its stations.

A decision diagram needs a copy of the ring for each peer. Here a small automaton reads the
stations in order, and decides whether the *parties* (supervisor, observer and one peer) can talk.
"""

from itertools import product
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]

USABLE, PASSING, BROKEN = range(3)
"""A ring at one station. Also the whole ring so far, as the parties find it."""
BELOW_SPAN, IN_SPAN, ABOVE_SPAN, NO_LOOP = range(4)

State = tuple[int, int, int]
"""Ring a, ring b, and where the pass stands on the loop."""
_NO_SERVICE = (BROKEN, BROKEN, NO_LOOP)
_STATES = list(product(range(3), range(3), range(4)))
_CASES = list(product(range(3), range(3), (True, False)))
"""A station: ring a, ring b, and whether its terminal is up."""


class Chances(NamedTuple):
    """By ring, station and part: what the signal needs, and what else the terminal does."""

    to_pass: Floats
    to_use: Floats
    terminals: Floats


class Found(NamedTuple):
    """For each peer, the chance of not talking, and of talking; and the slopes of the first."""

    lost: Floats
    kept: Floats
    slopes: Chances


def _read(state: State, a: int, b: int, is_up: bool, is_party: bool) -> State:
    ring_a, ring_b, loop = state
    if BROKEN in (a, b):
        loop = NO_LOOP if is_party or loop >= ABOVE_SPAN else IN_SPAN
    if not is_party:
        return (a if a == BROKEN else ring_a), (b if b == BROKEN else ring_b), loop
    if not is_up or USABLE not in (a, b):
        return _NO_SERVICE
    return max(ring_a, a), max(ring_b, b), ABOVE_SPAN if loop == IN_SPAN else loop


def _talks(state: State) -> bool:
    ring_a, ring_b, loop = state
    return USABLE in (ring_a, ring_b) or (ring_a == ring_b == BROKEN and loop != NO_LOOP)


_AS_OTHER, _AS_PARTY = (
    np.array([[_STATES.index(_read(state, *case, party)) for state in _STATES] for case in _CASES])
    for party in (False, True)
)


def sweep(down: Chances, observer: int, loopback: bool) -> Found:
    passes, breaks = _all_up(down.to_pass)
    can_use, cannot_use = _all_up(down.to_use)
    rings = np.stack([passes * can_use, passes * cannot_use, breaks], axis=-1)
    terminals = np.stack([1 - down.terminals, down.terminals], axis=-1)
    weights = np.einsum("sa,sb,st->sabt", *rings, terminals).reshape(len(terminals), -1)
    outcomes, given = _forward_and_back(weights, observer, loopback)
    given = given.reshape(-1, 3, 3, 2) / len(outcomes)
    on_a = np.einsum("sabt,sb,st->sa", given, rings[1], terminals)
    on_b = np.einsum("sabt,sa,st->sb", given, rings[0], terminals)
    usable, passing, broken = np.stack([on_a.T, on_b.T], axis=1)
    up, dead = np.einsum("sabt,sa,sb->ts", given, *rings)
    slopes = Chances(
        _others_up(down.to_pass) * (broken - can_use * usable - cannot_use * passing)[..., None],
        _others_up(down.to_use) * (passes * (passing - usable))[..., None],
        dead - up,
    )
    return Found(outcomes[:, 0], outcomes[:, 1], slopes)


def _forward_and_back(weights: Floats, observer: int, loopback: bool) -> tuple[Floats, Floats]:
    """Each peer's two chances, and the peers expected to be lost given each case at each station.

    `before` is the chance of each state while the peer is yet to come, and `after` the sum over
    the peers that have been passed.
    """
    size = len(_STATES)

    def spread(chances: Floats, station: int, successors: NDArray[np.intp]) -> Floats:
        flows = np.outer(weights[station], chances).ravel()
        return np.bincount(successors.ravel(), flows, size).astype(float, copy=False)

    tables = [_AS_PARTY if s in (0, observer) else _AS_OTHER for s in range(len(weights))]
    before, after = np.zeros((2, len(weights) + 1, size))
    before[0, _STATES.index((USABLE, USABLE, BELOW_SPAN if loopback else NO_LOOP))] = 1
    for station, table in enumerate(tables):
        before[station + 1] = spread(before[station], station, table)
        after[station + 1] = spread(after[station], station, table)
        if table is _AS_OTHER:
            after[station + 1] += spread(before[station], station, _AS_PARTY)

    talks = np.array([_talks(state) for state in _STATES], dtype=float)
    ends_after, lost_before = np.stack([1 - talks, talks]), np.zeros(size)
    outcomes, given = [], np.zeros_like(weights)
    for station, table in reversed(list(enumerate(tables))):
        by_case_after, by_case_before = ends_after[:, table], lost_before[table]
        if table is _AS_OTHER:
            as_peer = ends_after[:, _AS_PARTY]
            outcomes.append(weights[station] @ as_peer @ before[station])
            by_case_before += as_peer[0]
        given[station] = by_case_after[0] @ after[station] + by_case_before @ before[station]
        ends_after = weights[station] @ by_case_after
        lost_before = weights[station] @ by_case_before
    return np.array(outcomes[::-1]), given


def _all_up(down: Floats) -> tuple[Floats, Floats]:
    """The chance that all parts along the last axis are up, and that some part is not."""
    with np.errstate(divide="ignore"):
        logarithm = np.log1p(-down).sum(axis=-1)
    return np.exp(logarithm), -np.expm1(logarithm)


def _others_up(down: Floats) -> Floats:
    parts = range(down.shape[-1])
    return np.stack([np.delete(1 - down, part, axis=-1).prod(axis=-1) for part in parts], axis=-1)
