"""The structure function of `flbh`, and the choice of a method for it."""

from collections.abc import Mapping, Sequence
from functools import cached_property
from heapq import heappop, heappush
from itertools import cycle
from typing import Any

from monitor.prediction.life import Life
from monitor.prediction.model import B, Exact, Model, Published
from nodes.flbh.node import SOURCE
from nodes.flbh.wiring import Flbh
from nodes.wiring import Wiring

SWEEP_NODES_MAX = {1: 100_000, 2: 100_000, 3: 100_000, 4: 20_000, 5: 1_000}
"""By skip. The sweep's work grows about twentyfold with each step of it."""
QUICK_SWEEP_NODES_MAX = {1: 2_000, 2: 1_000, 3: 500, 4: 125, 5: 0}
DIAGRAM_NODES_MAX = 12
BOUNDS_NODES_MAX = 10_000
BOUNDS_WORK_MAX = 2**19
"""Of N times 2 to the S: the largest case in the paper just fits."""

_LOOK_BACK_MAX = 8
"""How far a sweep steps back at once, to follow a path that zigzags."""


def _same(old: Any, new: Any) -> bool:
    equal = old == new
    return equal if isinstance(equal, bool) else bool(equal.all())


class FlbhModel(Model[Flbh]):
    """Service is the share of the other nodes that a working path from n0 reaches."""

    def __init__(self, ring: Flbh, wiring: Wiring) -> None:
        super().__init__(ring, wiring)
        self._nodes = list(wiring.places)
        self._shorts_in = [ring.short_from(node + 1) for node in range(ring.nodes)]
        self._longs_in = [ring.long_from(node - ring.skip) for node in range(ring.nodes)]

    def service(self, up: Mapping[str, B]) -> Sequence[B]:
        """Flood from n0. Any order would do, but sweeps to and fro settle many states at once."""
        count, skip = self.ring.nodes, self.ring.skip
        nodes = [up[name] for name in self._nodes]
        shorts = [node & up[link] for node, link in zip(nodes, self._shorts_in, strict=True)]
        longs = [node & up[link] for node, link in zip(nodes, self._longs_in, strict=True)]
        reached = [nodes[0], *[nodes[0] & ~nodes[0]] * (count - 1)]
        has_news, sweeps = {0}, cycle(self._sweeps)
        while has_news:
            places = next(sweeps)
            queue = sorted((places[node], node) for node in has_news)
            front = queue[0][0]
            while queue:
                place, sender = heappop(queue)
                has_news.remove(sender)
                front = max(front, place)
                for step, links in ((-1, shorts), (skip, longs)):
                    node = (sender + step) % count
                    old = reached[node]
                    reached[node] = old | reached[sender] & links[node]
                    if node not in has_news and not _same(old, reached[node]):
                        has_news.add(node)
                        if places[node] >= front - _LOOK_BACK_MAX:
                            heappush(queue, (places[node], node))
        return reached[1:]

    @cached_property
    def _sweeps(self) -> tuple[list[int], list[int]]:
        """Each node's place, one way and back, in an order in which both its links are short.

        In the ring's own order, a skip near N/2 or N/3 would take a sweep for every few hops.
        """
        count, skip = self.ring.nodes, self.ring.skip
        stride = min(range(1, count), key=lambda c: c + min(c * skip % count, -c * skip % count))
        places = [node * stride % count for node in range(count)]
        return places, [-place for place in places]

    def term_names(self) -> Sequence[str]:
        return self._nodes[1:]

    def exact(self, down: Mapping[str, float]) -> Exact | None:
        ring = self.ring
        if ring.nodes > SWEEP_NODES_MAX.get(ring.skip, 0):
            return None
        import numpy as np  # slow to import, and a run may never need it

        from monitor.prediction.flbh_frontier import Chances, sweep

        groups = self._nodes, self._longs_in, [ring.short_from(node) for node in range(ring.nodes)]
        chances = Chances(*(np.array([down[name] for name in names]) for names in groups))
        missed, slopes = sweep(ring.skip, chances)
        source_up, lost = 1 - down[SOURCE], float(missed.mean())
        birnbaum = {
            name: source_up * slope
            for names, group in zip(groups, slopes, strict=True)
            for name, slope in zip(names, group.tolist(), strict=True)
        } | {SOURCE: 1 - lost}
        return Exact(
            down[SOURCE] + source_up * lost,
            {name: birnbaum[name] for name in down},
            (source_up * (1 - missed)).tolist(),
        )

    def exact_is_quick(self) -> bool:
        return self.ring.nodes <= QUICK_SWEEP_NODES_MAX.get(self.ring.skip, 0)

    def suits_diagram(self) -> bool:
        return self.ring.nodes <= DIAGRAM_NODES_MAX

    def published(self, down: Mapping[str, float], lives: Mapping[str, Life]) -> list[Published]:
        """The bounds on F, which need like parts and a skip of at most half the ring."""
        count, skip = self.ring.nodes, self.ring.skip
        groups = self._nodes[1:], self._shorts_in, self._longs_in
        chances = [{1 - down[name] for name in names} for names in groups]
        if any(len(distinct) > 1 for distinct in chances) or 2 * skip > count:
            return []
        if count > BOUNDS_NODES_MAX or count << skip > BOUNDS_WORK_MAX:
            return []
        from monitor.prediction.flbh_bounds import Bounds

        node, short, long = (distinct.pop() for distinct in chances)
        bounds = Bounds(skip, node, short, long)
        found = [("lower bound", bounds.lower(count), "With eq. 4 corrected.")]
        if node * short < 1:  # or the printed weights are 0 over 0
            note = "Its eq. 4 stops a step early where N-k is even, and is no bound there."
            found.append(("lower bound as printed", bounds.lower(count, as_printed=True), note))
        note = "No P(k) is let pass a node's own reliability."
        for start in ("simple", "eq. 5"):
            clipped = bounds.upper(count, start).clip(max=node)
            found.append((f"upper bound, {start} start", clipped, note))
        return [
            Published(name=f"Peha and Tobagi, {name}", value=float(each.mean()), note=note)
            for name, each, note in found
        ]
