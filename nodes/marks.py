"""A bounded memory of the highest stamp heard from each origin."""

from collections.abc import Hashable

from nodes.device import Stamp

MARKS_MAX = 65_536

Key = tuple[bytes, *tuple[Hashable, ...]]
"""An origin, and whatever else sets one of its streams apart."""


class Marks:
    """A mark lapses, so that a restarted clock is heard and memory is bounded."""

    def __init__(self, lapses: dict[Hashable, int], lifetime_ns: int) -> None:
        """`lapses` is the owning device's."""
        self._stamps: dict[Key, int] = {}
        self._lapses = lapses
        self._lifetime_ns = lifetime_ns
        self._sweep_at = 64

    @property
    def is_empty(self) -> bool:
        return not self._stamps

    def is_new(self, key: Key, stamp: int, now_ns: int) -> bool:
        """Whether the stamp beats the mark, which it then replaces."""
        mark = self._stamps.get(key)
        if mark is None:
            if len(self._stamps) >= self._sweep_at:
                self._sweep(now_ns)
        elif stamp <= mark and now_ns < self._lapses[key]:
            return False
        self._stamps[key] = stamp
        self._lapses[key] = now_ns + self._lifetime_ns
        return True

    def state(self, now_ns: int, stamps: list[Stamp]) -> Hashable:
        keys = tuple(self._stamps)
        for key in keys:
            if self._lapses[key] > now_ns:
                stamps.append((key[0], self._stamps[key]))
            else:
                del self._stamps[key], self._lapses[key]
        return keys if len(keys) == len(self._stamps) else tuple(self._stamps)

    def _sweep(self, now_ns: int) -> None:
        by_age = sorted(self._stamps, key=self._lapses.__getitem__, reverse=True)
        for rank, key in enumerate(by_age):
            if self._lapses[key] <= now_ns or rank >= MARKS_MAX // 2:
                del self._stamps[key], self._lapses[key]
        self._sweep_at = max(64, 2 * len(self._stamps))
