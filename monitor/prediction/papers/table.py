"""A paper's printed figures, beside what its formulas give now."""

import operator
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from decimal import ROUND_HALF_UP, Decimal, InvalidOperation
from typing import Literal

Agreement = Literal["yes", "last-digit", "no", "not-printed"]

_RELATIONS = {"<=": operator.le, ">=": operator.ge, "<": operator.lt, ">": operator.gt}


@dataclass(frozen=True)
class Cell:
    inputs: str
    quantity: str
    printed: str
    """A number with the paper's own digits, an inequality such as "<0", a text, or nothing."""
    computed: float | str
    note: str = ""

    @property
    def agreement(self) -> Agreement:
        """`last-digit` where the rounded value misses by one unit in the last printed place."""
        if not self.printed:
            return "not-printed"
        if isinstance(self.computed, str):
            return "yes" if self.computed == self.printed else "no"
        for sign, holds in _RELATIONS.items():
            if self.printed.startswith(sign):
                return "yes" if holds(self.computed, float(self.printed[len(sign) :])) else "no"
        try:
            printed = Decimal(self.printed)
        except InvalidOperation:
            return "no"
        unit = Decimal(1).scaleb(int(printed.as_tuple().exponent))
        # Fourteen digits, so that binary noise does not decide a tie such as 0.8145065.
        units = (Decimal(f"{self.computed:.14g}") / unit).to_integral_value(ROUND_HALF_UP)
        miss = abs(units - printed / unit)
        return "yes" if miss == 0 else "last-digit" if miss == 1 else "no"


@dataclass(frozen=True)
class Table:
    title: str
    cells: Sequence[Cell]


@dataclass(frozen=True)
class Paper:
    citation: str
    tables: Callable[[], Iterable[Table]]
