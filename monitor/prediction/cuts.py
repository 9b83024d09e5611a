"""The smallest sets of faults that stop service, read off a decision diagram."""

import math
from collections.abc import Iterator
from itertools import islice

from monitor.prediction.diagram import FALSE, TRUE, Diagram
from monitor.prediction.result import Cuts

SETS_MAX = 50
SIZES_MAX = 3
STEPS_MAX = 2_000_000


def smallest_cuts(diagram: Diagram) -> Cuts | None:
    """None if no faults stop service.

    A set of faults is a path to FALSE: its members are the variables that the path leaves by
    their down branch, and every other part works.
    """
    fewest: list[float] = [0, math.inf]
    count = [1, 0]
    for up, down in zip(diagram.if_up[TRUE + 1 :], diagram.if_down[TRUE + 1 :], strict=True):
        size = min(fewest[up], fewest[down] + 1)
        count.append(count[up] * (fewest[up] == size) + count[down] * (fewest[down] + 1 == size))
        fewest.append(size)
    (root,) = diagram.roots
    if fewest[root] == math.inf:
        return None
    found = islice(_search(diagram, fewest), SETS_MAX)
    return Cuts(
        smallest_size=int(fewest[root]),
        smallest_count=count[root],
        sets=[[diagram.risks.names[variable] for variable in cut] for cut in found],
    )


def _search(diagram: Diagram, fewest: list[float]) -> Iterator[list[int]]:
    (root,) = diagram.roots
    smallest = int(fewest[root])
    found: list[set[int]] = []
    steps = 0
    for size in range(smallest, smallest + SIZES_MAX):
        # A path shares its list of faults with its siblings, and cuts it back to its own length.
        faults: list[int] = []
        stack = [(root, 0)]
        while stack and (steps := steps + 1) < STEPS_MAX:
            node, length = stack.pop()
            del faults[length:]
            if length + fewest[node] > size:
                continue
            if node != FALSE:
                stack += (diagram.if_up[node], length), (diagram.if_down[node], length + 1)
                faults.append(diagram.variable[node])
            elif length == size and not any(map(set(faults).issuperset, found)):
                found.append(set(faults))
                yield list(faults)
