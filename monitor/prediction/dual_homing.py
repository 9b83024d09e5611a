"""The structure function of `dual-homing`."""

from collections.abc import Mapping, Sequence
from operator import and_, or_

from monitor.prediction.dual_homing_formulas import Homing
from monitor.prediction.dual_ring import shared_availability
from monitor.prediction.life import Life
from monitor.prediction.model import B, Model, Published, balanced
from monitor.prediction.segments import is_sound, one_segment
from nodes.fddi.dual_homing import DualHoming
from nodes.wiring import Wiring

_FLAWS = {
    1: "It leaves out a split root ring with every station on port A.",
    2: "Eq. 18 counts splits in which stations would have to leave a usable port B, and leaves "
    "out three or more broken hops.",
}
_EQ19_FLAW = (
    "Of the splits of the root ring, eq. 19 counts only those that cut off one concentrator."
)


class DualHomingModel(Model[DualHoming]):
    """Every working station has a usable cable, and the ports in use lie in one segment.

    A further fault can restore service, by moving a station from port B to port A.
    """

    def __init__(self, ring: DualHoming, wiring: Wiring) -> None:
        super().__init__(ring, wiring)
        self._pairs = ring.layout()

    def service(self, up: Mapping[str, B]) -> Sequence[B]:
        attached, places = [], []
        for pair in self._pairs:
            first, second = (up[name] for name in pair.concentrators)
            on_b, on_a = [], []
            for station, (cable_b, cable_a) in pair.stations.items():
                works = up[station]
                b_usable, a_usable = first & is_sound(cable_b, up), second & is_sound(cable_a, up)
                attached.append(~works | b_usable | a_usable)
                on_b.append(works & b_usable)
                on_a.append(works & ~b_usable & a_usable)
            for stations, hop in zip((on_b, on_a), pair.hops, strict=True):
                places.append((balanced(or_, stations), ~is_sound(hop, up)))
        return [balanced(and_, attached) & one_segment(places)]

    def published(self, down: Mapping[str, float], lives: Mapping[str, Life]) -> list[Published]:
        f, g, c, station = (
            shared_availability(self.wiring, part_class, down)
            for part_class in ("lobe", "trunk", "concentrator", "station")
        )
        if f is None or g is None or c is None:
            return []
        pairs = self.ring.pairs
        homing = Homing(pairs, self.ring.stations, f, g, c)
        proviso = "" if station == 1 else " It takes the stations as perfect."
        flaw = _FLAWS.get(pairs, _EQ19_FLAW) if g < 1 else ""
        return [
            Published(
                name=f"Nguyen, Theorem {1 if pairs == 1 else 3}",
                value=homing.theorem3,
                note=(flaw + proviso).strip(),
            ),
            Published(
                name=f"Nguyen, upper bound (eq. {9 if pairs == 1 else 13})",
                value=homing.bound,
                note="It takes the concentrators and the root ring as perfect." + proviso,
            ),
        ]
