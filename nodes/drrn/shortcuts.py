"""How a station detects an unpaired shortcut: the paper's D3, and H1 in its place."""

from collections.abc import Hashable

from nodes.device import Clear, Report, Stamp, Warn
from nodes.drrn.frames import TOKEN, Frame
from nodes.frames import NOBODY, name_of

UNPAIRED_SHORTCUT = "unpaired-shortcut"
IDS_IN_A_ROW = 3


def _warning(first_lps: bytes, second_lps: bytes) -> Warn:
    return Warn(UNPAIRED_SHORTCUT, (name_of(first_lps, "s"), name_of(second_lps, "s")))


class TwoFrames:
    """D3: two frames in a row with different LPS raise a warning and halt the station."""

    def __init__(self, reports: list[Report]) -> None:
        self._reports = reports
        self._lps: bytes | None = None

    def halts_on(self, frame: Frame) -> bool:
        last, self._lps = self._lps, frame.lps
        if last is None or last == frame.lps:
            return False
        self._reports.append(_warning(last, frame.lps))
        return True

    def state(self, stamps: list[Stamp]) -> Hashable:
        return self._lps


class ThreeTokens:
    """H1: three token IDs in a row, each under two LPS values, raise a warning.

    In a small ring the long way round can be more than a lap longer than the shortcut, so a
    second copy may come after newer IDs. Rather than a list of IDs, this keeps the range of
    stamps that all came first under one LPS.
    """

    def __init__(self, reports: list[Report]) -> None:
        self._reports = reports
        self._origin = self._lps = NOBODY
        self._oldest = self._newest = 0
        self._doubled = False  # whether a second copy came since the newest ID did
        self._warned = False
        self._streak = 0  # IDs in a row that speak against `_warned`

    def halts_on(self, frame: Frame) -> bool:
        type_, origin, stamp, lps, _, _ = frame
        if type_ != TOKEN:
            return False
        if origin == self._origin and self._oldest <= stamp <= self._newest:
            if lps != self._lps and not self._doubled:
                self._doubled = True
                self._count(doubled=True, report=_warning(self._lps, lps))
        elif origin != self._origin or stamp > self._newest or lps == self._lps:
            if not self._doubled and (self._warned or self._streak):
                self._count(doubled=False, report=Clear(UNPAIRED_SHORTCUT))
            if origin != self._origin or lps != self._lps or stamp < self._oldest:
                self._origin, self._lps, self._oldest = origin, lps, stamp
            self._newest, self._doubled = stamp, False
        return False

    def _count(self, doubled: bool, report: Report) -> None:
        self._streak = 0 if doubled == self._warned else self._streak + 1
        if self._streak == IDS_IN_A_ROW:
            self._warned, self._streak = doubled, 0
            self._reports.append(report)

    def state(self, stamps: list[Stamp]) -> Hashable:
        stamps += (self._origin, self._oldest), (self._origin, self._newest)
        return self._lps, self._doubled, self._warned, self._streak
