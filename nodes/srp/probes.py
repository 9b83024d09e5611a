"""How service is measured. This is ours, and no part of SRP.

Each node sends probes to the next on the outer ring, and that one echoes them on the inner ring.
When all are echoed, every node works, both rings carry data, and the ring is in one piece.
"""

from collections import deque
from collections.abc import Hashable

from nodes.device import Lap, Report, Stamp
from nodes.srp.intervals import Intervals

ECHO_LIMIT = "echo"


class Echoes:
    """Reports a lap for each echo that follows the one before it, with none lost and none late."""

    def __init__(
        self, intervals: Intervals, reports: list[Report], lapses: dict[Hashable, int]
    ) -> None:
        """`reports` and `lapses` are the owner's."""
        self._patience_ns = intervals.patience_ns
        self._awaited_max = intervals.patience_ns // intervals.probe_ns
        self._awaited: deque[bytes] = deque()
        self._reports, self._lapses = reports, lapses

    def expect(self, stamp: bytes) -> None:
        if stamp in self._awaited:
            return
        self._awaited.append(stamp)
        if len(self._awaited) > self._awaited_max:
            self._awaited.popleft()
            self._lapses.pop(ECHO_LIMIT, None)

    def receive(self, stamp: bytes, now_ns: int) -> None:
        if stamp not in self._awaited:
            return
        limit_ns = self._lapses.get(ECHO_LIMIT)
        while self._awaited.popleft() != stamp:
            limit_ns = None
        self._lapses[ECHO_LIMIT] = now_ns + self._patience_ns
        if limit_ns is not None and 0 <= limit_ns - now_ns < self._patience_ns:
            self._reports.append(Lap(now_ns + self._patience_ns - limit_ns, 1))

    def state(self, address: bytes, stamps: list[Stamp]) -> Hashable:
        stamps.extend((address, int.from_bytes(stamp)) for stamp in self._awaited)
        return len(self._awaited), ECHO_LIMIT in self._lapses
