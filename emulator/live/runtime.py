"""Plays an experiment live."""

import asyncio

from emulator.experiment import Experiment, Outcome
from emulator.live.broker import find_broker
from emulator.live.limits import check_host


def play(experiment: Experiment) -> Outcome:
    check_host(experiment.wiring)
    from emulator.live.session import run_session  # it imports what only Linux has

    return asyncio.run(run_session(experiment, find_broker(experiment.broker)))
