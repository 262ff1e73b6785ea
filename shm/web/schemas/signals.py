"""Signals, their readings and their health."""

from typing import Literal

from pydantic import Field

from shm.web.schemas.assessments import Levels
from shm.web.schemas.common import Answer, Time, Withdrawal, example


class SignalHealth(Answer):
    name: str
    unit: str
    kind: str
    """That of the sensor, or `computed`."""
    description: str
    formula: str | None
    compensated: bool
    """It has a form that is compensated for temperature."""
    triggered: bool
    """It has readings only when a vehicle passes, so a low coverage is no fault."""
    health: Literal["ok", "no_readings", "silent", "alert", "flagged", "gaps"]
    old_times: str | None
    """Says so if live readings arrive with old times, as from a logger whose clock is behind."""
    first_reading_at: Time | None
    last_reading_at: Time | None
    """Of the last usable reading: one that is not withdrawn and has no flag."""
    last_value_at: Time | None
    """Of the latest reading, usable or not, to which `last_value` and `last_flag` belong."""
    last_value: float | None
    last_flag: str | None
    readings_last_day: int
    coverage_last_day: float
    """The part of the last 24 hours that good readings cover, from 0 to 1."""
    left_out_last_day: dict[str, int]


class Flagged(Answer):
    start: Time = Field(alias="from")
    to: Time
    reason: str


class Crossing(Answer):
    id: int
    severity: Literal["warning", "alarm"]
    raised_at: Time
    cleared_at: Time | None
    message: str


class Series(Answer):
    model_config = example(
        structure="mill-road",
        signal="w_mid",
        unit="mm",
        form="measured",
        simulated=False,
        readings=3,
        thinned=False,
        interval_seconds=0.1,
        t=["2026-05-06T08:30:00Z", "2026-05-06T08:30:00.100000Z", "2026-05-06T08:30:00.200000Z"],
        v=[12.3, 250.0, 12.4],
        flags=[None, "out_of_range", None],
        flagged=[{"from": "2026-05-06T08:30:00.1Z", "to": "2026-05-06T08:30:00.2Z", "reason": "out_of_range"}],
        thresholds={},
        alerts=[],
        to="2026-05-06T08:31:00Z",
        **{"from": "2026-05-06T08:30:00Z"},
    )
    structure: str
    signal: str
    unit: str
    form: Literal["measured", "compensated", "traffic"]
    simulated: bool
    start: Time | None = Field(alias="from")
    to: Time | None
    readings: int
    """In the span, before thinning."""
    thinned: bool
    interval_seconds: float | None
    """Between readings, as the structure file declares it."""
    t: list[Time]
    v: list[float | None]
    flags: list[str | None]
    """For each point, why fits and spectra leave it out."""
    flagged: list[Flagged]
    thresholds: dict[str, Levels]
    """Those in force now. Only the form `measured` is compared with them, and has them."""
    alerts: list[Crossing]
    """The latest 200 in the span."""


class Exclusion(Answer):
    id: int
    start: Time = Field(alias="from")
    to: Time
    sensors: list[str] | None
    """Null for all."""
    reason: str
    added_at: Time
    added_by: str
    withdrawn: Withdrawal | None
