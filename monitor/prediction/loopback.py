"""The structure function of `loopback-ring`, and the choice of a method for it."""

from collections.abc import Mapping, Sequence
from itertools import accumulate, product
from operator import and_, or_

from monitor.prediction.life import Life
from monitor.prediction.loopback_formulas import CASES, Faults, terminals
from monitor.prediction.model import B, Exact, Model, Published, balanced, soft
from nodes.loopback.frames import RINGS
from nodes.loopback.wiring import LoopbackRing
from nodes.wiring import Wiring

DIAGRAM_STATIONS_MAX = 100
QUICK_SWEEP_STATIONS_MAX = 2_000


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

    def exact(self, down: Mapping[str, float]) -> Exact | None:
        if self._has_fallible_switch(down):  # it ties two stations together
            return None
        import numpy as np  # slow to import, and a run may never need it

        from monitor.prediction.loopback_sweep import Chances, sweep

        names = [f"t{station}" for station in range(self.ring.stations)]
        groups = [np.array(group, dtype=object) for group in (self._to_pass, self._to_use, names)]
        chances = Chances(*map(np.vectorize(down.__getitem__, otypes=[float]), groups))
        lost, kept, slopes = sweep(chances, self.ring.observer_station, self.ring.loopback)
        birnbaum = {
            name: slope
            for group, group_slopes in zip(groups, slopes, strict=True)
            for name, slope in zip(group.flat, group_slopes.ravel().tolist(), strict=True)
        }
        return Exact(
            min(1.0, float(lost.mean())),
            {name: birnbaum[name] for name in down},
            kept.clip(max=1).tolist(),
            min(1.0, float(kept.mean())),
        )

    def exact_is_quick(self) -> bool:
        return self.ring.stations <= QUICK_SWEEP_STATIONS_MAX

    def suits_diagram(self) -> bool:
        return self.ring.stations <= DIAGRAM_STATIONS_MAX

    def published(self, down: Mapping[str, float], lives: Mapping[str, Life]) -> list[Published]:
        """All four of the paper's cases as shares, this ring's first. They need like parts."""
        ring, faults = self.ring, self._like_faults(down)
        if faults is None:
            return []
        formulas = []
        own = (ring.bypass, ring.loopback)
        for case in sorted(CASES, key=own.__ne__):
            bypass, loopback = ("with" if has else "without" for has in case)
            count = terminals(ring.stations, ring.observer_station, faults, *case)
            notes = [f"{count:.6g} terminals, {bypass} bypass and {loopback} loopback."]
            if case == own and self._has_fallible_switch(down):
                notes.append("It takes the switches as perfect.")
            if case == own and not ring.bypass and down[ring.section(0, "a").cable]:
                notes.append("It lets a cut cable break the ring.")
            name, share = f"Ebihara, {CASES[case]}", count / len(self._peers)
            formulas.append(Published(name=name, value=share, note=" ".join(notes)))
        return formulas

    def _has_fallible_switch(self, down: Mapping[str, float]) -> bool:
        return any(f"w{station}" in down for station in range(self.ring.stations))

    def _like_faults(self, down: Mapping[str, float]) -> Faults | None:
        found = set()
        for station, letter in product(range(self.ring.stations), RINGS):
            _, processor, _, line, patch, cable = self.ring.section(station, letter)
            passes = (1 - down[line]) * (1 - down[processor]) * (1 - down[patch])
            degraded = passes * (1 - (1 - down[soft(processor)]) * (1 - down[cable]))
            found.add(Faults(down["t0"], down[f"t{station or 1}"], degraded, 1 - passes))
        return found.pop() if len(found) == 1 else None
