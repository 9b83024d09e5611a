"""The structure function on random states, 64 to a machine word."""

import math
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from monitor.prediction.lifetime import Floats
from monitor.prediction.model import AnyModel, Exact
from monitor.prediction.risks import Down, Risks

Bits = NDArray[np.uint64]

SAMPLES_MAX = 2**21
BATCH_WORDS_MAX = 2**23
"""Over all variables. The structure function holds a few times as much while it works."""
BATCHES_MAX = 4
DIGITS = 8
"""Of a chance, drawn a word at a time. What they leave is rare, and cheaper as single bits."""
FEW_WORDS = 64
"""Below this, as when each part has a life of its own, a draw for each bit is the faster way."""
Z_95 = 1.959964
Z_CLEAR = 5.0
"""An importance is given only if it stands this many standard errors from zero."""


class MonteCarlo:
    """The seed is fixed, so that a scenario always gets the same prediction."""

    def __init__(
        self, model: AnyModel, risks: Risks, samples: int = SAMPLES_MAX, seed: int = 0
    ) -> None:
        self.model = model
        self.risks = risks
        self.seed = seed
        self._words = max(1, min(-(-samples // 64), BATCH_WORDS_MAX // len(risks.variables)))
        self._batches = min(BATCHES_MAX, -(-samples // (64 * self._words)))
        risk_of = np.array(risks.risk_of, dtype=np.intp)
        order = np.argsort(risk_of, kind="stable")
        self._rows = np.split(order, np.cumsum(np.bincount(risk_of))[:-1]) if risks.names else []
        """For each distinct risk, its variables."""

    def solve(self, down: Down) -> Exact:
        random = np.random.default_rng(self.seed)
        chances = [[down[self.risks.names[rows[0]]]] for rows in self._rows]
        lost = squares = 0.0
        times_down, lost_when_down = np.zeros((2, len(self.risks.names)))
        term_counts = []
        for _ in range(self._batches):
            faults = self._draw(random, chances, self._words)
            terms = self._service(faults)
            planes = _count([~term for term in terms])
            losses = _unpack(planes) / len(terms)
            lost += float(losses.sum())
            squares += float(losses @ losses)
            term_counts.append([_ones(term) for term in terms])
            times_down += _ones(faults)
            for place, plane in enumerate(planes):
                lost_when_down += _ones(faults & plane) * (2**place / len(terms))
        samples = 64 * self._words * self._batches
        mean = lost / samples
        variance = max(0.0, squares / samples - mean**2)
        with np.errstate(divide="ignore", invalid="ignore"):
            times_up = samples - times_down
            slopes = lost_when_down / times_down - (lost - lost_when_down) / times_up
            errors = np.sqrt(variance * (1 / times_down + 1 / times_up))
            # With few losses seen, the normal approximation would flatter a coincidence.
            clear = (abs(slopes) > Z_CLEAR * errors) & (np.minimum(times_down, times_up) >= 30)
        return Exact(
            mean,
            {self.risks.names[row]: float(slopes[row]) for row in np.flatnonzero(clear)},
            (np.sum(term_counts, axis=0) / samples).tolist(),
            interval=_wilson(1 - mean, variance, samples),
            samples=samples,
        )

    def survival(self, ages_s: Floats) -> tuple[Floats, Floats]:
        """The service at each age, and the variance of that estimate."""
        random = np.random.default_rng([self.seed, len(ages_s)])
        words = max(1, self._words // len(ages_s))
        levels = []
        for ages in np.array_split(ages_s, -(-words * len(ages_s) // max(self._words, 64))):
            chances = [[risk.at(age) for age in ages] for risk in self.risks.distinct]
            terms = self._service(self._draw(random, chances, words))
            levels.append(_unpack(_count(terms)).reshape(len(ages), -1) / len(terms))
        level = np.concatenate(levels)
        return level.mean(axis=1), level.var(axis=1) / (64 * words)

    def _draw(self, random: np.random.Generator, chances: list[list[float]], words: int) -> Bits:
        """A row for each variable, with `words` for each of its chances. A set bit is a fault."""
        blocks = len(chances[0]) if chances else 1
        faults = np.empty((len(self.risks.names), blocks, words), np.uint64)
        for rows, risk_chances in zip(self._rows, chances, strict=True):
            if len(rows) * words < FEW_WORDS:
                draws = random.random((len(rows), blocks, 64 * words))
                is_down = draws < np.array(risk_chances)[:, None]
                faults[rows] = np.packbits(is_down, axis=-1).view(np.uint64)
                continue
            for block, chance in enumerate(risk_chances):
                bits = random_bits(random, chance, len(rows) * words)
                faults[rows, block] = bits.reshape(len(rows), words)
        return faults.reshape(len(self.risks.names), blocks * words)

    def _service(self, faults: Bits) -> Sequence[Bits]:
        up = dict.fromkeys(self.risks.variables, ~np.zeros(faults.shape[1], np.uint64))
        up.update(zip(self.risks.names, ~faults, strict=True))
        return self.model.service(up)


def random_bits(random: np.random.Generator, chance: float, words: int) -> Bits:
    """Words in which each bit is set with that chance."""
    if chance > 0.5:
        return ~random_bits(random, 1 - chance, words)
    bits = np.zeros(words, np.uint64)
    steps = int(chance * 2**DIGITS)
    # Each binary digit of the chance, lowest first, halves the distance to 1 or to 0.
    for digit in f"{steps:0{DIGITS}b}".rstrip("0")[::-1]:
        fresh = random.bit_generator.random_raw(words)
        (np.bitwise_or if digit == "1" else np.bitwise_and)(bits, fresh, out=bits)
    # A Poisson number of darts makes up the rest; the rate allows for those that hit a set bit.
    rate = math.log1p(-steps / 2**DIGITS) - math.log1p(-chance)
    hits = random.integers(64 * words, size=random.poisson(rate * 64 * words), dtype=np.uint64)
    np.bitwise_or.at(bits, hits >> np.uint64(6), np.uint64(1) << (hits & np.uint64(63)))
    return bits


def _ones(bits: Bits) -> NDArray[np.int64]:
    ones: NDArray[np.int64] = np.bitwise_count(bits).sum(axis=-1, dtype=np.int64)
    return ones


def _count(terms: Sequence[Bits]) -> list[Bits]:
    """For each sample, how many terms are set: in binary, with an array for each digit."""
    planes: list[Bits] = []
    for number, carry in enumerate(terms, 1):
        for place, plane in enumerate(planes):
            planes[place], carry = plane ^ carry, plane & carry
        if number.bit_length() > len(planes):
            planes.append(carry)
    return planes


def _unpack(planes: list[Bits]) -> Floats:
    total = np.zeros(64 * len(planes[0]))
    for place, plane in enumerate(planes):
        total += np.unpackbits(np.ascontiguousarray(plane).view(np.uint8)) * float(2**place)
    return total


def _wilson(mean: float, variance: float, samples: int) -> tuple[float, float]:
    """Wilson's interval, for as many coin tosses as would have this mean's standard error."""
    tosses = samples * mean * (1 - mean) / variance if variance > 1e-15 else samples
    weight = Z_95**2 / tosses
    centre = (mean + weight / 2) / (1 + weight)
    half = math.sqrt(weight * mean * (1 - mean) + weight**2 / 4) / (1 + weight)
    return max(0.0, min(mean, centre - half)), min(1.0, max(mean, centre + half))
