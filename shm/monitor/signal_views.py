"""What people see of a signal: its health, and a span of it with its thresholds and alerts."""

from typing import Any

import numpy as np
import sqlalchemy as sa

from alerts import records
from alerts.tables import alerts
from shm.monitor.alerting import old_times
from shm.monitor.alerting.last_values import longest_pause
from shm.monitor.installation import Applied, Installation
from shm.monitor.portfolio import patience
from shm.monitor.summaries.reading import Overview, SignalReader
from shm.monitor.summaries.streams import Form, Stream
from shm.signals.spans import Span
from shm.signals.trace import Flag, Trace
from shm.store.tables import thresholds
from shm.structure.sensors import Sensor
from shm.times import DAY, EARLIEST, LATEST, SECOND, iso, parse_time

ALERTS_SHOWN = 200
_ENOUGH_COVERAGE = 0.8


def signal_health(installation: Installation, applied: Applied, name: str, at: int) -> dict[str, Any]:
    structure = applied.structure
    status = SignalReader(installation, applied, name, "measured").status(at)
    sensors = [structure.sensors[one] for one in structure.sensors_of(name)]
    computed = structure.signals.get(name)
    return status | {
        "name": name,
        "unit": structure.unit_of(name),
        "kind": "computed" if computed else sensors[0].kind,
        "description": (computed or sensors[0]).description,
        "formula": computed and computed.formula,
        "compensated": Stream.total(structure, name).form == "compensated",
        "health": _health(status, sensors, _has_alert(installation, applied, name), at),
        "triggered": any(one.triggered for one in sensors),
        "old_times": _old_times(installation, applied, name, at),
    }


def signal_series(
    installation: Installation, applied: Applied, name: str, span: Span, points: int, form: Form
) -> dict[str, Any]:
    """An open end of the span is that of the record."""
    reader = SignalReader(installation, applied, name, form)
    extent = reader.extent()
    # Points are spent on the part that has readings.
    read = extent and (max(span[0], extent[0]), min(span[1], extent[1]))
    seen = reader.overview(read, points) if read and read[0] < read[1] else Overview(Trace.empty(), 0, [])
    start, end = (own if own not in (EARLIEST, LATEST) else extent and extent[side] for side, own in enumerate(span))
    trace = seen.trace
    intervals = [applied.structure.sensors[one].interval or 0 for one in applied.structure.sensors_of(name)]
    reasons = {bits: next((flag.reason for flag in Flag(bits)), None) for bits in np.unique(trace.flags).tolist()}
    return {
        "structure": applied.id,
        "signal": name,
        "unit": applied.structure.unit_of(name),
        "form": reader.form,
        "simulated": applied.structure.simulated,
        "from": None if start is None else iso(start),
        "to": None if end is None else iso(end),
        "readings": seen.readings,
        "thinned": seen.readings > len(trace),
        "interval_seconds": max(intervals) / SECOND or None,
        "t": [f"{t.removesuffix('.000000')}Z" for t in np.datetime_as_string(trace.times.astype("M8[us]")).tolist()],
        "v": np.where(np.isfinite(trace.values), trace.values, None).tolist(),  # type: ignore[call-overload]
        "flags": [reasons[bits] for bits in trace.flags.tolist()],
        "flagged": [{"from": iso(first), "to": iso(last), "reason": reason} for first, last, reason in seen.flagged],
        "thresholds": _levels(installation, applied, name) if reader.form == "measured" else {},
        "alerts": _alerts(installation, applied, name, span),
    }


def _health(status: dict[str, Any], sensors: list[Sensor], has_alert: bool, at: int) -> str:
    allowed = max(
        longest_pause(one) if one.triggered else one.silent_after or patience(one.interval) for one in sensors
    )
    usable, latest = (
        status[key] is not None and at - parse_time(status[key]) <= allowed
        for key in ("last_reading_at", "last_value_at")
    )
    # A sensor whose values arrive but cannot be used is suspect. One that sends no values is silent.
    if not usable and (not latest or status["last_flag"] in (Flag.MISSING.reason, Flag.UNALIGNED.reason)):
        return "no_readings" if status["last_reading_at"] is None else "silent"
    if has_alert:
        return "alert"
    if not usable or status["last_flag"] not in (None, Flag.UNALIGNED.reason):
        return "flagged"
    expected = min((at - parse_time(status["first_reading_at"])) / DAY, 1.0)
    regular = all(one.interval and one.interval < DAY / 10 and not one.triggered for one in sensors)
    return "gaps" if regular and status["coverage_last_day"] < _ENOUGH_COVERAGE * expected - 0.01 else "ok"


def _old_times(installation: Installation, applied: Applied, signal: str, at: int) -> str | None:
    with installation.store.state.read() as connection:
        hints = old_times.hints(connection, applied.id, at)
    own = (applied.series[name].id for name in applied.structure.sensors_of(signal))
    return next((hints[series] for series in own if series in hints), None)


def _has_alert(installation: Installation, applied: Applied, signal: str) -> bool:
    c = alerts.c
    own = c.structure == applied.id, c.kind == "sensor", c.source.in_(applied.structure.sensors_of(signal))
    with installation.store.state.read() as connection:
        return bool(records.newest(connection, *own, records.ACTIVE, limit=1))


def _levels(installation: Installation, applied: Applied, signal: str) -> dict[str, Any]:
    with installation.store.state.read() as connection:
        levels = thresholds.levels(connection, applied.id, applied.revision) or {}
    return {
        name: levels[name]
        for name, threshold in applied.structure.thresholds.items()
        # Levels of a change do not belong on the signal's own axis.
        if threshold.signal == signal and threshold.change_over is None and name in levels
    }


def _alerts(installation: Installation, applied: Applied, signal: str, span: Span) -> list[dict[str, Any]]:
    structure, c = applied.structure, alerts.c
    own = [name for name, threshold in structure.thresholds.items() if threshold.signal == signal]
    about = sa.or_(
        (c.kind == "threshold") & c.source.in_(own),
        (c.kind == "sensor") & c.source.in_([*structure.sensors_of(signal), *own]),
    )
    within = c.raised_at >= span[0], c.raised_at < span[1]
    with installation.store.state.read() as connection:
        found = records.newest(connection, c.structure == applied.id, about, *within, limit=ALERTS_SHOWN)
    keys = ("id", "severity", "raised_at", "cleared_at", "message")
    return [{key: whole[key] for key in keys} for whole in (one.to_dict() for one in found)]
