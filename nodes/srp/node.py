"""The SRP node: keepalives, the carriage of IPS messages, and data on a wrapped ring."""

from collections.abc import Hashable, Iterable, Sequence
from typing import NamedTuple

from nodes.device import Delivery, Device, PathChange, RoleChange, Send, Stamp
from nodes.frames import address_of, name_of
from nodes.srp.frames import (
    ECHO,
    INNER,
    LONG,
    MESSAGE_TYPE,
    OUTER,
    PROBE,
    PROBE_TYPE,
    SHORT,
    TTL_MAX,
    Data,
    Ips,
    Message,
    Request,
    Usage,
    data_frame,
    ips_frame,
    read,
    relayed,
    usage_frame,
)
from nodes.srp.intervals import Intervals
from nodes.srp.probes import Echoes
from nodes.srp.protection import EAST, OPPOSITE, WEST, Protection

INPUT = {EAST: "in_east", WEST: "in_west"}
OUTPUT = {EAST: "out_east", WEST: "out_west"}
SIDE_OF = {port: side for ports in (INPUT, OUTPUT) for side, port in ports.items()}
RING_LEAVING = {EAST: OUTER, WEST: INNER}
SWITCH_IN, SWITCH_OUT = "in_switch", "out_switch"

IDLE, PASS_THROUGH = "idle", "pass-through"
WRAPPED_FOR = {
    Request.WTR: "wait to restore",
    Request.MS: "manual switch",
    Request.SD: "signal degrade",
    Request.SF: "signal fail",
    Request.FS: "forced switch",
}


class Order(NamedTuple):
    """What an operator does, so long after the node starts."""

    after_ns: int
    side: str
    request: Request


def path_change(wrapped: Sequence[str], has_switch: bool = False) -> PathChange:
    ports = tuple(port for side, port in OUTPUT.items() if side not in wrapped)
    return PathChange((*ports, SWITCH_OUT) if wrapped and has_switch else ports, bool(wrapped))


def is_taken(packet: Data, side: str, is_wrapped: bool) -> bool:
    """Whether a node looks at the addresses of a packet that came in on that side."""
    return is_wrapped or packet.ring == RING_LEAVING[OPPOSITE[side]]


def delivery(packet: Data) -> Delivery:
    number, length = int.from_bytes(packet.payload[:2]), int.from_bytes(packet.payload[2:4])
    return Delivery(name_of(packet.source, "n"), number, packet.payload[4 : 4 + length])


