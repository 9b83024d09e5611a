"""Durations, chances and names as people type them. Time is integer nanoseconds."""

import difflib
import math
import re
import unicodedata
from collections.abc import Iterable
from decimal import Decimal
from typing import Annotated

from pydantic import BeforeValidator, Field, PlainSerializer, WithJsonSchema

US = 1_000
MS = 1_000 * US
SECOND = 1_000 * MS
MINUTE = 60 * SECOND
HOUR = 60 * MINUTE
DAY = 24 * HOUR
YEAR = 365 * DAY
DURATION_MAX_NS = 10**9 * YEAR

_SHORT = {"y": YEAR, "d": DAY, "h": HOUR, "min": MINUTE, "s": SECOND, "ms": MS, "us": US, "ns": 1}
_WORDS = {
    YEAR: "year yr",
    7 * DAY: "week wk",
    DAY: "day",
    HOUR: "hour hr",
    MINUTE: "minute min",
    SECOND: "second sec",
    MS: "millisecond msec",
    US: "microsecond usec",
    1: "nanosecond nsec",
}
_UNITS = {
    **_SHORT,
    "w": 7 * DAY,
    "\N{GREEK SMALL LETTER MU}s": US,  # casefold() maps the micro sign to this letter
    **{w + end: ns for ns, words in _WORDS.items() for w in words.split() for end in ("", "s")},
}
_QUANTITY = re.compile(r"([-+]?(?:\d[\d_]*\.?\d*|\.\d+)(?:e[-+]?\d{1,3})?)\s*([^\W\d_]*)")


def parse_duration(value: object) -> int:
    """Nanoseconds in a text such as "8 h", "10µs" or "1.5 Years"."""
    text = str(value).strip().casefold()
    if "," in text:
        raise ValueError(
            f"{value!r} is ambiguous: a comma can mark thousands or decimals. "
            'Write "1500 h" or "1.5 h"'
        )
    match = _QUANTITY.fullmatch(text) if len(text) < 100 else None
    if match is None:
        raise ValueError(f'{value!r} is no duration. Write a finite number and a unit, as "8 h"')
    number, unit = match.groups()
    if not unit:
        raise ValueError(f'{value!r} has no unit. Did you mean "{number} s" or "{number} ms"?')
    if unit == "m":
        raise ValueError(
            f'{value!r} is ambiguous. Write "{number} min" or "{number} ms", and months in days'
        )
    if unit not in _UNITS:
        hint = suggestion(unit, _UNITS) or f" The units are {', '.join(reversed(_SHORT))}."
        raise ValueError(f"{value!r} has the unknown unit {unit!r}.{hint}")
    exact = Decimal(number) * _UNITS[unit]
    if exact < 0:
        raise ValueError(f"{value!r} is negative")
    if exact > DURATION_MAX_NS:
        raise ValueError(f"{value!r} is past the limit of a billion years")
    if 0 < exact < 1:
        raise ValueError(f"{value!r} is shorter than 1 ns")
    return round(exact)


def exact_duration(ns: int) -> str:
    """The shortest text that parses back to exactly `ns`."""
    if ns == 0:
        return "0 s"
    return next(f"{ns // size} {unit}" for unit, size in _SHORT.items() if ns % size == 0)


def rough_duration(ns: float) -> str:
    """Three digits and a unit, for people."""
    if ns == 0:
        return "0 s"
    unit, size = next((item for item in _SHORT.items() if abs(ns) >= item[1]), ("ns", 1))
    number = ns / size
    return f"{number:,.0f} {unit}" if abs(number) >= 100 else f"{number:.3g} {unit}"


def parse_chance(value: object) -> float:
    """A number from 0 to 1, or a text such as "99.9%"."""
    text = str(value).strip()
    try:
        chance = float(Decimal(text[:-1].strip()) / 100 if text.endswith("%") else text)
    except (ValueError, ArithmeticError):
        raise ValueError(f'{value!r} is no chance. Write it as 0.999 or "99.9%"') from None
    if 1 < chance <= 100 and not text.endswith("%"):
        raise ValueError(f'{value!r} is above 1. If it is a percentage, write "{text}%"')
    if math.isnan(chance) or not 0 <= chance <= 1:
        raise ValueError(f"{value!r} is not between 0 and 1")
    return chance


def plain_name(value: object) -> object:
    """Names of parts and choices are matched without case, width or padding."""
    return unicodedata.normalize("NFKC", value).strip().lower() if isinstance(value, str) else value


def suggestion(wrong: str, right: Iterable[str]) -> str:
    """A sentence that offers the nearest right spelling, or nothing if none is near."""
    nearest = difflib.get_close_matches(wrong[:100], list(right), n=1, cutoff=0.5)
    return f" Did you mean {nearest[0]!r}?" if nearest else ""


def _no_boolean(value: object) -> object:
    if isinstance(value, bool):
        raise ValueError(f"{str(value).lower()} is no number")
    return value


Duration = Annotated[
    int,
    BeforeValidator(parse_duration),
    PlainSerializer(exact_duration),
    WithJsonSchema({"type": "string", "examples": ["100 ms", "8 h"]}),
]
Interval = Annotated[Duration, Field(gt=0)]
"""A duration that cannot be zero."""
Chance = Annotated[
    float,
    BeforeValidator(parse_chance),
    WithJsonSchema({"type": ["number", "string"], "minimum": 0, "maximum": 1}),
]
Count = Annotated[int, Field(ge=0), BeforeValidator(_no_boolean)]
Caseless = BeforeValidator(plain_name)
Name = Annotated[str, Caseless]
