"""The structure function of `flbh`."""

from collections.abc import Mapping, Sequence
from typing import Any

from monitor.prediction.model import B, Model
from nodes.flbh.wiring import Flbh
from nodes.wiring import Wiring

_LOOK_BACK_MAX = 8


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
        count, skip = self.ring.nodes, self.ring.skip
        nodes = [up[name] for name in self._nodes]
        shorts = [node & up[link] for node, link in zip(nodes, self._shorts_in, strict=True)]
        longs = [node & up[link] for node, link in zip(nodes, self._longs_in, strict=True)]
        reached = [nodes[0], *[nodes[0] & ~nodes[0]] * (count - 1)]

        def spreads(sender: int, link: B, receiver: int) -> bool:
            old = reached[receiver]
            reached[receiver] = old | reached[sender % count] & link
            return not _same(old, reached[receiver])

        for _ in range(count):  # no path is longer, but a few passes are the rule
            grew = False
            for node in range(1, count):
                if spreads(node - skip, longs[node], node):
                    grew = True
                    # Stepping back at once lets one pass follow a path that zigzags.
                    for back in range(node - 1, max(0, node - min(skip, _LOOK_BACK_MAX)), -1):
                        if not spreads(back + 1, shorts[back], back):
                            break
            for node in range(count - 1, 0, -1):
                grew |= spreads(node + 1, shorts[node], node)
            if not grew:
                break
        return reached[1:]

    def term_names(self) -> Sequence[str]:
        return self._nodes[1:]
