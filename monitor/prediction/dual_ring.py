"""The structure function of `dual-ring`, and the two formulas published for it."""

from collections.abc import Iterable, Mapping, Sequence

from monitor.prediction.life import Life
from monitor.prediction.model import B, Model, Published, balanced
from monitor.prediction.segments import is_sound, one_segment
from nodes.fddi.dual_ring import DualRing
from nodes.wiring import Wiring


def nguyen_eq1(hops: int, fibre: float) -> float:
    """The chance that at most one hop of two fibres is broken."""
    return fibre ** (2 * hops - 2) * (1 + (hops - 1) * (1 - fibre**2))


def malinowski_r2(nodes_down: Iterable[float]) -> float:
    """The chance that at most one node is down."""
    none, one = 1.0, 0.0
    for down in nodes_down:
        none, one = none * (1 - down), one * (1 - down) + none * down
    return none + one


def shared_availability(wiring: Wiring, part_class: str, down: Mapping[str, float]) -> float | None:
    """None unless all parts of the class are alike, as Nguyen's formulas need."""
    chances = {down[part.name] for part in wiring.parts if part.part_class == part_class}
    return 1 - chances.pop() if len(chances) == 1 else None


def _add_counts(first: tuple[B, B], second: tuple[B, B]) -> tuple[B, B]:
    """A count is whether there is at least one, and whether there are at least two."""
    return first[0] | second[0], first[1] | second[1] | first[0] & second[0]


class DualRingModel(Model[DualRing]):
    """One ring holds every working node. Without bypass, at most one node is down as well."""

    def __init__(self, ring: DualRing, wiring: Wiring) -> None:
        super().__init__(ring, wiring)
        self._hops = ring.layout()

    def service(self, up: Mapping[str, B]) -> Sequence[B]:
        nodes = [up[hop.near.device] for hop in self._hops]
        broken = [~is_sound(hop, up) for hop in self._hops]
        if self.ring.bypass:
            return [one_segment(list(zip(nodes, broken, strict=True)))]
        places = [(node, hop | ~node) for node, hop in zip(nodes, broken, strict=True)]
        _, two_down = balanced(_add_counts, [(~node, node & ~node) for node in nodes])
        return [one_segment(places) & ~two_down]

    def published(self, down: Mapping[str, float], lives: Mapping[str, Life]) -> list[Published]:
        nodes_down = [down[name] for name in self.wiring.places]
        fibre = shared_availability(self.wiring, "fibre", down)
        formulas = []
        if fibre is not None and (fibre < 1 or not any(nodes_down)):
            note = "It takes the nodes as perfect." if any(nodes_down) else ""
            value = nguyen_eq1(self.ring.nodes, fibre)
            formulas.append(Published(name="Nguyen, eq. 1", value=value, note=note))
        if any(nodes_down) or not self.ring.bypass:
            notes = [
                "It takes the fibres as perfect." * (fibre != 1),
                "It is for a ring without optical bypass." * self.ring.bypass,
            ]
            value, note = malinowski_r2(nodes_down), " ".join(notes).strip()
            formulas.append(Published(name="Malinowski, R2", value=value, note=note))
        return formulas
