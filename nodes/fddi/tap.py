"""What an external node or dual-homed station does, as far as its fibres show it."""

from nodes.drrn.frames import read_cached
from nodes.drrn.profile import HARDENED
from nodes.drrn.tap import StationTap
from nodes.fddi.ports import B, input_of
from nodes.frames import address_of


class DualAttachTap(StationTap):
    """A frame that comes in by B may be for the station, or only on its way along the secondary
    ring. What the device sends next tells which.
    """

    def __init__(self, name: str, mfct_ns: int) -> None:
        super().__init__(name, mfct_ns, HARDENED)
        self._own_address = address_of(name)
        self._from_b: bytes | None = None

    def on_received(self, port: str, frame: bytes, now_ns: int) -> None:
        if port != input_of(B):
            super().on_received(port, frame, now_ns)
        elif read_cached(frame):
            self._from_b = frame

    def on_sent(self, port: str, frame: bytes, now_ns: int) -> None:
        sent = read_cached(frame)
        if sent is None:
            return
        if self._from_b and sent == read_cached(self._from_b):
            self._from_b = None
        elif sent.lps == self._own_address:
            if self._from_b:
                super().on_received(input_of(B), self._from_b, now_ns)
                self._from_b = None
            super().on_sent(port, frame, now_ns)
