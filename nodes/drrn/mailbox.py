"""Data transfer: what a station puts into a token, and takes out of it."""

from collections import deque
from collections.abc import Hashable

from nodes.device import Delivery, Device, Stamp
from nodes.drrn.frames import COPIED, FREE, MONITORED, OCCUPIED, Cargo
from nodes.frames import name_of
from nodes.marks import Marks

QUEUE_MESSAGES_MAX = 256


class Mailbox:
    def __init__(self, owner: Device, address: bytes, mfct_ns: int, letter: str = "s") -> None:
        """`letter` starts the names of the stations that data comes from."""
        self._reports, self._counters = owner.reports, owner.counters
        self._address = address
        self._letter = letter
        self._waiting: deque[tuple[bytes, bytes]] = deque()
        self._number = 0
        self._awaiting_return = False
        self._read = Marks(owner.lapses, 2 * mfct_ns)

    def post(self, destination: bytes, data: bytes) -> None:
        if len(self._waiting) < QUEUE_MESSAGES_MAX:
            self._waiting.append((destination, data))
        else:
            self._counters["overflowed_messages"] += 1

    def exchange(self, cargo: Cargo, now_ns: int) -> Cargo:
        """What a token that came with `cargo` leaves with."""
        if self._awaiting_return:
            self._awaiting_return = False
            is_ours = cargo.source == self._address and cargo.number == self._number
            self._counters["confirmed" if is_ours and cargo.flags & COPIED else "unconfirmed"] += 1
        if not cargo.flags:
            return self._load() if self._waiting else FREE  # G1
        if cargo.destination == self._address:
            cargo = cargo._replace(flags=cargo.flags | COPIED)
            if self._read.is_new((cargo.source, ("read", cargo.number)), 0, now_ns):
                source = name_of(cargo.source, self._letter)
                self._reports.append(Delivery(source, cargo.number, cargo.data))
        return FREE if cargo.source == self._address else cargo  # G2

    def exchange_as_monitor(self, cargo: Cargo, now_ns: int) -> Cargo:
        """G9: a token that is still occupied on its second pass has lost its source."""
        onward = self.exchange(cargo, now_ns)
        if not onward.flags or cargo.flags & MONITORED:
            return FREE
        return onward._replace(flags=onward.flags | MONITORED)

    def state(self, now_ns: int, stamps: list[Stamp]) -> Hashable:
        if not self._number and self._read.is_empty:
            return len(self._waiting)
        read = self._read.state(now_ns, stamps)
        return len(self._waiting), self._number, self._awaiting_return, read

    def _load(self) -> Cargo:
        destination, data = self._waiting.popleft()
        self._number = (self._number + 1) & 0xFFFF
        self._awaiting_return = True
        return Cargo(OCCUPIED, self._address, destination, self._number, data)
