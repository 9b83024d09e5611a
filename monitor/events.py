"""What happens in a run. Events are changes; there is never one for each frame.

Whoever makes an event stamps it with the runtime's clock. The surveillance monitor passes it on
with the time since the run's own clock started.
"""

from typing import Annotated, Literal

from pydantic import BaseModel, ConfigDict, Field, TypeAdapter, computed_field

from nodes.units import SECOND


class _Event(BaseModel):
    model_config = ConfigDict(frozen=True, allow_inf_nan=False)

    t_ns: int

    @computed_field  # type: ignore[prop-decorator]
    @property
    def t_s(self) -> float:
        return self.t_ns / SECOND


class Started(_Event):
    event: Literal["started"] = "started"
    device: str
    pid: int | None = None


class Ready(_Event):
    """The clock starts. `serving` is false if the ring was waited for in vain."""

    event: Literal["ready"] = "ready"
    serving: bool = True


class Fault(_Event):
    """A failure or a repair."""

    event: Literal["fault"] = "fault"
    action: str
    target: str
    by_ns: int | None = None


class Role(_Event):
    event: Literal["role"] = "role"
    device: str
    role: str


class Path(_Event):
    """The ports on which a device now sends data."""

    event: Literal["path"] = "path"
    device: str
    ports: tuple[str, ...]
    wrapped: bool = False
    was_wrapped: bool = False
    relays: tuple[tuple[str, str], ...] = ()


class Warned(_Event):
    """The surveillance monitor fills in `suspect`."""

    event: Literal["warning"] = "warning"
    kind: str
    station: str
    heard: tuple[str, ...] = ()
    suspect: str | None = None


class Cleared(_Event):
    event: Literal["cleared"] = "cleared"
    kind: str
    station: str


class Service(_Event):
    """The measured level changed. It is known a lap later, and dated back."""

    event: Literal["service"] = "service"
    level: float


class Lapping(_Event):
    """Whether laps come back that give no service, which tells one cause from another."""

    event: Literal["lapping"] = "lapping"
    in_vain: bool


class Storm(_Event):
    """A device sent more frames than its link can hold."""

    event: Literal["storm"] = "storm"
    device: str


class Note(_Event):
    """Something that the user should know, in a sentence."""

    event: Literal["note"] = "note"
    text: str


class Progress(_Event):
    """How far the books are closed, so that those of a killed run can be rebuilt."""

    event: Literal["progress"] = "progress"
    laps: int
    counters: dict[str, int]


class Laps(_Event):
    """`laps` laps with one `count`, end to end from `start_ns` to `t_ns`. Not logged."""

    event: Literal["laps"] = "laps"
    device: str
    start_ns: int
    laps: Annotated[int, Field(gt=0)]
    count: Annotated[int, Field(ge=0)]


class Heartbeat(_Event):
    """A device's counters since it started at `boot_ns`. Not logged."""

    event: Literal["heartbeat"] = "heartbeat"
    device: str
    boot_ns: int
    counters: dict[str, int]


Event = (
    Started | Ready | Fault | Role | Path | Warned | Cleared | Service | Storm | Note | Progress
) | (Lapping | Laps | Heartbeat)

_EVENT: TypeAdapter[Event] = TypeAdapter(Annotated[Event, Field(discriminator="event")])


def to_json(event: Event) -> str:
    return event.model_dump_json(exclude_none=True)


def from_json(line: str | bytes) -> Event:
    """Raises ValueError if it is no event."""
    return _EVENT.validate_json(line)
