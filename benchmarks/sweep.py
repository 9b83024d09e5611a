"""A sweep on two workers beside one: the whole command by the wall clock, start-up included."""

import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path

from benchmarks.table import Row

RUNS = 16
DURATION = "40y"


def measure() -> Iterator[Row]:
    _timed(1, runs=2, duration="1d")  # fills the caches of files and fonts
    (one_s, on_one), (two_s, on_two) = (_timed(workers, RUNS, DURATION) for workers in (1, 2))
    assert on_one == on_two
    ratio = one_s / two_s
    what, peer = f"sweep of {RUNS} runs on 2 workers", f"1 worker: {one_s:.1f} s"
    yield Row(what, f"{two_s:.1f} s", peer, f"{ratio:.2f} x", "1.7 x", ratio >= 1.7)


def _timed(workers: int, runs: int, duration: str) -> tuple[float, str]:
    """The time, and results.csv."""
    with tempfile.TemporaryDirectory() as folder:
        command = [sys.executable, "-m", "emulator", "sweep", "century", "--seed=1"]
        command += [f"--seeds={runs}", f"--duration={duration}", f"--workers={workers}"]
        start_s = time.perf_counter()
        subprocess.run([*command, "--out", folder], check=True, stdout=subprocess.DEVNULL)
        return time.perf_counter() - start_s, Path(folder, "results.csv").read_text()
