"""The ring processor, which repeats one ring and joins a terminal to it."""

from collections.abc import Hashable, Sequence

from nodes.device import Device, Send, Stamp
from nodes.frames import address_of
from nodes.loopback.frames import ANSWER, DATA, POLL, SYNC, patience_ns, read, write


class Processor(Device):
    """Its bypass is passive, and so belongs to the wiring."""

    def __init__(self, station: int, interval_ns: int) -> None:
        super().__init__()
        self._terminal = address_of(f"t{station}")
        self._slot_byte, self._slot_bit = divmod(station, 8)
        self._patience_ns = patience_ns(interval_ns)

    def on_frame(self, port: str, frame: bytes, now_ns: int) -> Sequence[Send]:
        heard = read(frame)
        if heard is None:
            self.counters["bad_frames"] += 1
            return ()
        if port == "cable":
            if heard.type != ANSWER:
                return [("out", frame)]
            # A timer, not a lapse: polls change when it ends, so no skip may pass it.
            self.timers["answer"] = now_ns + self._patience_ns
            return ()
        if heard.type == POLL and self._has_answer(now_ns) and self._slot_byte < len(heard.data):
            slots = bytearray(heard.data)
            slots[self._slot_byte] |= 1 << self._slot_bit
            frame = write(heard._replace(data=bytes(slots)))
        has_arrived = heard.destination == self._terminal and (heard.type == DATA or not heard.hops)
        if has_arrived or heard.type == SYNC:
            return [("out", frame), ("cable", frame)]
        return [("out", frame)]

    def state(self, now_ns: int, stamps: list[Stamp]) -> Hashable:
        return self._has_answer(now_ns)

    def _has_answer(self, now_ns: int) -> bool:
        return self.timers.get("answer", now_ns) > now_ns
