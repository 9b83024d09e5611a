"""From the parts' lives to the chance that each variable of a structure function is down."""

from collections.abc import Callable, Mapping
from typing import Literal, NamedTuple

from monitor.prediction.life import Life
from monitor.prediction.model import AnyModel, soft
from nodes.wiring import COVERAGE


class Down(dict[str, float]):
    """Each variable's chance of being down: 0.0 for one that is not listed."""

    def __missing__(self, name: str) -> float:
        return 0.0


class Risk(NamedTuple):
    """What variables with the same chance at every age have in common."""

    life: Life
    share: Literal["any", "hard", "soft", "fixed"]

    def chance(self, failed: float) -> float:
        """The chance of being down, given the chance that the part has a fault of either sort."""
        hard = failed * self.life.hard_share
        match self.share:
            case "hard":
                return hard
            case "soft":  # given no hard fault, which makes the two variables independent
                return min(1.0, failed * (1 - self.life.hard_share) / (1 - hard or 1))
        return failed

    def in_the_long_run(self) -> float:
        assert self.life.unavailability is not None
        return self.chance(self.life.unavailability)

    def at(self, age_s: float) -> float:
        if self.share == "fixed":
            return self.in_the_long_run()
        return self.chance(self.life.failed_by(age_s))


class Risks:
    """The variables of a model that can be down."""

    def __init__(self, model: AnyModel, lives: Mapping[str, Life]) -> None:
        self.variables = model.variables()
        known = set(self.variables)
        found: dict[str, Risk] = {}
        for part, life in lives.items():
            if life.unavailability == 0 and life.mttf_s is None:
                continue
            if soft(part) in known and life.hard_share < 1:
                found[soft(part)] = Risk(life, "soft")
            if life.hard_share > 0 or soft(part) not in known:
                found[part] = Risk(life, "hard" if soft(part) in found else "any")
        if (coverage := model.wiring.coverage) and coverage.chance < 1:
            found[COVERAGE] = Risk(Life(1 - coverage.chance), "fixed")
        self.names = [name for name in self.variables if name in found]
        """In the model's order."""
        numbers: dict[Risk, int] = {}
        self.risk_of = [numbers.setdefault(found[name], len(numbers)) for name in self.names]
        """For each of `names`, its place in `distinct`."""
        self.distinct = list(numbers)
        self.lives = [risk.life for risk in self.distinct if risk.share != "fixed"]
        self.has_long_run = all(life.unavailability is not None for life in self.lives)
        self.has_ages = all(life.mttf_s is not None for life in self.lives)

    def in_the_long_run(self) -> Down:
        return self._spread(Risk.in_the_long_run)

    def at(self, age_s: float) -> Down:
        return self._spread(lambda risk: risk.at(age_s))

    def _spread(self, chance: Callable[[Risk], float]) -> Down:
        chances = [chance(risk) for risk in self.distinct]
        return Down(zip(self.names, (chances[index] for index in self.risk_of), strict=True))
