"""Alerts on needed sensors that have fallen behind the rest of their structure, however they are fed.

Such an alert has the condition of the sensor's silence, so that the two are never open side by side.
"""

from sqlalchemy import Connection

from alerts import lifecycle, records
from alerts.model import WARNING, Alert, Finding
from alerts.tables import alerts
from shm.monitor.alerting.last_values import Lagging, LastValues, allowed_lag
from shm.monitor.alerting.routes import condition_of
from shm.monitor.alerting.sensor_check import FAULTS
from shm.monitor.alerting.silence import BUNDLE, SILENT, Silence, silence_condition
from shm.monitor.installation import Applied
from shm.store.tables import conditions
from shm.times import SECOND, iso


def alert_on_lagging(connection: Connection, applied: Applied, at: int) -> None:
    """Raise a warning for each needed sensor that lags and has no alert yet, and clear those that have caught up."""
    record = LastValues.of(conditions.one(connection, applied.id, conditions.LAST_VALUES))
    if record.revision != applied.revision:
        return
    silence = Silence(applied, conditions.one(connection, applied.id, conditions.SILENCE) or {}, {})
    of_sensors = alerts.c.structure == applied.id, alerts.c.kind == "sensor", records.ACTIVE
    active = {alert.condition: alert for alert in records.find(connection, *of_sensors)}
    lagging, reference = {one.sensor: one for one in record.lagging(at)}, record.reference(at) or at

    for name, one in lagging.items():
        condition = silence_condition(applied, name)
        told = any(f"{fault}:{applied.series[name].id}" in active for fault in (SILENT, *FAULTS))
        if one.last is None:
            due = not silence.awaits_first_value(name, at)
        else:
            # An owner whose files come once a week says so with `silent_after`, and is not told in between.
            due = reference - one.last >= (applied.structure.sensors[name].silent_after or 0)
        if due and not told:
            lifecycle.observe(connection, condition, Finding(reference, WARNING, _message(one)), at, bundle=BUNDLE)

    needed = {series: name for name, series, _ in record.needed}
    for key, alert in active.items():
        fault, _, series = key.partition(":")
        if fault != SILENT or silence.has_raised(series):
            continue
        if series not in needed:
            message = f"No result or threshold needs {alert.source} any more."
        elif needed[series] not in lagging and _has_caught_up(applied, needed[series], record, alert):
            message = f"{needed[series]} has usable values again."
        else:
            continue
        condition = condition_of(applied.structure, key, "sensor", alert.source)
        lifecycle.observe(connection, condition, Finding(at, None, message), at, bundle=BUNDLE)


def _has_caught_up(applied: Applied, name: str, record: LastValues, alert: Alert) -> bool:
    """Whether it has newer values. It also stops lagging if the newer readings of the others are withdrawn."""
    last = record.times.get(str(applied.series[name].id))
    return last is not None and alert.raised_at - last < allowed_lag(applied.structure.sensors[name])


def _message(lagging: Lagging) -> str:
    if lagging.last is None:
        fact = f"{lagging.sensor} has never had a usable value, though the structure has readings."
    else:
        since = iso(lagging.last // SECOND * SECOND)
        fact = f"{lagging.sensor} has had no usable value since {since}, though the structure has newer readings."
    return (
        f"{fact} A result or a threshold needs it. Check the sensor, its column or topic, and whether its readings"
        " are excluded or withdrawn."
    )
