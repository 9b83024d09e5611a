"""The E-IPS concentrator, through which every hop passes.

Each node has two cables to it, an east and a west. Ordinarily the hub joins each east cable to the
next node's west cable. When two east cables are out of use the ring is in two arcs, each with a
sound west cable left over, and joining those makes one chain.
"""

from collections.abc import Hashable, Sequence

from nodes.device import Device, PathChange, RoleChange, Send, Stamp
from nodes.srp.frames import SHORT, Ips, Request, Usage, read
from nodes.srp.intervals import Intervals
from nodes.srp.protection import EAST, WEST

STRAIGHT, REPATCHED = "straight", "re-patched"


def cable(number: int, side: str) -> str:
    return f"n{number}_{side}"


class Hub(Device):
    """Its ports are `in_n1_east`, `out_n1_east`, `in_n1_west` and so on."""

    def __init__(self, nodes: int, intervals: Intervals) -> None:
        super().__init__()
        self._silence_ns = intervals.silence_ns
        self._hops = [(cable(k, EAST), cable(k % nodes + 1, WEST)) for k in range(1, nodes + 1)]
        self._straight = {a: b for hop in self._hops for a, b in (hop, hop[::-1])}
        self._patch = self._straight
        self._silent: set[str] = set()
        self._deaf: set[str] = set()  # cables on which the node says that it hears nothing
        self._last_ips: dict[str, bytes | None] = dict.fromkeys(self._straight)

    def start(self, now_ns: int) -> Sequence[Send]:
        self.timers.update(dict.fromkeys(self._straight, now_ns + self._silence_ns))
        return ()

    def on_signal(self, port: str, present: bool, now_ns: int) -> Sequence[Send]:
        if present or not port.startswith("in_"):
            return ()
        self.timers.pop(port[3:], None)
        return self.on_expiry(port[3:], now_ns)

    def on_expiry(self, timer: str, now_ns: int) -> Sequence[Send]:
        self._silent.add(timer)
        self._last_ips[timer] = None
        return self._repatch()

    def on_frame(self, port: str, frame: bytes, now_ns: int) -> Sequence[Send]:
        source, packet = port[3:], read(frame)
        if packet is None:
            self.counters["bad_frames"] += 1
            return ()
        # A cable that is patched to nothing gets its keepalives back, so that its node can tell
        # when it is mended.
        onward = self._patch.get(source, source if isinstance(packet, Usage) else None)
        sends = [(f"out_{onward}", frame)] if onward else []
        if isinstance(packet, Usage):
            self.timers[source] = now_ns + self._silence_ns
            if source in self._silent:
                self._silent.remove(source)
                sends += self._repatch()
        elif isinstance(packet, Ips) and frame != self._last_ips[source]:
            self._last_ips[source] = frame
            if packet.message.path == SHORT and packet.message.request >= Request.SF:
                self._deaf.add(source)
            else:
                self._deaf.discard(source)
            sends += self._repatch()
        return sends

    def state(self, now_ns: int, stamps: list[Stamp]) -> Hashable | None:
        return frozenset(self._silent), frozenset(self._deaf), tuple(self._last_ips.values())

    def _best_patch(self) -> dict[str, str]:
        unusable = self._silent | self._deaf
        broken = [index for index, (east, _) in enumerate(self._hops) if east in unusable]
        if len(broken) != 2 or any(west in self._silent for _, west in self._hops):
            return self._straight
        if broken[1] - broken[0] in (1, len(self._hops) - 1):
            return self._straight  # the paper counts the node between them as stranded
        (east_a, west_a), (east_b, west_b) = (self._hops[index] for index in broken)
        patch = self._straight | {west_a: west_b, west_b: west_a}
        del patch[east_a], patch[east_b]
        return patch

    def _repatch(self) -> list[Send]:
        before, self._patch = self._patch, self._best_patch()
        if self._patch == before:
            return []
        self.reports.append(RoleChange(STRAIGHT if self._patch is self._straight else REPATCHED))
        self.reports.append(PathChange(tuple(f"out_{name}" for name in self._patch)))
        # New neighbours learn of each other now, rather than when their messages next repeat.
        return [
            (f"out_{onward}", frame)
            for source, onward in self._patch.items()
            if onward != before.get(source) and (frame := self._last_ips[source])
        ]
