"""Where a ring's devices and links are drawn, from the `turn` and `radius` of each place.

Points are complex numbers, with the centre at 0 and y growing downwards, as in SVG.
"""

import cmath
import math
from collections import defaultdict
from dataclasses import dataclass
from itertools import pairwise

from nodes.wiring import Link, Place, Wiring

RADIUS = 270
"""Of the outermost orbit, unless its devices need more."""
BOX_HEIGHT, LETTER_WIDTH = 24, 8.5
LANE = 9
"""The distance between links that run side by side."""
MARGIN = 50


@dataclass(frozen=True)
class Box:
    place: Place
    at: complex
    width: float
    height: float
    degrees: float
    is_round: bool
    slots: tuple[complex, ...]
    """Where its badges go, from its centre and before it is turned."""


@dataclass(frozen=True)
class Stroke:
    link: Link
    points: list[complex]
    at: complex
    """Where its arrow or its fault is marked."""
    degrees: float

    @property
    def path(self) -> str:
        return "M" + " ".join(f"{point.real:.1f},{point.imag:.1f}" for point in self.points)


class Layout:
    """An orbit is the devices of one radius. In a crowded ring they are turned like spokes."""

    def __init__(self, wiring: Wiring) -> None:
        self._places = places = wiring.places
        self._orbits: dict[float, list[str]] = defaultdict(list)
        for place in sorted(places.values(), key=lambda place: place.turn % 1):
            self._orbits[place.radius].append(place.name)
        self._width = max(40, 14 + LETTER_WIDTH * max(map(len, places)))
        pitch = self._width + 12
        self.as_spokes = self._radius_for(pitch + 14) > RADIUS
        if self.as_spokes:
            pitch = BOX_HEIGHT + 2
        self._radius = max(RADIUS * (1.25 if self.as_spokes else 1), self._radius_for(pitch + 4))
        self._turns: dict[str, float] = {}
        for radius, names in self._orbits.items():
            gap = pitch / (math.tau * radius * self._radius) if radius else 0
            turns = _spread([places[name].turn % 1 for name in names], gap)
            self._turns.update(zip(names, turns, strict=True))
        self.size = round(2 * (self._radius + MARGIN))
        hosts = {places[name].part_class for name in (*wiring.endpoints, *wiring.gauge.roster)}
        self.boxes = [
            self._box(place, bool(place.tap) or place.part_class in hosts)
            for place in places.values()
        ]
        bundles: dict[tuple[str, str, bool], list[Link]] = defaultdict(list)
        for link in wiring.links.values():
            bundles[self._course(link)].append(link)
        strokes = {
            stroke.link.name: stroke
            for (first, last, _), links in bundles.items()
            for stroke in self._bundle(first, last, links)
        }
        self.strokes = [strokes[name] for name in wiring.links]

    def _radius_for(self, pitch: float) -> float:
        orbits = self._orbits.items()
        return max((len(names) * pitch / (math.tau * r) for r, names in orbits if r), default=0)

    def _point(self, turn: float, radius: float) -> complex:
        return cmath.rect(radius * self._radius, math.tau * (turn - 0.25))

    def _box(self, place: Place, is_round: bool) -> Box:
        turn = self._turns[place.name]
        if not place.radius:
            return Box(place, 0j, 2 * self._width, 2 * self._width, 0, True, (-22j, 22j))
        at, half = self._point(turn, place.radius), self._width / 2
        if self.as_spokes:  # spokes have room at their ends, and upright boxes at their corners
            ends = (half + 6, -half - 6, half + 23)
            return Box(place, at, self._width, BOX_HEIGHT, 360 * turn % 180 - 90, is_round, ends)
        corner = complex(half - 2, -BOX_HEIGHT / 2 - 3)
        corners = (corner, -corner.conjugate(), corner.conjugate())
        return Box(place, at, self._width, BOX_HEIGHT + 4, 0, is_round, corners)

    def _course(self, link: Link) -> tuple[str, str, bool]:
        """Its ends in clockwise order, and whether it goes all the way round."""
        a, b = link.a.device, link.b.device
        radii = self._places[a].radius, self._places[b].radius
        if not all(radii):
            return (a, b, False) if radii[1] else (b, a, False)
        if self._goes_round(link):
            return a, b, True
        sweep = round((self._turns[b] - self._turns[a]) % 1, 9) % 1
        is_clockwise = a <= b if sweep == 0 else sweep <= 0.5
        return (a, b, False) if is_clockwise else (b, a, False)

    def _goes_round(self, link: Link) -> bool:
        """In a ring of one module, a trunk comes back to where it set out."""
        orbits = (self._orbits[self._places[end.device].radius] for end in (link.a, link.b))
        return not link.two_way and all(len(orbit) == 1 for orbit in orbits)

    def _bundle(self, first: str, last: str, links: list[Link]) -> list[Stroke]:
        """Links between the same two devices, side by side with the clockwise ones outermost."""
        line = self._line(first, last, links[0])
        if self._places[first].radius:
            links = sorted(links, key=lambda link: link.a.device != first)
        strokes = []
        for lane, link in enumerate(links):
            points = _beside(line, LANE * ((len(links) - 1) / 2 - lane))
            if link.a.device != first:
                points.reverse()
            # Links between orbits cross halfway, where a mark could belong to either.
            radii = self._places[first].radius, self._places[last].radius
            crosses = radii[0] != radii[1] and not link.two_way
            share = 0.5
            if crosses:
                share = 0.7 if radii[0] or link.a.device == first else 0.3
            strokes.append(Stroke(link, points, *_along(points, share)))
        return strokes

    def _line(self, first: str, last: str, link: Link) -> list[complex]:
        turn, radius = self._turns[first], self._places[first].radius
        last_turn, last_radius = self._turns[last], self._places[last].radius
        start, end = self._point(turn, radius), self._point(last_turn, last_radius)
        sweep = round((last_turn - turn) % 1, 9) % 1
        if link.two_way or not radius:
            return [start, end]
        if self._goes_round(link):
            sweep = sweep or 1
        elif first == last:
            outward = start / abs(start)
            return [start + outward * (22 - cmath.rect(18, math.tau * k / 16)) for k in range(17)]
        orbit = self._orbits[radius]
        if radius == last_radius and orbit[(orbit.index(first) + 1) % len(orbit)] != last:
            # It passes other devices by, so it cuts across the inside.
            bend = self._point(turn + sweep / 2, radius * max(0, 0.72 - 1.6 * sweep))
            shares = [k / 16 for k in range(17)]
            return [(1 - t) ** 2 * start + 2 * t * (1 - t) * bend + t * t * end for t in shares]
        steps = max(4, math.ceil(120 * sweep))
        return [
            self._point(turn + sweep * k / steps, radius + (last_radius - radius) * k / steps)
            for k in range(steps + 1)
        ]


def _spread(turns: list[float], gap: float) -> list[float]:
    """Move sorted turns towards even spacing, just until neighbours are `gap` apart."""
    count = len(turns)
    least = min(b - a for a, b in pairwise([*turns, turns[0] + 1]))
    if least >= gap:
        return turns
    pull = (gap - least) / (1 / count - least)
    shift = sum(turn - k / count for k, turn in enumerate(turns)) / count
    return [(turn + pull * (k / count + shift - turn)) % 1 for k, turn in enumerate(turns)]


def _beside(line: list[complex], distance: float) -> list[complex]:
    """The line, moved to its left."""
    headings = (line[min(k + 1, len(line) - 1)] - line[max(k - 1, 0)] for k in range(len(line)))
    return [
        point + cmath.rect(distance, cmath.phase(heading) - math.pi / 2)
        for point, heading in zip(line, headings, strict=True)
    ]


def _along(points: list[complex], share: float) -> tuple[complex, float]:
    """The point that far along a line, and the line's heading there in degrees."""
    index, rest = divmod(share * (len(points) - 1), 1)
    start, end = points[int(index) : int(index) + 2]
    return start + rest * (end - start), math.degrees(cmath.phase(end - start))
