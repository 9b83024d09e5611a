"""What a report reads from a run's events: who was down when, and the outages."""

from collections import Counter, defaultdict
from collections.abc import Iterable
from itertools import groupby, pairwise
from typing import NamedTuple

from monitor import events as ev
from monitor.laps import full_level
from monitor.picture import Picture
from monitor.prediction.model import AnyModel
from monitor.report.web.scene import Scene
from nodes.condition import UNDO, UNDONE

EVALUATIONS_MAX = 1_000_000
"""Faults times parts. Past this, working out each recovery again would hold the run up."""


class Spell(NamedTuple):
    start_ns: int
    end_ns: int
    depth: float = 1.0
    """The share of service that was lost."""

    @property
    def length_ns(self) -> int:
        return self.end_ns - self.start_ns


class History:
    """Events after `end_ns` are left out, as they are from the books."""

    def __init__(self, model: AnyModel, events: Iterable[ev.Event], end_ns: int) -> None:
        self._model, self.end_ns = model, end_ns
        # A live run logs its service a lap late.
        self.events = sorted((e for e in events if e.t_ns <= end_ns), key=lambda e: e.t_ns)
        self._faults = [e for e in self.events if isinstance(e, ev.Fault)]
        self.faulty = self._faulty()
        """When each part had some fault."""
        levels = [(e.t_ns, e.level) for e in self.events if isinstance(e, ev.Service)]
        self.losses = [
            Spell(start_ns, stop_ns, 1 - level)
            for (start_ns, level), (stop_ns, _) in pairwise([*levels, (end_ns, 1.0)])
            if level < 1 and stop_ns > start_ns
        ]
        self.outages = _joined(self.losses)

    def faulty_in(self, outage: Spell) -> list[str]:
        return [
            part
            for part, spells in self.faulty.items()
            if any(s.start_ns < outage.end_ns and s.end_ns > outage.start_ns for s in spells)
        ]

    def recoveries(self) -> list[Spell]:
        """When the ring gave less than its wiring allowed. Empty if that is too much work."""
        wiring = self._model.wiring
        if len(self._faults) * len(wiring.parts) > EVALUATIONS_MAX:
            return []
        picture, full = Picture(self._model), full_level(wiring.gauge)
        level, spells = full, []
        changes = (e for e in self.events if isinstance(e, ev.Fault | ev.Service))
        instants = [(t_ns, list(group)) for t_ns, group in groupby(changes, lambda e: e.t_ns)]
        for (t_ns, events), (next_ns, _) in pairwise([*instants, (self.end_ns, [])]):
            for event in events:
                picture.apply(event)
                if isinstance(event, ev.Service):
                    level = round(event.level * full)
            if level < full and next_ns > t_ns and level < picture.structural:
                spells.append(Spell(t_ns, next_ns))
        return _joined(spells)

    def most_broken(self) -> Spell | None:
        """The longest of the stretches in which the most parts had faults."""
        steps: Counter[int] = Counter()
        for spells in self.faulty.values():
            for spell in spells:
                steps[spell.start_ns] += 1
                steps[spell.end_ns] -= 1
        count, stretches = 0, []
        for start_ns, end_ns in pairwise(sorted(steps)):
            count += steps[start_ns]
            stretches.append((count, end_ns - start_ns, Spell(start_ns, end_ns)))
        return max(stretches)[2] if stretches else None

    def scene_at(self, t_ns: int) -> Scene:
        scene = Scene(self._model)
        for event in self.events:
            if event.t_ns > t_ns:
                break
            scene.apply(event)
        return scene

    def _faulty(self) -> dict[str, list[Spell]]:
        spells: dict[str, list[Spell]] = defaultdict(list)
        standing: Counter[str] = Counter()
        for fault in self._faults:
            part = fault.target
            if fault.action in UNDO:
                standing[part] += 1
                if standing[part] == 1:
                    spells[part].append(Spell(fault.t_ns, self.end_ns))
            elif fault.action in UNDONE and standing[part]:
                standing[part] -= 1
                if not standing[part]:
                    spells[part][-1] = Spell(spells[part][-1].start_ns, fault.t_ns)
        return dict(spells)


def _joined(spells: list[Spell]) -> list[Spell]:
    """Spells that touch become one, as deep as the deepest."""
    joined: list[Spell] = []
    for spell in spells:
        if joined and joined[-1].end_ns == spell.start_ns:
            last = joined.pop()
            spell = Spell(last.start_ns, spell.end_ns, max(last.depth, spell.depth))
        joined.append(spell)
    return joined
