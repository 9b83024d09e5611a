"""The structure function of `srp`."""

from collections.abc import Callable, Mapping, Sequence
from operator import and_

from monitor.prediction import srp_formulas as qian
from monitor.prediction.life import Life
from monitor.prediction.model import B, Model, Published, balanced
from nodes.srp.wiring import HUB, Srp, switch_of
from nodes.wiring import COVERAGE, Wiring

# What can be said of a run of hops: none is broken; one is, and its ends can wrap; one is, and the
# hub can patch round it; two are, and the hub can patch round both.
Stretch = tuple[B, B, B, B]


def _then(first: Stretch[B], second: Stretch[B]) -> Stretch[B]:
    sound, wrapped, one, two = first
    then_sound, then_wrapped, then_one, then_two = second
    return (
        sound & then_sound,
        sound & then_wrapped | wrapped & then_sound,
        sound & then_one | one & then_sound,
        sound & then_two | one & then_one | two & then_sound,
    )


class SrpModel(Model[Srp]):
    """Service is every device working, with no broken hop or with broken hops that are healed.

    IPS heals one. E-IPS also heals two that share no node.
    """

    def __init__(self, ring: Srp, wiring: Wiring) -> None:
        super().__init__(ring, wiring)
        self._hops = ring.layout()

    def service(self, up: Mapping[str, B]) -> Sequence[B]:
        devices = balanced(and_, [up[name] for name in self.wiring.places])
        never = devices & ~devices
        stretches: list[Stretch[B]] = []
        for hop in self._hops:
            fibres = up[hop.fibres[0]] & up[hop.fibres[1]]
            sound, patchable = fibres, never
            if hop.patches:
                patches = up[hop.patches[0]] & up[hop.patches[1]]
                sound, patchable = fibres & patches, ~fibres & patches
            wrapped = ~sound
            if self.wiring.coverage:
                wrapped = wrapped & up[switch_of(hop.node)] & up[switch_of(hop.following)]
                patchable = patchable & up[switch_of(hop.node)]
            stretches.append((sound, wrapped, patchable, never))
        whole, healed, _, two = balanced(_then, stretches)
        if self.ring.has_hub:
            hops = [stretch[0] for stretch in stretches]
            apart = [hops[k - 1] | hops[k] for k in range(len(hops))]
            healed = healed | two & balanced(and_, apart)
        if self.wiring.coverage:
            healed = healed & up[COVERAGE]
        return [devices & (whole | healed)]

    def leaves_out(self, up: Mapping[str, int]) -> bool:
        """A forced switch breaks a hop that the wiring has as sound, at times of its own."""
        return any(switch.request == "forced" for switch in self.ring.switches)

    def published(self, down: Mapping[str, float], lives: Mapping[str, Life]) -> list[Published]:
        chances = self._by_class(down.__getitem__)
        if chances is None:
            return []
        arguments = self.ring.nodes, qian.Parts(*chances), self.ring.coverage
        if self.ring.has_hub:
            return [Published(name="Qian, E-IPS", value=qian.eips(*arguments), note=_MIXED_CUTS)]
        return [Published(name="Qian, IPS", value=qian.ips(*arguments))]

    def published_lifetimes(self, lives: Mapping[str, Life]) -> list[Published]:
        """These also need one Weibull shape, and nodes or fibres that can fail."""
        shapes = {life.shape for life in lives.values()}
        by_class = self._by_class(lambda name: 1 / lives[name].scale_s if name in lives else 0.0)
        if by_class is None or len(shapes) != 1 or not any(by_class[:2]):
            return []
        arguments = self.ring.nodes, qian.Parts(*by_class), self.ring.coverage, shapes.pop()
        ips_s = qian.mttf_ips(*arguments)
        if not self.ring.has_hub:
            return [Published(name="Qian, IPS MTTF", value=ips_s, unit="s")]
        eips_s = qian.mttf_eips(*arguments)
        note = "The MTTF under E-IPS over that under IPS, both by the paper's formulas."
        return [
            Published(name="Qian, E-IPS MTTF", value=eips_s, unit="s", note=_MIXED_CUTS),
            Published(name="Qian, MTTF improvement factor", value=eips_s / ips_s, note=note),
        ]

    def _by_class(self, figure: Callable[[str], float]) -> list[float] | None:
        """The one figure of the nodes, the fibres and any hub. None if like parts differ."""
        classes = [
            {figure(hop.node) for hop in self._hops},
            {figure(name) for hop in self._hops for name in hop.fibres},
            {figure(HUB) if self.ring.has_hub else 0.0},
        ]
        return None if any(len(c) > 1 for c in classes) else [c.pop() for c in classes]


_MIXED_CUTS = (
    "Too low where fibres fail: it leaves out a hop with one cut together with a hop with two."
)
