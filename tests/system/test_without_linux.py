"""What needs Linux says so, and the rest does not assume it. The other system is only pretended."""

import subprocess
import sys

import pytest

ELSEWHERE = """
import asyncio, os, select, socket, sys
import nodes, psutil  # these libraries would look for the other system's own parts
sys.platform = "elsewhere"
sys.modules.update(fcntl=None, resource=None, termios=None, pwd=None)
del select.epoll, socket.AF_PACKET, socket.AF_NETLINK, socket.SO_PEERCRED, os.fork, os.pidfd_open
from emulator.cli import main
main()
"""


def elsewhere(arguments, folder):
    command = [sys.executable, "-c", ELSEWHERE, *arguments.split()]
    return subprocess.run(command, cwd=folder, capture_output=True, text=True)


pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="this is another system already")


@pytest.mark.parametrize(
    "arguments", ["run three-faults --pcap", "predict century", "conform concentrator"]
)
def test_it_works_anywhere(arguments, tmp_path):
    done = elsewhere(arguments, tmp_path)
    assert done.returncode == 0, done.stderr


@pytest.mark.parametrize(
    "arguments",
    [
        "run three-faults --mode live",
        "run three-faults --mode containers",
        "run three-faults --dashboard",
        "fault . kill s1",
        "node three-faults s1 --port a=interface://nowhere0",
    ],
)
def test_it_says_that_it_needs_linux(arguments, tmp_path):
    done = elsewhere(arguments, tmp_path)
    assert (done.returncode, "needs Linux" in done.stderr) == (3, True), done.stderr
