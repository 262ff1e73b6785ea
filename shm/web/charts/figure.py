"""What a chart shows, whatever draws it."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from datetime import tzinfo
from typing import Any, Literal

from shm.times import parse_time, to_datetime
from shm.web.wording import unit_text

Kind = Literal["line", "steps", "dashed", "dotted", "area", "band", "bars", "points", "diamonds", "squares", "crosses"]
Tone = Literal["primary", "muted", "accent", "warning", "alarm"]
Values = Sequence[float | None]


@dataclass(frozen=True)
class Axis:
    title: str
    scale: Literal["linear", "log", "time"] = "linear"
    range: tuple[float, float] | None = None
    # Of a time axis, in milliseconds: what its values are ahead of UTC.
    offset: float = 0


@dataclass(frozen=True)
class Series:
    """A None among the values breaks the line. A band lies between `lower` and `y`."""

    name: str
    kind: Kind
    tone: Tone
    x: Values
    y: Values
    lower: Values = ()
    # For each point: what pointing at it says, and where clicking it leads.
    labels: Sequence[str] = ()
    links: Sequence[str] = ()


@dataclass(frozen=True)
class Figure:
    title: str
    x: Axis
    y: Axis
    series: Sequence[Series]
    # Stretches of the x axis in which readings are left out.
    shaded: Sequence[tuple[float, float]] = field(default_factory=tuple)

    @property
    def drawn(self) -> list[Series]:
        return [one for one in self.series if any(value is not None for value in one.y)]

    def to_dict(self) -> dict[str, Any]:
        return vars(self) | {"x": vars(self.x), "y": vars(self.y), "series": [vars(one) for one in self.drawn]}


class Clock:
    """The zone's offset at one time, kept along the whole axis: with summer time, an hour would be drawn twice."""

    def __init__(self, zone: tzinfo, at: int) -> None:
        local = to_datetime(at, zone)
        offset = local.utcoffset()
        self._offset = offset.total_seconds() * 1000 if offset else 0
        digits = f"{local:%z}"
        self._name = f"UTC{digits[:3]}:{digits[3:5]}" if offset else "UTC"

    def axis(self, start: str | None = None, end: str | None = None) -> Axis:
        span = (self.of(start), self.of(end)) if start and end else None
        return Axis(f"Time ({self._name})", "time", span, self._offset)

    def of(self, time: str) -> float:
        return parse_time(time) / 1000 + self._offset

    def all_of(self, times: Iterable[str]) -> list[float]:
        return [self.of(time) for time in times]


def titled(name: str, unit: str) -> str:
    return f"{name} ({unit_text(unit)})" if unit else name
