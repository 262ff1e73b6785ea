"""`[[notify]]`: who hears of an alert."""

from dataclasses import dataclass
from typing import Literal

from pydantic import Field

from shm.structure.context import Context
from shm.structure.fields import Delay, Duration, Table
from shm.times import SECOND

AlertKind = Literal["threshold", "beta", "load", "change", "fatigue", "sensor", "system"]


class NotifyTable(Table):
    channel: str = Field(min_length=1, max_length=100)
    severity: Literal["warning", "alarm"] = "warning"
    after: Delay = 0
    repeat: Duration | None = None
    kinds: list[AlertKind] = Field(default_factory=list, min_length=1)


@dataclass(frozen=True)
class Route:
    channel: str
    severity: Literal["warning", "alarm"] = "warning"
    after: int = 0
    """Above zero: only if the alert is still unacknowledged by then."""
    repeat: int | None = None
    """Remind so often until the alert is acknowledged."""
    kinds: tuple[AlertKind, ...] = ()
    """Empty for all."""


def load_notify(context: Context) -> tuple[Route, ...]:
    return context.array("notify", NotifyTable, _route)


def _route(table: NotifyTable, context: Context) -> Route:
    if "/" in table.channel or "@" in table.channel:
        raise context.refuse("Name a channel from the settings. Addresses belong there, not in this file.", "channel")
    if table.repeat is not None and table.repeat < SECOND:
        raise context.refuse('Reminders are at least a second apart. Write a duration such as "4 h".', "repeat")
    return Route(table.channel, table.severity, table.after, table.repeat, tuple(table.kinds))
