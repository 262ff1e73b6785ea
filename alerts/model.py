"""The words of alerting: a condition has findings, which raise and clear alerts, which go out along routes."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from datetime import UTC, datetime, timedelta
from typing import Any

SECOND = 1_000_000
MINUTE = 60 * SECOND

WARNING = "warning"
ALARM = "alarm"
RANK = {None: 0, WARNING: 1, ALARM: 2}

SERVICE = "service"  # who, for a change that no person made


class UnknownAlert(LookupError):
    pass


@dataclass(frozen=True)
class Route:
    """Tell `channel` of alerts of `severity` and above: `after` a time without acknowledgement, then every `repeat`."""

    channel: str
    severity: str = WARNING
    after: int = 0
    repeat: int | None = None


@dataclass(frozen=True)
class Condition:
    """Something that is watched. It has at most one active alert."""

    structure: str | None
    name: str  # unique in its structure, and the same after an edit
    kind: str
    source: str
    routes: tuple[Route, ...] = ()
    unit: str = ""
    sign: int = 1  # -1 where lower is worse
    context: Mapping[str, str] = field(default_factory=dict)  # structure_name, origin, instruction


@dataclass(frozen=True)
class Finding:
    """From `at` on a condition stands at `severity`; None is normal. Where nothing is known there is no finding."""

    at: int
    severity: str | None
    message: str = ""
    value: float | None = None
    limit: float | None = None
    peak: float | None = None
    last_beyond_at: int | None = None


@dataclass(frozen=True)
class Alert:
    """A row of the table `alerts`."""

    id: int
    structure: str | None
    condition: str
    kind: str
    source: str
    severity: str
    present_severity: str | None
    late: bool
    raised_at: int
    last_beyond_at: int
    cleared_at: int | None
    value: float | None
    peak: float | None
    limit_value: float | None
    unit: str
    message: str
    context: dict[str, str]
    acknowledged_at: int | None
    acknowledged_by: str | None
    shelved_until: int | None
    out_of_service: bool
    announced_at: int | None
    follow_up_at: int | None
    told: dict[str, int]
    bundle: str | None

    @property
    def active(self) -> bool:
        return self.present_severity is not None

    @property
    def acknowledged(self) -> bool:
        return self.acknowledged_at is not None

    @property
    def suppressed(self) -> bool:
        return self.out_of_service or self.shelved_until is not None

    def to_dict(self) -> dict[str, Any]:
        return {
            "id": self.id,
            "structure": self.structure,
            "kind": self.kind,
            "source": self.source,
            "severity": self.severity,
            "active": self.active,
            "acknowledged": self.acknowledged,
            "raised_at": iso(self.raised_at),
            "value": self.value,
            "unit": self.unit,
            "limit": self.limit_value,
            "peak": self.peak,
            "present_severity": self.present_severity,
            "late": self.late,
            "cleared_at": iso(self.cleared_at),
            "acknowledged_at": iso(self.acknowledged_at),
            "acknowledged_by": self.acknowledged_by,
            "shelved_until": iso(self.shelved_until),
            "out_of_service": self.out_of_service,
            "message": self.message,
            **{key: self.context.get(key) for key in ("structure_name", "origin", "instruction")},
        }


def iso(t: int | None) -> str | None:
    if t is None:
        return None
    return (datetime(1970, 1, 1, tzinfo=UTC) + timedelta(microseconds=t)).isoformat().replace("+00:00", "Z")
