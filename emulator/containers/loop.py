"""An event loop that does not report a lost broker as an error of ours."""

import asyncio
from collections.abc import Coroutine
from typing import Any, TypeVar

from emulator.live.broker import is_connection_noise

Result = TypeVar("Result")


def run_loop(work: Coroutine[Any, Any, Result]) -> Result:
    def on_error(loop: asyncio.AbstractEventLoop, context: dict[str, Any]) -> None:
        if not is_connection_noise(context):
            loop.default_exception_handler(context)

    with asyncio.Runner() as runner:
        runner.get_loop().set_exception_handler(on_error)
        return runner.run(work)
