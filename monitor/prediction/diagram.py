"""The structure function as a binary decision diagram, which gives exact probabilities."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

from oxidd.bdd import BDDFunction, BDDManager
from oxidd.util import DDMemoryError

from monitor.prediction.model import AnyModel, Exact
from monitor.prediction.risks import Down, Risks

if TYPE_CHECKING:
    from monitor.prediction.lifetime import Floats

NODES_MAX = 3_000_000
"""Of the finished diagram. Building it may take `ROOM` times as many."""
ROOM = 4
FALSE, TRUE = 0, 1


class TooLarge(Exception):
    """The diagram outgrew its budget."""


class Diagram:
    """Nodes are numbered so that each comes after both of its children."""

    def __init__(self, model: AnyModel, risks: Risks, nodes_max: int = NODES_MAX) -> None:
        self.risks = risks
        self.variable = [-1, -1]
        """For each node, the place in `risks.names` of the variable that it tests."""
        self.if_up = [FALSE, TRUE]
        self.if_down = [FALSE, TRUE]
        self.roots = self._flatten(_build(model, risks, ROOM * nodes_max), nodes_max)

    def _flatten(self, terms: Sequence[BDDFunction], nodes_max: int) -> list[int]:
        """Copy the nodes into lists, which Python reads many times faster. No recursion."""
        if terms[0].node_count() > nodes_max:
            raise TooLarge
        manager = terms[0].manager
        numbers = {manager.false(): FALSE, manager.true(): TRUE}
        levels: list[list[BDDFunction]] = [[] for _ in self.risks.names]
        children: dict[BDDFunction, Any] = dict.fromkeys(numbers)

        def meet(node: BDDFunction) -> None:
            if node not in children:
                children[node] = node.cofactors()
                levels[node.node_var() or 0].append(node)

        for term in terms:
            meet(term)
        for level in levels:
            for node in level:
                up, down = children[node]
                meet(up)
                meet(down)
            if len(children) > nodes_max:
                raise TooLarge
        for variable in reversed(range(len(levels))):
            for node in levels[variable]:
                up, down = children.pop(node)
                numbers[node] = len(self.variable)
                self.variable.append(variable)
                self.if_up.append(numbers[up])
                self.if_down.append(numbers[down])
        return [numbers[term] for term in terms]

    def solve(self, down: Down) -> Exact:
        chances = [down[name] for name in self.risks.names]
        # Only the smaller of the two chances keeps its digits, so work with that one.
        lost = self._chance_of(FALSE, chances)
        unavailability = sum(lost[root] for root in self.roots) / len(self.roots)
        if unavailability <= 0.5:
            slopes = self._slopes(lost, chances)
            terms = [1 - lost[root] for root in self.roots]
            availability = 1 - unavailability
        else:
            kept = self._chance_of(TRUE, chances)
            slopes = [-slope for slope in self._slopes(kept, chances)]
            terms = [kept[root] for root in self.roots]
            availability = sum(terms) / len(terms)
        birnbaum = dict(zip(self.risks.names, slopes, strict=True))
        return Exact(unavailability, birnbaum, terms, availability)

    def _chance_of(self, terminal: int, chances: list[float]) -> list[float]:
        """For each node, the chance of going from there to that terminal."""
        values = [float(terminal == FALSE), float(terminal == TRUE)]
        for variable, up, down in zip(
            self.variable[2:], self.if_up[2:], self.if_down[2:], strict=True
        ):
            q = chances[variable]
            values.append((1 - q) * values[up] + q * values[down])
        return values

    def _slopes(self, values: list[float], chances: list[float]) -> list[float]:
        """How the roots' mean value grows with each variable's chance of being down."""
        visited = [0.0] * len(values)
        for root in self.roots:
            visited[root] += 1 / len(self.roots)
        slopes = [0.0] * len(chances)
        for node in range(len(values) - 1, TRUE, -1):
            variable, up, down = self.variable[node], self.if_up[node], self.if_down[node]
            weight, q = visited[node], chances[variable]
            visited[up] += weight * (1 - q)
            visited[down] += weight * q
            slopes[variable] += weight * (values[down] - values[up])
        return slopes

    def survival(self, ages_s: "Floats") -> "Floats":
        """The service at each age, all in one pass."""
        import numpy as np

        chances = [np.array([risk.at(age) for age in ages_s]) for risk in self.risks.distinct]
        last_use = list(range(len(self.variable)))
        for node, (up, down) in enumerate(zip(self.if_up, self.if_down, strict=True)):
            last_use[up] = last_use[down] = node
        last_use[FALSE] = last_use[TRUE] = -1
        weights = [0] * len(self.variable)
        for root in self.roots:
            weights[root] += 1
        values = {FALSE: np.zeros(len(ages_s)), TRUE: np.ones(len(ages_s))}
        total = weights[TRUE] * values[TRUE]
        for node in range(TRUE + 1, len(self.variable)):
            up, down = self.if_up[node], self.if_down[node]
            value = values[down] - values[up]
            value *= chances[self.risks.risk_of[self.variable[node]]]
            value += values[up]
            values[node] = value
            if weights[node]:
                total += weights[node] * value
            for used in (up, down, node):
                if last_use[used] == node:
                    del values[used]
        return total / len(self.roots)


def _build(model: AnyModel, risks: Risks, room_max: int) -> Sequence[BDDFunction]:
    """Start with little room, since setting up a large manager takes longer than a small ring."""
    room = min(room_max, 2**14 + 256 * len(risks.names))
    while True:
        manager = BDDManager(room, room // 4, 1)
        try:
            up = dict.fromkeys(risks.variables, manager.true())
            numbers = manager.add_vars(len(risks.names))
            up.update(zip(risks.names, map(manager.var, numbers), strict=True))
            return model.service(up)
        except DDMemoryError:
            if room == room_max:
                raise TooLarge from None
            room = min(room_max, 16 * room)
