"""The states that the exact sweep of an FLBH network goes through. They depend on the skip alone.

The sweep needs the S-1 nodes before the source, the *seeds*, first, and settles them last. So it
guesses them, and checks the guess at the end. A guess gives each seed a *rank*: how many times
the signal must go past the source to get there. Exactly one guess fits each set of faults.
"""

from collections.abc import Iterator
from itertools import product
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

Flags = NDArray[np.bool_]
Numbers = NDArray[np.intp]
Ranks = tuple[int, ...]
Frontier = tuple[Ranks, int]
"""The least rank that reaches each of the last S nodes so far, and how many of them the newest
one reaches by short links, itself included."""

UNREACHED = 99
NOWHERE = -1
CASES = ((False, False, False), *product([True], (True, False), (True, False)))
"""Whether a node is up, and the long link into it, and the short link out of it."""


class Automaton(NamedTuple):
    """A state is a guess, and a frontier from which that guess can still come to fit."""

    successors: Numbers
    """By state and case. NOWHERE once the guess is sure to be wrong."""
    fits: Flags
    """By state, with the short link from the source up and with it down."""
    is_start: Flags
    is_unreached: Flags
    """Whether the newest node is."""
    is_pending: Flags
    """Whether it is unreached, but may yet be reached by short links from the next."""


def automaton(skip: int) -> Automaton:
    pieces, count = [], 0
    for highest in range(skip):
        for piece in _pieces(skip, highest):
            moved = np.where(piece.successors == NOWHERE, NOWHERE, piece.successors + count)
            pieces.append(piece._replace(successors=moved))
            count += len(moved)
    return Automaton._make(map(np.concatenate, zip(*pieces, strict=True)))


def _pieces(skip: int, highest: int) -> Iterator[Automaton]:
    """One for each guess that uses the ranks from 1 to `highest`.

    Nine in ten of a guess's frontiers are left out at S = 5, since it cannot fit after them.
    """
    used = range(1, highest + 1)
    guesses = [g for g in product([*used, UNREACHED], repeat=skip - 1) if set(used) <= set(g)]
    frontiers, successors = _explore([((*guess, 0), 0) for guess in guesses], set(used[:-1]))
    places = {guess: place for place, guess in enumerate(guesses)}
    fitting = np.array(
        [[places.get(_guess_that_fits(f, up), NOWHERE) for up in (True, False)] for f in frontiers]
    )
    is_unreached = np.array([ranks[-1] == UNREACHED for ranks, _ in frontiers])
    is_pending = is_unreached & [run > 0 for _, run in frontiers]
    for place in range(len(guesses)):
        fits = fitting == place
        kept = _on_the_way(successors, place, fits.any(axis=1))
        numbers = np.full(len(frontiers) + 1, NOWHERE)  # the last is what NOWHERE indexes
        numbers[kept] = np.arange(len(kept))
        yield Automaton(
            numbers[successors[kept]],
            fits[kept],
            kept == place,
            is_unreached[kept],
            is_pending[kept],
        )


def _explore(starts: list[Frontier], needed: set[int]) -> tuple[list[Frontier], Numbers]:
    """The frontiers that follow while the needed ranks last, and their successors by case."""
    frontiers = list(starts)
    numbers = {frontier: number for number, frontier in enumerate(frontiers)}
    successors = []
    for frontier in frontiers:  # which grows
        for case in CASES:
            following = _step(frontier, *case)
            if following not in numbers and needed.issubset(following[0]):
                numbers[following] = len(frontiers)
                frontiers.append(following)
            successors.append(numbers.get(following, NOWHERE))
    return frontiers, np.reshape(successors, (-1, len(CASES)))


def _on_the_way(successors: Numbers, start: int, is_end: Flags) -> Numbers:
    """The states on some path from the start to an end."""
    is_met = np.zeros(len(successors) + 1, bool)
    is_met[NOWHERE], news = True, np.array([start])
    while len(news):
        is_met[news] = True
        following = successors[news].ravel()
        news = np.unique(following[~is_met[following]])
    met = np.flatnonzero(is_met[:-1])
    leads_on = np.append(is_end, False)
    while True:
        unsure = met[~leads_on[met]]
        news = unsure[leads_on[successors[unsure]].any(axis=1)]
        if not len(news):
            return np.setdiff1d(met, unsure, assume_unique=True)
        leads_on[news] = True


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
