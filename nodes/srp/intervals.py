"""The intervals that a ring's devices share. The RFC fixes some; here all are set (R7)."""

from typing import NamedTuple

KEEPALIVES_MISSED = 16
"""How many make a signal fail."""


class Intervals(NamedTuple):
    keepalive_ns: int
    ips_ns: int
    wait_to_restore_ns: int
    probe_ns: int
    patience_ns: int
    """The longest that an echo may follow its probe, or the echo before it."""

    @property
    def silence_ns(self) -> int:
        return KEEPALIVES_MISSED * self.keepalive_ns

    @property
    def short_request_ns(self) -> int:
        """A tenth of `ips_ns`, as long as that is not more often than keepalives go."""
        return min(self.ips_ns, max(self.ips_ns // 10, self.keepalive_ns))
