"""The exact reach of an FLBH network, in one sweep round it: linear in N for a fixed skip S."""

from collections.abc import Iterator
from functools import cache
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csr_array

from monitor.prediction.flbh_automaton import CASES, NOWHERE, Automaton, Numbers, automaton

Floats = NDArray[np.float64]

STORED_FLOATS_MAX = 2**23


class Chances(NamedTuple):
    """A figure for each node from 0, for the long link into it, and for the short link out."""

    nodes: Floats
    longs: Floats
    shorts: Floats


def sweep(skip: int, down: Chances) -> tuple[Floats, Chances]:
    """The chance that each of nodes 1 to N-1 is not reached, and the slopes of the mean of those.

    The source is taken as up.
    """
    count = len(down.nodes)
    long = np.stack([1 - down.longs, down.longs], axis=1)
    short = np.stack([1 - down.shorts, down.shorts], axis=1)
    links = long[:, :, None] * short[:, None, :]
    weights = np.column_stack([down.nodes, (1 - down.nodes)[:, None] * links.reshape(count, 4)])
    missed, given, given_close = _sweeper(skip).run(weights, short[0])
    node_up = given[:, 1:].reshape(count, 2, 2)
    slopes = Chances(
        given[:, 0] - (node_up * links).sum(axis=(1, 2)),
        (1 - down.nodes) * ((node_up[:, 1] - node_up[:, 0]) * short).sum(axis=1),
        (1 - down.nodes) * ((node_up[:, :, 1] - node_up[:, :, 0]) * long).sum(axis=1),
    )
    slopes.shorts[0] = given_close[1] - given_close[0]
    return np.minimum(missed[1:], 1), Chances(*(slope / (count - 1) for slope in slopes))


class _Sweeper:
    """One step of the sweep as a sparse matrix for each case, stacked.

    A vector has three parts. For each state: its chance; that, times the nodes behind it that
    are *lost*; and that, times those *pending*, which are reached only if the newest one yet is.
    Counting the misses, and not the hits, keeps the digits of a small unavailability.
    """

    def __init__(self, states: Automaton) -> None:
        self._count = count = len(states.successors)
        self._pending = np.flatnonzero(states.is_pending)
        self._dead = np.flatnonzero(states.is_unreached & ~states.is_pending)
        size = 2 * count + len(self._pending)
        self._start = np.zeros(size)
        self._start[:count] = states.is_start
        self._at_close = np.zeros((2, size))
        self._at_close[:, count : 2 * count] = states.fits.T
        self._at_close[1, 2 * count :] = states.fits[self._pending, 1]
        moves = [(case * size + old, new) for case, old, new in _moves(states)]
        rows, columns = np.concatenate(moves, axis=1, dtype=np.int32)
        self._backward = csr_array((np.ones(len(rows)), (rows, columns)), (len(CASES) * size, size))
        self._forward = self._backward.T.tocsr()

    def run(self, weights: Floats, close: Floats) -> tuple[Floats, Floats, Floats]:
        """Each node's chance of being missed, and the misses given each of its cases.

        Last come the misses given that the short link from the source is up, and down.
        """
        count = self._count
        missed, given = np.zeros(len(weights)), np.zeros_like(weights)
        vectors = self._vectors_last_first(weights)
        vector = next(vectors)
        given_close = _weigh_rows(self._at_close, vector)
        # What a unit at each place of the vector adds to the misses in the end.
        worth = np.einsum("c,cs", close, self._at_close)
        for node in range(len(weights) - 1, 0, -1):
            missed[node] = (vector[self._pending] * worth[2 * count :]).sum()
            missed[node] += (vector[self._dead] * worth[count:][self._dead]).sum()
            by_case, vector = (self._backward @ worth).reshape(len(CASES), -1), next(vectors)
            given[node] = _weigh_rows(by_case, vector)
            worth = np.einsum("c,cs", weights[node], by_case)
        return missed, given, given_close

    def _vectors_last_first(self, weights: Floats) -> Iterator[Floats]:
        """The vector after each node. Only a stretch is stored: the others are worked out again."""
        length = max(1, STORED_FLOATS_MAX // len(self._start))
        stretches = [weights[first : first + length] for first in range(1, len(weights), length)]
        starts = [self._start]
        for stretch in stretches[:-1]:
            starts.append(self._walk(starts[-1], stretch)[-1])
        for stretch in reversed(stretches):
            yield from reversed(self._walk(starts.pop(), stretch))
        yield self._start

    def _walk(self, vector: Floats, weights: Floats) -> list[Floats]:
        return [vector := self._forward @ np.outer(row, vector).ravel() for row in weights]


def _weigh_rows(rows: Floats, vector: Floats) -> Floats:
    """`rows @ vector`, without the threads of BLAS, which cost more here than they save."""
    sums: Floats = np.einsum("cs,s", rows, vector)
    return sums


def _moves(states: Automaton) -> Iterator[tuple[int, Numbers, Numbers]]:
    """The case, and the places in the old and the new vector, of each entry of the matrix."""
    lost = len(states.successors)
    pending_at = 2 * lost + np.cumsum(states.is_pending) - 1
    for case, (node, _, short) in enumerate(CASES):
        old = np.flatnonzero(states.successors[:, case] != NOWHERE)
        new = states.successors[old, case]
        waited, waits = states.is_pending[old], states.is_pending[new]
        yield case, old, new
        yield case, lost + old, lost + new
        yield (case, old[waits], pending_at[new[waits]]) if node else (case, old, lost + new)
        if short:
            yield case, pending_at[old[waited & waits]], pending_at[new[waited & waits]]
        else:
            yield case, pending_at[old[waited]], lost + new[waited]


@cache
def _sweeper(skip: int) -> _Sweeper:
    return _Sweeper(automaton(skip))
