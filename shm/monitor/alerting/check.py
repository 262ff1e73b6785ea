"""What every check of readings has in common."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, Protocol

from alerts.latches import Latch, Stretch
from alerts.model import Condition, Finding
from shm.monitor.alerting.feed import Feed

# As stored, in JSON.
State = dict[str, Any]


@dataclass(frozen=True)
class Judgement:
    memory: State
    findings: list[tuple[Condition, Finding]] = field(default_factory=list)
    last: int | None = None
    """The time of the last reading that had a value."""
    pending: int | None = None
    """The time of the first reading that waits for another sensor."""


class Check(Protocol):
    name: str
    signal: str
    sensors: tuple[str, ...]
    """Those whose readings it judges."""
    remembered: tuple[str, ...]
    """Those of which it also needs earlier readings."""
    reach: int
    """Late readings that are closer than this are judged together."""
    delay: int
    """How long after a reading the alert that it starts can be raised."""
    echo: int
    """For how long after its own time a reading enters the values that are judged."""
    wait: int
    """How long, by the clock, a reading waits for those of other sensors."""

    def judge(self, feed: Feed, memory: State, start: int, end: int, overdue: int) -> Judgement:
        """Follow the readings of a span. Those up to the time `overdue` wait no longer."""

    def suspicion(self, feed: Feed, start: int, end: int) -> int:
        """How far around these readings to look for alerts that they have a part in; 0 if there can be none."""


def latches_from(stored: Mapping[str, list[Any]]) -> dict[str, Latch]:
    return {severity: Latch(*fields) for severity, fields in stored.items()}


def stored(latches: Mapping[str, Latch]) -> dict[str, list[Any]]:
    return {severity: list(latch) for severity, latch in latches.items() if latch != Latch()}


def finding_of(stretch: Stretch, message: str, limit: float | None = None) -> Finding:
    return Finding(stretch.at, stretch.severity, message, stretch.value, limit, stretch.peak, stretch.last_beyond_at)
