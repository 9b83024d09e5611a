"""The structure function of `loopback-ring`."""

from collections.abc import Mapping, Sequence
from itertools import accumulate
from operator import and_, or_

from monitor.prediction.model import B, Model, balanced, soft
from nodes.loopback.frames import RINGS
from nodes.loopback.wiring import LoopbackRing
from nodes.wiring import Wiring


class LoopbackModel(Model[LoopbackRing]):
    """Service is the share of the other terminals that the observer can talk to.

    A cut line or patch is a hard fault of its processor, and a dead switch one of all four
    processors beside it. A cut cable keeps the terminal off that ring, and breaks nothing.
    """

    def __init__(self, ring: LoopbackRing, wiring: Wiring) -> None:
        super().__init__(ring, wiring)
        self._peers = [k for k in range(1, ring.stations) if k != ring.observer_station]
        self._to_pass: list[list[list[str]]] = [[], []]
        """For each ring and station, what must be up for the signal to get through."""
        self._to_use: list[list[list[str]]] = [[], []]
        """And what else, for the terminal to use that ring."""
        for side, letter in enumerate(RINGS):
            for station in range(ring.stations):
                before, processor, after, line, patch, cable = ring.section(station, letter)
                to_pass, to_use = [before, line, processor, patch, after], [cable]
                (to_use if ring.bypass else to_pass).append(soft(processor))
                self._to_pass[side].append(to_pass)
                self._to_use[side].append(to_use)

    def service(self, up: Mapping[str, B]) -> Sequence[B]:
        def all_up(groups: list[list[str]]) -> list[B]:
            return [balanced(and_, [up[name] for name in names]) for names in groups]

        passes_a, passes_b = map(all_up, self._to_pass)
        uses_a, uses_b = map(all_up, self._to_use)
        whole_a, whole_b = balanced(and_, passes_a), balanced(and_, passes_b)
        ways = [(whole_a, uses_a), (whole_b, uses_b)]
        if self.ring.loopback:
            sound = [a & b for a, b in zip(passes_a, passes_b, strict=True)]
            below_span = accumulate(sound, and_)
            above_span = reversed(list(accumulate(reversed(sound), and_)))
            stations = zip(below_span, above_span, uses_a, uses_b, strict=True)
            on_loop = [(below | above) & (a | b) for below, above, a, b in stations]
            ways.append((~whole_a & ~whole_b, on_loop))
        observer = self.ring.observer_station
        both_up = up["t0"] & up[f"t{observer}"]
        ways = [(is_open & both_up & on[0] & on[observer], on) for is_open, on in ways]
        return [
            up[f"t{peer}"] & balanced(or_, [is_open & on[peer] for is_open, on in ways])
            for peer in self._peers
        ]

    def term_names(self) -> Sequence[str]:
        return [f"t{peer}" for peer in self._peers]
