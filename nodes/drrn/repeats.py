"""The repeat filters: the paper's D1 and D2, and H3 in their place."""

from collections.abc import Hashable

from nodes.device import Stamp
from nodes.drrn.frames import TOKEN, Frame
from nodes.marks import Marks


class HighestStamp(Marks):
    """H3 in a station: one mark for each type and origin."""

    def passes(self, frame: Frame, now_ns: int) -> bool:
        return self.is_new((frame.origin, frame.type), frame.stamp, now_ns)


class HighestStampByLps(Marks):
    """H3 in a concentrator. Copies under two LPS values both pass: H1 looks for them."""

    def passes(self, frame: Frame, now_ns: int) -> bool:
        return self.is_new((frame.origin, frame.type, frame.lps), frame.stamp, now_ns)


class LastOfType:
    """The paper's station: it remembers the last frame of each type."""

    def __init__(self) -> None:
        self._last: dict[int, Stamp] = {}

    def passes(self, frame: Frame, now_ns: int) -> bool:
        last = self._last.get(frame.type)
        self._last[frame.type] = (frame.origin, frame.stamp)
        if last is None or last[0] != frame.origin:
            return True
        if frame.stamp == last[1]:
            return False  # D1, and with it E6 and G10
        return frame.type != TOKEN or frame.stamp > last[1]  # D2

    def state(self, now_ns: int, stamps: list[Stamp]) -> Hashable:
        stamps += self._last.values()
        return tuple(self._last)


class LastFrame:
    """The paper's concentrator: it remembers the last frame from a trunk."""

    def __init__(self) -> None:
        self._last: Frame | None = None

    def passes(self, frame: Frame, now_ns: int) -> bool:
        last, self._last = self._last, frame
        return last is None or frame[:4] != last[:4]  # type, ID and LPS

    def state(self, now_ns: int, stamps: list[Stamp]) -> Hashable:
        if self._last is None:
            return ()
        stamps.append((self._last.origin, self._last.stamp))
        return self._last.type, self._last.lps
