"""The concentrator: it leads frames through the stations that have signal, and on to the trunks."""

from collections.abc import Hashable, Sequence

from nodes.device import Device, Send, Stamp, on_each
from nodes.drrn.frames import read_cached
from nodes.drrn.profile import HARDENED, Profile

HOLD_TIMER = "hold"


class Concentrator(Device):
    """Its ports are `lobe1`, `lobe2` ..., and `in_a`, `out_a` ... for each side of its trunks."""

    def __init__(
        self,
        lobes: int,
        mfct_ns: int,
        profile: Profile = HARDENED,
        sides: Sequence[str] = ("a", "b"),
    ) -> None:
        super().__init__()
        self.mfct_ns = mfct_ns
        self._signal = {f"lobe{number}": False for number in range(1, lobes + 1)}
        self._inputs = tuple(f"in_{side}" for side in sides)
        self._outputs = tuple(f"out_{side}" for side in sides)
        self._repeats = profile.trunk_filter(self.lapses, mfct_ns)
        self._onward = self._chain()

    def start(self, now_ns: int) -> Sequence[Send]:
        # Otherwise it could see its trunks before its lobes, and bypass working stations.
        self.timers[HOLD_TIMER] = now_ns + self.mfct_ns // 4
        return ()

    def on_signal(self, port: str, present: bool, now_ns: int) -> Sequence[Send]:
        if port in self._signal:
            self._signal[port] = present
            self._onward = self._chain()
        return ()

    def on_frame(self, port: str, frame: bytes, now_ns: int) -> Sequence[Send]:
        heard = read_cached(frame)
        if heard is None:
            self.counters["bad_frames"] += 1
            return ()
        if self.timers or (port in self._inputs and not self._repeats.passes(heard, now_ns)):
            return ()
        return on_each(self._onward.get(port, ()), frame)

    def state(self, now_ns: int, stamps: list[Stamp]) -> Hashable | None:
        return tuple(self._signal.values()), self._repeats.state(now_ns, stamps)

    def _chain(self) -> dict[str, tuple[str, ...]]:
        """From each input, the next lobe that has signal, or else the trunks."""
        onward, following = {}, self._outputs
        for lobe, has_signal in reversed(self._signal.items()):
            onward[lobe] = following
            if has_signal:
                following = (lobe,)
        return onward | dict.fromkeys(self._inputs, following)
