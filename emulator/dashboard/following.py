"""Reads a run's event log while it grows."""

from contextlib import suppress
from pathlib import Path

from monitor import events as ev


class Follower:
    def __init__(self, path: Path) -> None:
        self._path = path
        self._offset = 0

    def news(self) -> list[ev.Event]:
        """The whole lines that were added since the last call. The file need not exist yet."""
        events = []
        with suppress(FileNotFoundError), self._path.open("rb") as file:
            file.seek(self._offset)
            for line in file:
                if not line.endswith(b"\n"):
                    break
                self._offset += len(line)
                with suppress(ValueError):
                    events.append(ev.from_json(line))
        return events
