"""How late the host runs a process, and which outages that explains."""

from collections import deque

from pydantic import BaseModel, NonNegativeInt

from monitor.events import Event, Note, Service
from monitor.surveillance import Surveillance
from nodes.units import MS, SECOND, rough_duration

STALL_NS = 5 * MS
STALLS_PER_REPORT_MAX = 32
STALLS_KEPT_MAX = 20_000


class Lag(BaseModel):
    """How late one process's timers fired since it last said."""

    timers: NonNegativeInt = 0
    total_ns: NonNegativeInt = 0
    worst_ns: NonNegativeInt = 0
    stalls: list[tuple[int, int]] = []
    """When a timer was due and when it fired, for those that were very late."""


class LagMeter:
    def __init__(self) -> None:
        self._since_ns = self._timers = self._total_ns = self._worst_ns = 0
        self._stalls: deque[tuple[int, int]] = deque(maxlen=STALLS_PER_REPORT_MAX)

    def record(self, due_ns: int, now_ns: int) -> None:
        due_ns = max(due_ns, self._since_ns)
        late_ns = max(0, now_ns - due_ns)
        self._timers += 1
        self._total_ns += late_ns
        self._worst_ns = max(self._worst_ns, late_ns)
        if late_ns >= STALL_NS:
            self._stalls.append((due_ns, now_ns))

    def excuse(self, until_ns: int) -> None:
        """The process was frozen on purpose until then."""
        self._since_ns = until_ns

    def take(self) -> Lag:
        lag = Lag(
            timers=self._timers,
            total_ns=self._total_ns,
            worst_ns=self._worst_ns,
            stalls=list(self._stalls),
        )
        self._timers = self._total_ns = self._worst_ns = 0
        self._stalls.clear()
        return lag


class HostWatch:
    """Blames the host for an outage if stalls took half of what a lap had to spare as it began.

    The outage stays in the books, since the ring really gave no service.
    """

    def __init__(self, surveillance: Surveillance) -> None:
        self._surveillance = surveillance
        self._timers = self._total_ns = self._worst_ns = 0
        self._stalls: deque[tuple[int, int]] = deque(maxlen=STALLS_KEPT_MAX)
        self._level = 1.0
        self._blamed: tuple[int, float] | None = None  # since when, and the level before
        self._outages = self._downtime_ns = 0
        surveillance.listen(self._on_event)

    def add(self, lag: Lag) -> None:
        self._timers += lag.timers
        self._total_ns += lag.total_ns
        self._worst_ns = max(self._worst_ns, lag.worst_ns)
        self._stalls.extend(lag.stalls)

    def figures(self, end_ns: int) -> dict[str, float]:
        unfinished_ns = max(0, end_ns - self._blamed[0]) if self._blamed else 0
        return {
            "lag_mean_s": self._total_ns / max(1, self._timers) / SECOND,
            "lag_max_s": self._worst_ns / SECOND,
            "outages": self._outages,
            "downtime_s": (self._downtime_ns + unfinished_ns) / SECOND,
        }

    def _on_event(self, event: Event) -> None:
        if not isinstance(event, Service):
            return
        before, self._level = self._level, event.level
        if self._blamed and event.level >= self._blamed[1]:
            self._downtime_ns += event.t_ns - self._blamed[0]
            self._blamed = None
        elif not self._blamed and event.level < before:
            wiring = self._surveillance.wiring
            stalled_ns = self._stalled_ns(event.t_ns, event.t_ns + wiring.mfct_ns)
            if stalled_ns >= max(wiring.mfct_ns - wiring.lap_ns, wiring.mfct_ns // 2) // 2:
                self._blamed = event.t_ns, before
                self._outages += 1
                text = (
                    f"the host, not the ring, caused this outage: processes were kept waiting for "
                    f"{rough_duration(stalled_ns)} of an MFCT of {rough_duration(wiring.mfct_ns)}"
                )
                self._surveillance.take_planned([Note(t_ns=event.t_ns, text=text)])

    def _stalled_ns(self, start_ns: int, end_ns: int) -> int:
        """For how much of that time, on the run's clock, some process was stalled."""
        zero_ns = self._surveillance.zero_ns or 0
        total_ns, covered_ns, end_ns = 0, zero_ns + start_ns, zero_ns + end_ns
        for due_ns, fired_ns in sorted(s for s in self._stalls if s[1] > covered_ns):
            fired_ns = min(fired_ns, end_ns)
            total_ns += max(0, fired_ns - max(due_ns, covered_ns))
            covered_ns = max(covered_ns, fired_ns)
        return total_ns