class Node(Device):
    """Its ports are `in_east`, `out_east`, `in_west` and `out_west`.

    With `has_switch`, data that a wrap turns back first goes from `out_switch` to `in_switch`,
    so that a wrap can fail without the node's knowing.
    """

    def __init__(
        self,
        name: str,
        nodes: int,
        intervals: Intervals,
        has_switch: bool = False,
        orders: Iterable[Order] = (),
    ) -> None:
        super().__init__()
        self.address = address_of(name)
        self.intervals = intervals
        self.role = IDLE
        self.wrapped: tuple[str, ...] = ()
        self._next = address_of(f"n{int(name[1:]) % nodes + 1}")
        self._ttl = min(2 * nodes, TTL_MAX)
        self._has_switch = has_switch
        self._orders = sorted(orders)
        self._protection = Protection(self.address)
        self._echoes = Echoes(intervals, self.reports, self.lapses)
        self._dark = dict.fromkeys(INPUT, False)
        self._sending: dict[str, Message] = {}
        self._number = 0
        self._keepalives = [
            (OUTPUT[side], usage_frame(self.address, ring)) for side, ring in RING_LEAVING.items()
        ]

    def start(self, now_ns: int) -> Sequence[Send]:
        for side in INPUT:  # an input that never has signal fails like one that falls silent
            self.timers[f"silence {side}"] = now_ns + self.intervals.silence_ns
        for index, order in enumerate(self._orders):
            self.timers[f"order {index:04}"] = now_ns + order.after_ns
        if self._has_switch:
            self.reports.append(path_change(()))  # or the switch would count as in use
        return [*self._announce(now_ns), *self._keep_alive(now_ns), *self._probe(now_ns)]

    def switch(self, side: str, request: Request, now_ns: int) -> Sequence[Send]:
        """An operator's forced switch (FS) or manual switch (MS) on one side, or IDLE to end it."""
        if request not in (Request.FS, Request.MS, Request.IDLE):
            raise ValueError(f"an operator can ask for FS, MS or IDLE, not {request.name}")
        self._protection.command(side, request)
        return self._announce(now_ns)

    def on_signal(self, port: str, present: bool, now_ns: int) -> Sequence[Send]:
        side = SIDE_OF.get(port)
        if side is None or port != INPUT[side]:
            return ()
        self._dark[side] = not present
        return () if present else self._fail(side, now_ns)

    def on_frame(self, port: str, frame: bytes, now_ns: int) -> Sequence[Send]:
        if port == SWITCH_IN:
            return self._turned(frame)
        side = SIDE_OF[port]
        match read(frame):
            case Usage():
                return self._on_keepalive(side, now_ns)
            case Data() as packet:
                return self._on_data(side, packet, frame, now_ns)
            case Ips() as packet:
                is_news = self._protection.hear(side, packet)
                return self._announce(now_ns) if is_news else ()
        self.counters["bad_frames"] += 1
        return ()

    def on_expiry(self, timer: str, now_ns: int) -> Sequence[Send]:
        match timer.split():
            case ["keepalive"]:
                return self._keep_alive(now_ns)
            case ["probe"]:
                return self._probe(now_ns)
            case ["repeat", side]:
                return [self._send_ips(side, now_ns)]
            case ["silence", side]:
                return self._fail(side, now_ns)
            case ["restore", side]:
                self._protection.wait_ends(side)
                return self._announce(now_ns)
            case ["order", index]:
                _, side, request = self._orders[int(index)]
                return self.switch(side, request, now_ns)
        raise AssertionError(f"unknown timer {timer}")

    def on_message(self, destination: str, data: bytes, now_ns: int) -> Sequence[Send]:
        self._number = (self._number + 1) & 0xFFFF
        payload = self._number.to_bytes(2) + len(data).to_bytes(2) + data
        return self._originate(EAST, address_of(destination), MESSAGE_TYPE, payload)

    def state(self, now_ns: int, stamps: list[Stamp]) -> Hashable | None:
        echoes = self._echoes.state(self.address, stamps)
        return self._protection.state(), tuple(self._dark.values()), echoes, self._number

    def _keep_alive(self, now_ns: int) -> Sequence[Send]:
        self.timers["keepalive"] = now_ns + self.intervals.keepalive_ns
        return self._keepalives

    def _on_keepalive(self, side: str, now_ns: int) -> Sequence[Send]:
        if self._dark[side]:
            return ()
        self.timers[f"silence {side}"] = now_ns + self.intervals.silence_ns
        if not self._protection.spans[side].failed:
            return ()
        self._protection.signal_clears(side)
        return self._announce(now_ns)

    def _fail(self, side: str, now_ns: int) -> Sequence[Send]:
        self.timers.pop(f"silence {side}", None)
        self._protection.signal_fails(side)
        return self._announce(now_ns)

    def _announce(self, now_ns: int) -> Sequence[Send]:
        """Act on whatever the protection rules have just decided."""
        sends = []
        for side, span in self._protection.spans.items():
            if span.waiting:
                restore_ns = now_ns + self.intervals.wait_to_restore_ns
                self.timers.setdefault(f"restore {side}", restore_ns)
            else:
                self.timers.pop(f"restore {side}", None)
            message = self._protection.message(side)
            if message != self._sending.get(side):  # R3
                self._sending[side] = message
                sends.append(self._send_ips(side, now_ns))
        self._report()
        return sends

    def _send_ips(self, side: str, now_ns: int) -> Send:
        message, interval_ns = self._sending[side], self.intervals.ips_ns
        if message.path == SHORT and message.request != Request.IDLE:
            interval_ns = self.intervals.short_request_ns  # T.2
        self.timers[f"repeat {side}"] = now_ns + interval_ns
        return OUTPUT[side], ips_frame(self.address, RING_LEAVING[side], message)

    def _report(self) -> None:
        if self._protection.wrapped != self.wrapped:
            self.wrapped = self._protection.wrapped
            self.reports.append(path_change(self.wrapped, self._has_switch))
        served = max(span.served for span in self._protection.spans.values())
        relays = any(message.path == LONG for message in self._sending.values())
        role = WRAPPED_FOR.get(served, PASS_THROUGH if relays else IDLE)
        if role != self.role:
            self.role = role
            self.reports.append(RoleChange(role))

    def _probe(self, now_ns: int) -> Sequence[Send]:
        self.timers["probe"] = now_ns + self.intervals.probe_ns
        stamp = (now_ns % 2**64).to_bytes(8)
        self._echoes.expect(stamp)
        return self._originate(EAST, self._next, PROBE_TYPE, PROBE + stamp)

    def _on_data(self, side: str, packet: Data, frame: bytes, now_ns: int) -> Sequence[Send]:
        if is_taken(packet, side, bool(self.wrapped)):
            if packet.destination == self.address:
                return self._receive(packet, now_ns)
            if packet.source == self.address:
                return ()
        if packet.ttl < 2:
            return ()
        return self._send_data(OPPOSITE[side], relayed(frame, self.address))

    def _receive(self, packet: Data, now_ns: int) -> Sequence[Send]:
        kind, stamp = packet.payload[:1], packet.payload[1:9]
        if packet.type == MESSAGE_TYPE:
            self.reports.append(delivery(packet))
        elif packet.type == PROBE_TYPE and kind == PROBE:
            return self._originate(WEST, packet.source, PROBE_TYPE, ECHO + stamp)
        elif packet.type == PROBE_TYPE and kind == ECHO:
            self._echoes.receive(stamp, now_ns)
        return ()

    def _originate(self, side: str, to: bytes, type_: int, payload: bytes) -> Sequence[Send]:
        packet = Data(self._ttl, RING_LEAVING[side], to, self.address, type_, payload)
        return self._send_data(side, data_frame(packet))

    def _send_data(self, side: str, frame: bytes) -> Sequence[Send]:
        if side not in self.wrapped:
            return ((OUTPUT[side], frame),)
        return ((SWITCH_OUT, frame),) if self._has_switch else self._turned(frame)

    def _turned(self, frame: bytes) -> Sequence[Send]:
        if len(self.wrapped) != 1:
            return ()
        return ((OUTPUT[OPPOSITE[self.wrapped[0]]], frame),)
