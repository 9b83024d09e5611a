import os
import signal

import pytest
from hypothesis import HealthCheck, settings

settings.register_profile(
    "seeded",
    derandomize=True,
    database=None,
    deadline=None,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")
if signal.getsignal(signal.SIGINT) is signal.SIG_IGN:  # in the background; children inherit that
    signal.signal(signal.SIGINT, signal.default_int_handler)
pytest.register_assert_rewrite("tests.helpers", "tests.ring_checks")


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport():
    """CI installs every tool that a test needs, so a skip there is a failure."""
    report = yield
    if report.skipped and os.environ.get("RINGLAB_NO_SKIPS"):
        report.outcome = "failed"
        report.longrepr = f"skipped, which RINGLAB_NO_SKIPS forbids: {report.longrepr}"
    return report
