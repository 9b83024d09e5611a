"""The loopback switch, which stands between two stations and can turn one ring into the other."""

from collections.abc import Hashable, Sequence

from nodes.device import Device, PathChange, Send, Stamp
from nodes.loopback.frames import (
    ECHO,
    LOOPED,
    SCOUT,
    SYNC,
    TURNED,
    Frame,
    patience_ns,
    read,
    write,
)

_RING_AT = {"a_in": "a", "b_in": "b"}
_ONWARD = {"a": "a_out", "b": "b_out"}
_BACK = {"a": "b_out", "b": "a_out"}


class Switch(Device):
    """Switch j stands just below station j. It does what the last sync ordered."""

    def __init__(self, index: int, interval_ns: int) -> None:
        super().__init__()
        self._index = index
        self._patience_ns = patience_ns(interval_ns)
        self._turned: str | None = None
        """The ring that is being turned into the other."""

    def on_frame(self, port: str, frame: bytes, now_ns: int) -> Sequence[Send]:
        heard = read(frame)
        if heard is None or port not in _RING_AT:
            self.counters["bad_frames"] += 1
            return ()
        ring = _RING_AT[port]
        if heard.type in (SCOUT, ECHO):
            return _steer(heard, ring)
        if not heard.hops:
            return ()
        if heard.type == SYNC:
            self._obey(heard, now_ns)
        if self._turned not in (None, ring):  # it comes out of the span
            return ()
        output = _BACK[ring] if self._turned else _ONWARD[ring]
        return [(output, write(heard._replace(hops=heard.hops - 1)))]

    def on_expiry(self, timer: str, now_ns: int) -> Sequence[Send]:
        self._turn(None)
        return ()

    def state(self, now_ns: int, stamps: list[Stamp]) -> Hashable:
        return (self._turned,)

    def _obey(self, sync: Frame, now_ns: int) -> None:
        orders = {sync.turn_a: "a", sync.turn_b: "b"} if sync.flags & LOOPED else {}
        self._turn(orders.get(self._index))
        if self._turned:
            self.timers["order"] = now_ns + self._patience_ns
        else:
            self.timers.pop("order", None)

    def _turn(self, ring: str | None) -> None:
        if ring != self._turned:
            self._turned = ring
            ports = (_BACK[ring],) if ring else tuple(_ONWARD.values())
            self.reports.append(PathChange(ports, wrapped=ring is not None))


def _steer(frame: Frame, ring: str) -> list[Send]:
    """Scouts and echoes find their own way, so that the supervisor sees past a loopback.

    It may have only one processor to send and hear by, so the switches on either side of its
    station turn them onto the ring that they need.
    """
    if frame.flags & TURNED:
        return []
    if not frame.hops:  # it has passed one of the supervisor's processors: now the other
        return [(_BACK[ring], write(frame._replace(flags=frame.flags | TURNED)))]
    if frame.type == ECHO:
        return [(_ONWARD[ring], write(frame._replace(hops=frame.hops - 1)))]
    if frame.ring != ring:
        return [(_BACK[ring], write(frame))]
    scout = frame._replace(hops=frame.hops - 1, number=(frame.number + 1) & 0xFFFF)
    echo = scout._replace(type=ECHO, hops=frame.number)
    return [(_ONWARD[ring], write(scout)), (_BACK[ring], write(echo))]
