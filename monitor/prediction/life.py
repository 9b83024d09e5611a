"""How one part fails and is repaired."""

import math
from dataclasses import dataclass


@dataclass(frozen=True)
class Life:
    unavailability: float | None
    """In the long run. None if the part is never repaired."""
    mttf_s: float | None = None
    mttr_s: float | None = None
    shape: float = 1.0
    """The Weibull shape of the time to failure, whose mean stays `mttf_s`."""
    hard_share: float = 1.0
    """The share of failures that are hard. The rest are soft."""

    @property
    def scale_s(self) -> float:
        """The Weibull scale of the time to failure."""
        assert self.mttf_s is not None
        return self.mttf_s / math.gamma(1 + 1 / self.shape)

    def failed_by(self, age_s: float) -> float:
        """The chance that a new part has failed by that age."""
        try:
            return -math.expm1(-(float(age_s / self.scale_s) ** self.shape))
        except OverflowError:
            return 1.0
