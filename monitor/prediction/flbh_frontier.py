"""The exact reach of an FLBH network, in one sweep round it: linear in N for a fixed skip S.

The sweep needs the S-1 nodes before the source, the *seeds*, first, and settles them last. So it
guesses them, and checks the guess at the end. A guess gives each seed a *rank*: how many times
the signal must go past the source to get there. Exactly one guess fits each set of faults.
"""

from collections.abc import Iterator
from functools import cache
from itertools import product
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csr_array

Floats = NDArray[np.float64]
Ranks = tuple[int, ...]
Frontier = tuple[Ranks, int]
"""The least rank that reaches each of the last S nodes so far, and how many of them the newest
one reaches by short links, itself included."""

UNREACHED = 99
CASES = ((False, False, False), *product([True], (True, False), (True, False)))
"""Whether a node is up, and the long link into it, and the short link out of it."""
STORED_FLOATS_MAX = 2**24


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
    missed, given, given_close = np.zeros(count), np.zeros((count, len(CASES))), np.zeros(2)
    for table in _tables(skip):
        batch = max(1, STORED_FLOATS_MAX // (count * table.size))
        for first in range(0, len(table.guesses), batch):
            table.add(slice(first, first + batch), weights, short[0], missed, given, given_close)
    node_up = given[:, 1:].reshape(count, 2, 2)
    slopes = Chances(
        given[:, 0] - (node_up * links).sum(axis=(1, 2)),
        (1 - down.nodes) * ((node_up[:, 1] - node_up[:, 0]) * short).sum(axis=1),
        (1 - down.nodes) * ((node_up[:, :, 1] - node_up[:, :, 0]) * long).sum(axis=1),
    )
    slopes.shorts[0] = given_close[1] - given_close[0]
    return np.minimum(missed[1:], 1), Chances(*(slope / (count - 1) for slope in slopes))


def _step(frontier: Frontier, node: bool, long: bool, short: bool) -> Frontier:
    ranks, run = frontier
    if not node:
        return (*ranks[1:], UNREACHED), 0
    new = ranks[0] if long else UNREACHED
    run = min(run + 1, len(ranks)) if short else 1
    kept = len(ranks) - run + 1
    ranks = (*ranks[1:kept], *(min(rank, new) for rank in ranks[kept:]), new)
    while run and ranks[-run] == 0:  # it can gain nothing, so frontiers merge
        run -= 1
    return ranks, run


def _guess_that_fits(frontier: Frontier, short: bool) -> Ranks:
    """The seeds' ranks, once the short link from the source has closed the sweep."""
    ranks, run = frontier
    if short:
        ranks = ranks[: len(ranks) - run] + (0,) * run
    return tuple(min(rank + 1, UNREACHED) for rank in ranks[1:])


class _Table:
    """The frontiers that some guesses lead to, and one step of the sweep as a sparse matrix.

    A vector has three parts. For each frontier: its chance; that, times the nodes behind it that
    are *lost*; and that, times those *pending*, which are reached only if the newest one yet is.
    Counting the misses, and not the hits, keeps the digits of a small unavailability.
    """

    def __init__(self, guesses: list[Ranks]) -> None:
        self.guesses = guesses
        frontiers: list[Frontier] = [((*guess, 0), 0) for guess in guesses]
        numbers = {frontier: number for number, frontier in enumerate(frontiers)}
        successors = []
        for frontier in frontiers:  # which grows
            for case in CASES:
                following = _step(frontier, *case)
                if following not in numbers:
                    numbers[following] = len(frontiers)
                    frontiers.append(following)
                successors.append(numbers[following])
        self._count = count = len(frontiers)
        is_pending = np.array([ranks[-1] == UNREACHED and run > 0 for ranks, run in frontiers])
        is_dead = np.array([ranks[-1] == UNREACHED and run == 0 for ranks, run in frontiers])
        self._pending, self._dead = np.flatnonzero(is_pending), np.flatnonzero(is_dead)
        self.size = 2 * count + len(self._pending)
        places = {guess: place for place, guess in enumerate(guesses)}
        self._fitting = np.array(
            [[places.get(_guess_that_fits(f, up), -1) for f in frontiers] for up in (True, False)]
        )
        moves = self._moves(np.reshape(successors, (count, len(CASES))).T, is_pending)
        case, old, new = np.concatenate([np.broadcast_arrays(*move) for move in moves], axis=1)
        shape = (len(CASES) * self.size, self.size)
        self._backward = csr_array((np.ones(len(old)), (case * self.size + old, new)), shape)
        by_row = np.argsort(new, kind="stable")
        self._cases = case[by_row]
        self._layout = old[by_row], np.searchsorted(new[by_row], np.arange(self.size + 1))

    def _moves(
        self, successors: NDArray[np.intp], is_pending: NDArray[np.bool_]
    ) -> Iterator[tuple[int, NDArray[np.intp], NDArray[np.intp]]]:
        """The case, and the places in the old and the new vector, of each entry of the matrix."""
        every, lost = np.arange(self._count), self._count
        pending_at = 2 * self._count + np.cumsum(is_pending) - 1
        for case, ((node, _, short), new) in enumerate(zip(CASES, successors, strict=True)):
            yield case, every, new
            yield case, lost + every, lost + new
            waits = is_pending[new]
            yield (
                (case, every[waits], pending_at[new[waits]]) if node else (case, every, lost + new)
            )
            if short:
                yield case, pending_at[is_pending & waits], pending_at[new[is_pending & waits]]
            else:
                yield case, pending_at[is_pending], lost + new[is_pending]

    def add(
        self,
        batch: slice,
        weights: Floats,
        close: Floats,
        missed: Floats,
        given: Floats,
        given_close: Floats,
    ) -> None:
        """Add some guesses' shares to `missed`, and to the misses `given` each case of a node."""
        count = self._count
        guesses = np.arange(len(self.guesses))[batch]
        vectors = [np.zeros((self.size, len(guesses)))]
        vectors[0][guesses, np.arange(len(guesses))] = 1
        forward = csr_array((np.ones(len(self._cases)), *self._layout), (self.size, self.size))
        for node_weights in weights[1:]:
            forward.data = node_weights[self._cases]
            vectors.append(forward @ vectors[-1])

        # Backward: what a unit at each place of the vector adds to the misses in the end.
        fits = self._fitting[:, :, None] == guesses
        at_close = np.zeros((2, self.size, len(guesses)))
        at_close[:, count : 2 * count] = fits
        at_close[1, 2 * count :] = fits[1, self._pending]
        by_case = at_close.reshape(2, -1)
        given_close += by_case @ vectors[-1].ravel()
        worth = (close @ by_case).reshape(self.size, -1)
        for node in range(len(weights) - 1, 0, -1):
            vector = vectors.pop()
            missed[node] += np.vdot(vector[self._pending], worth[2 * count :])
            missed[node] += np.vdot(vector[self._dead], worth[count + self._dead])
            by_case = (self._backward @ worth).reshape(len(CASES), -1)
            given[node] += by_case @ vectors[-1].ravel()
            worth = (weights[node] @ by_case).reshape(self.size, -1)


@cache
def _tables(skip: int) -> list[_Table]:
    """One for each highest rank. A guess uses every rank below its highest."""
    tables = []
    for highest in range(skip):
        used = set(range(1, highest + 1))
        guesses = product([*sorted(used), UNREACHED], repeat=skip - 1)
        tables.append(_Table([guess for guess in guesses if used <= set(guess)]))
    return tables
