"""Alerts, and what has happened to them."""

from typing import Literal

from shm.web.schemas.common import Answer, Time, example

Severity = Literal["warning", "alarm"]


class Alert(Answer):
    model_config = example(
        id=17,
        structure="mill-road",
        structure_name="Mill Road bridge",
        kind="threshold",
        source="midspan",
        severity="alarm",
        present_severity="alarm",
        active=True,
        acknowledged=False,
        raised_at="2026-05-06T08:34:12Z",
        cleared_at=None,
        acknowledged_at=None,
        acknowledged_by=None,
        shelved_until=None,
        out_of_service=False,
        late=False,
        value=47.2,
        peak=48.9,
        limit=44.1,
        unit="mm",
        message="w_mid is 47.2 mm, above its alarm level of 44.1 mm.",
        origin="Derived from the target beta of bending.",
        instruction="Close the bridge to lorries.",
    )
    id: int
    structure: str | None
    """Null for an alert about the service itself."""
    structure_name: str | None
    kind: str
    source: str
    """The name of the threshold, limit state or sensor."""
    severity: Severity
    """The highest that it has reached."""
    present_severity: Severity | None
    active: bool
    acknowledged: bool
    raised_at: Time
    """The time of the reading."""
    cleared_at: Time | None
    acknowledged_at: Time | None
    acknowledged_by: str | None
    shelved_until: Time | None
    out_of_service: bool
    late: bool
    """It comes from readings that arrived late, or were imported."""
    value: float | None
    peak: float | None
    limit: float | None
    unit: str
    message: str
    origin: str | None
    """Where the limit comes from."""
    instruction: str | None
    """What to do, in the owner's words."""


class AlertEvent(Answer):
    event: str
    at: Time
    by: str
    reason: str
    """Or the text of a comment."""


class Notification(Answer):
    channel: str
    event: str
    created_at: Time
    delivered_at: Time | None
    attempts: int
    problem: str | None


class AlertInFull(Alert):
    model_config = example(**Alert.model_json_schema()["examples"][0], signal="w_mid", history=[], notifications=[])
    signal: str | None
    """The signal that it is about, if there is one."""
    history: list[AlertEvent]
    notifications: list[Notification]


class Outage(Answer):
    structure: str
    source: str | None
    """Null for the whole structure."""
    since: Time
    until: Time | None
    by: str
    reason: str
