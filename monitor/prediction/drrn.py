"""The structure function of `drrn` and `single-ring`."""

from collections.abc import Mapping, Sequence
from operator import or_

from monitor.prediction.model import B, Model, balanced
from nodes.drrn.wiring import Drrn
from nodes.wiring import Wiring

# A stretch of the ring is a matrix of sides, row by row: can a frame that enters on side i
# leave on side j, having passed every working station in between?
Stretch = tuple[B, B, B, B]


def _then(first: Stretch[B], second: Stretch[B]) -> Stretch[B]:
    aa, ab, ba, bb = first
    to_aa, to_ab, to_ba, to_bb = second
    return (
        aa & to_aa | ab & to_ba,
        aa & to_ab | ab & to_bb,
        ba & to_aa | bb & to_ba,
        ba & to_ab | bb & to_bb,
    )


class DrrnModel(Model[Drrn]):
    """Service is a frame going once round and back, through every working station.

    A single ring is the same ring with its one side named twice.
    """

    def __init__(self, ring: Drrn, wiring: Wiring) -> None:
        super().__init__(ring, wiring)
        layout = ring.layout()
        sides = [(module.concentrators[0], module.concentrators[-1]) for module in layout]
        self._modules = [
            (
                pair,
                [(name, f"{name}-{pair[0]}", f"{name}-{pair[1]}") for name in module.stations],
                [f"{sender}-{receiver}" for sender in pair for receiver in following],
            )
            for module, pair, following in zip(layout, sides, [*sides[1:], sides[0]], strict=True)
        ]

    def service(self, up: Mapping[str, B]) -> Sequence[B]:
        stretches: list[Stretch[B]] = []
        for (side_a, side_b), stations, (aa, ab, ba, bb) in self._modules:
            a, b = up[side_a], up[side_b]
            for station, lobe_a, lobe_b in stations:
                works = up[station]
                on_a, on_b = works & a & up[lobe_a], works & b & up[lobe_b]
                joins = on_a & on_b  # a station hears either side and sends on both
                stretches.append((on_a | ~works, joins, joins, on_b | ~works))
            stretches.append((a & up[aa], a & up[ab], b & up[ba], b & up[bb]))
        a_returns, _, _, b_returns = balanced(_then, stretches)
        some_station = balanced(or_, [up[station] for station in self.wiring.gauge.roster])
        return [(a_returns | b_returns) & some_station]

    def leaves_out(self, up: Mapping[str, int]) -> bool:
        """With every working station short of a lobe, a token can return on a second circuit."""
        return not any(
            up[station] and up[lobe_a] and up[lobe_b]
            for _, stations, _ in self._modules
            for station, lobe_a, lobe_b in stations
        )
