"""Nguyen's formulas for dual homing, in his own letters."""

from dataclasses import dataclass

from monitor.prediction.dual_ring import nguyen_eq1


@dataclass(frozen=True)
class Homing:
    """`m` pairs with `n` stations each. Lobe fibres work with chance `f`, the root ring's fibres
    with `g`, and concentrators with `c`.
    """

    m: int
    n: int
    f: float
    g: float
    c: float

    @property
    def h(self) -> float:
        """Every station of a pair has a sound cable: eq. 9."""
        return (2 * self.f**2 - self.f**4) ** self.n

    @property
    def s(self) -> float:
        """Every station of a pair has a sound cable to one given concentrator."""
        return self.f ** (2 * self.n)

    @property
    def bound(self) -> float:
        """With perfect concentrators and root ring: eq. 13, which is eq. 9 for one pair."""
        return self.h**self.m

    @property
    def theorem3(self) -> float:
        """For one pair this is Theorem 1."""
        m, c, h, s = self.m, self.c, self.h, self.s
        one_concentrator = 2 * c * (1 - c)
        pair = c**2 * h + one_concentrator * s
        two_given_hops = (1 - self.g**2) ** 2 * self.g ** (4 * m - 4)
        if m == 2:  # eq. 18
            split = (
                10 * s**2 * c**2 * (1 - c) ** 2
                + 4 * (h * s + s**2) * c**3 * (1 - c)
                + (4 * h * s + s**2) * c**4
            )
        else:  # eq. 19
            split = m * s * (c**2 + one_concentrator) * pair ** (m - 1)
        return pair**m * nguyen_eq1(2 * m, self.g) + two_given_hops * split

    @property
    def any_path(self) -> float:
        """Theorem 1 if, when the root ring splits, either concentrator could take all stations."""
        return self.theorem3 + self.c**2 * (1 - self.g**2) ** 2 * (self.s - self.s**2)
