"""One worker of a sweep's own cluster. It ends when its standard input does, with its parent."""

import asyncio
import os
import pickle
import shutil
import sys
import threading
from typing import Any

import dask.config
from distributed import Worker

import emulator.sweep.jobs  # noqa: F401  (imported while the other workers start too)
from emulator.sweep.cluster import quiet_dask


def _end_with_parent(scratch: str) -> None:
    while os.read(sys.stdin.fileno(), 1):
        pass
    shutil.rmtree(scratch, ignore_errors=True)
    os._exit(0)


async def _serve(address: str, options: dict[str, Any]) -> None:
    async with Worker(address, **options) as worker:
        worker.http_server.stop()
        await worker.finished()


def main() -> None:
    try:
        address, config, options = pickle.load(sys.stdin.buffer)
    except EOFError:
        return
    scratch = config["temporary-directory"]
    threading.Thread(target=_end_with_parent, args=[scratch], daemon=True).start()
    dask.config.set(config)
    with quiet_dask():
        asyncio.run(_serve(address, options))


if __name__ == "__main__":
    main()
