"""Peha and Tobagi's bounds on P(k), the chance that node k is up and reached from a live node 0.

A state has a letter for each of the last S nodes, the oldest at position 1: O for reached, X for
not, and & for reached only if the newest node turns out to be.
"""

from collections.abc import Iterator
from itertools import islice, product
from typing import Literal

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csr_array

Floats = NDArray[np.float64]
Start = Literal["simple", "eq. 5", "eq. 6"]

REACHED, WAITING = 0, 1
LAPS_MAX = 1000


def step_a(state: str, node: bool, long: bool, short: bool) -> str:
    """Add a node, given whether it, the long link into it and the short link out of it are up."""
    letter = "X" if not node else "O" if long and state[0] == "O" else "&"
    return state[1:].replace("&", letter if short else "X") + letter


def step_b(state: str, short: bool) -> str:
    """Add the source."""
    return state[1:].replace("&", "O" if short else "X") + "O"


def states(skip: int) -> list[str]:
    return [
        "".join(letters) + "&" * (skip - settled)
        for settled in range(skip + 1)
        for letters in product("OX", repeat=settled)
    ]


class Bounds:
    """Each method gives P(1) to P(N-1). C(j) is the paper's start state that ends in j+1 Os."""

    def __init__(self, skip: int, node: float, short: float, long: float) -> None:
        self._skip, self._node, self._short, self._long = skip, node, short, long
        self._q = node * short
        self._states = states(skip)
        self._number = {state: number for number, state in enumerate(self._states)}
        letters = np.array([list(state) for state in self._states]).T
        self._has_letter = np.stack([letters == "O", letters == "&"]).astype(float)
        self._step_a = sum(
            self._matrix([step_a(state, *case) for state in self._states])
            * np.prod(np.where(case, (node, long, short), (1 - node, 1 - long, 1 - short)))
            for case in product((True, False), repeat=3)
        )
        self._step_b = sum(
            self._matrix([step_b(state, is_up) for state in self._states]) * chance
            for is_up, chance in ((True, short), (False, 1 - short))
        )
        self._c = np.zeros((len(self._states), skip))
        for j in range(skip):
            self._c[self._number["X" * (skip - 1 - j) + "O" * (j + 1)], j] = 1
        self._walk_from_c = self._walk(self._c)
        self._from_c: list[Floats] = []

    def lower(self, nodes: int, as_printed: bool = False) -> Floats:
        """Eqs. 3 and 4. As printed, eq. 4 stops a step early where N-k is even, and is no bound."""
        skip, q, m = self._skip, self._q, self._m_from_c(nodes)
        whole_chain = self._chain(skip - 1)
        bounds = []
        for k in range(1, nodes):
            if k < nodes - 2 * (skip - 1):
                first = m[k + skip - 1][REACHED, 0] @ whole_chain
                bounds.append(first + self._from_behind(nodes, k))
                continue
            d, position = (nodes - k + 1) // 2, skip - (nodes - k) // 2
            steps, power, weights = nodes - d, d - 1, self._chain(d - 1)
            if as_printed:
                steps, power = (nodes + k - 1) // 2, (nodes - k) // 2
                weights = whole_chain[:d] / whole_chain[:d].sum()
            reached, waiting = m[steps][:, position - 1]
            bounds.append(reached[:d] @ weights + waiting[d - 1] * q**power * self._short)
        return np.array(bounds)

    def upper(self, nodes: int, start: Start = "simple") -> Floats:
        """Eqs. 3, 7 and 8. They can pass a node's own reliability, and even 1."""
        skip, q = self._skip, self._q
        b = self._simple_start() if start == "simple" else self._lapped_start(nodes, start)
        starts = [b]
        for d in range(1, skip):
            starts += [self._given(b, d, "X"), self._given(b, d, "X" + "O" * d)]
        m = list(islice(self._walk(np.stack(starts, axis=1)), nodes))
        bounds = []
        for k in range(1, nodes):
            d = nodes - k
            if d < skip:
                reached = m[nodes - 1][REACHED, skip - d, 2 * d - 1]
                behind = m[k][WAITING, skip - 1, 2 * d] * q ** (d - 1) * self._short
            elif d <= 2 * (skip - 1):
                reached = m[k + skip - 1][REACHED, 0, 0]
                waiting = self._m_from_c(nodes)[nodes - skip][WAITING, 2 * skip - d - 1, -1]
                behind = waiting * q ** (skip - 1) * self._short
            else:
                reached, behind = m[k + skip - 1][REACHED, 0, 0], self._from_behind(nodes, k)
            bounds.append(reached + behind)
        return np.array(bounds)

    def _from_behind(self, nodes: int, k: int) -> float:
        """Eq. 3's second term: node k is reached only by the short links down from the source."""
        waiting = float(self._m_from_c(nodes)[k + self._skip - 1][WAITING, 0, -1])
        return waiting * self._q ** (nodes - self._skip - k) * self._short

    def _matrix(self, successors: list[str]) -> csr_array:
        count = len(successors)
        rows = [self._number[state] for state in successors]
        return csr_array((np.ones(count), (rows, np.arange(count))), (count, count))

    def _walk(self, starts: Floats) -> Iterator[Floats]:
        """The paper's M after 0, 1, 2... steps A, by letter, position from 0, and start."""
        while True:
            yield self._has_letter @ starts
            starts = self._step_a @ starts

    def _m_from_c(self, nodes: int) -> list[Floats]:
        self._from_c += islice(self._walk_from_c, max(0, nodes - len(self._from_c)))
        return self._from_c

    def _chain(self, longest: int) -> Floats:
        """The chance of each C(j), from the short links alone."""
        weights = self._q ** np.arange(longest + 1.0)
        weights[:-1] *= 1 - self._q
        return weights

    def _simple_start(self) -> Floats:
        fed = self._node * (1 - (1 - self._short) * (1 - self._long))
        return np.array(
            [
                fed ** (state.count("O") - 1) * (1 - fed) ** state.count("X")
                if state.endswith("O")
                else 0.0
                for state in self._states
            ]
        )

    def _lapped_start(self, nodes: int, start: Start) -> Floats:
        b = self._c[:, 0]
        for _ in range(self._skip if start == "eq. 5" else LAPS_MAX):
            before = b
            for _ in range(nodes - 1):
                b = self._step_a @ b
            b = self._step_b @ b
            if abs(b - before).sum() < 1e-14:
                break
        return b

    def _given(self, b: Floats, d: int, letters: str) -> Floats:
        """`b`, given these letters from node N-d on; or with them written in, if it has none."""
        at = self._skip - d - 1
        written = [s[:at] + letters + s[at + len(letters) :] for s in self._states]
        kept: Floats = b * np.equal(written, self._states)
        if kept.any():
            return kept / float(kept.sum())
        for number in np.flatnonzero(b):
            kept[self._number[written[number]]] += b[number]
        return kept
