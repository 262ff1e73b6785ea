"""`[[notify]]`: who hears of an alert."""

from dataclasses import dataclass
from typing import Literal

from pydantic import Field

from shm.structure.context import Context
from shm.structure.fields import Delay, Table


class NotifyTable(Table):
    channel: str = Field(min_length=1, max_length=100)
    severity: Literal["warning", "alarm"] = "warning"
    after: Delay = 0


@dataclass(frozen=True)
class Route:
    channel: str
    severity: Literal["warning", "alarm"] = "warning"
    after: int = 0
    """Above zero: only if the alert is still unacknowledged by then."""


def load_notify(context: Context) -> tuple[Route, ...]:
    return context.array("notify", NotifyTable, _route)


def _route(table: NotifyTable, context: Context) -> Route:
    if "/" in table.channel or "@" in table.channel:
        raise context.refuse("Name a channel from the settings. Addresses belong there, not in this file.", "channel")
    return Route(table.channel, table.severity, table.after)
