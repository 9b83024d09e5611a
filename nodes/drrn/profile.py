"""Everything in which the `paper` and `hardened` profiles differ."""

from collections.abc import Hashable
from dataclasses import dataclass

from nodes.device import Report
from nodes.drrn.repeats import HighestStamp, HighestStampByLps, LastFrame, LastOfType
from nodes.drrn.shortcuts import ThreeTokens, TwoFrames


@dataclass(frozen=True)
class Profile:
    h1: bool = True
    """The shortcut warning waits for three tokens, and halts nothing."""
    h2: bool = True
    """Rival monitors settle which of them stays."""
    h3: bool = True
    """The repeat filter remembers every origin."""

    def shortcut_detector(self, reports: list[Report]) -> ThreeTokens | TwoFrames:
        return ThreeTokens(reports) if self.h1 else TwoFrames(reports)

    def station_filter(
        self, lapses: dict[Hashable, int], mfct_ns: int
    ) -> HighestStamp | LastOfType:
        return HighestStamp(lapses, 2 * mfct_ns) if self.h3 else LastOfType()

    def trunk_filter(
        self, lapses: dict[Hashable, int], mfct_ns: int
    ) -> HighestStampByLps | LastFrame:
        return HighestStampByLps(lapses, 2 * mfct_ns) if self.h3 else LastFrame()


HARDENED = Profile()
PAPER = Profile(h1=False, h2=False, h3=False)
