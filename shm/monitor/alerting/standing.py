"""A new revision judges no stored reading again, so whoever applies it is told where it and the alerts disagree."""

from collections.abc import Iterator, Mapping
from contextlib import suppress
from typing import Any

from alerts import records
from alerts.model import Alert
from alerts.tables import alerts
from shm.monitor.alerting.feed import Feed
from shm.monitor.alerting.threshold_check import ThresholdCheck
from shm.monitor.installation import Applied
from shm.store import Store, StoreError
from shm.structure import Structure

_LISTED = 10


def at_odds_with_alerts(store: Store, before: Structure, applied: Applied, levels: Mapping[str, Any]) -> list[str]:
    c = alerts.c
    of_readings = c.kind.in_(("threshold", "sensor"))
    with store.state.read() as connection:
        found = records.newest(connection, c.structure == applied.id, of_readings, records.IN_VIEW)
    warnings = list(_recalibrated(before, applied.structure, found))
    active = {alert.source: alert for alert in found if alert.active and alert.kind == "threshold"}
    warnings += [
        f"Alert {alert.id} stays active, though the threshold {name} has left the file. End it with `shm alerts close`."
        for name, alert in active.items()
        if name not in applied.structure.thresholds
    ]
    # The revision is stored by now, and stands even if the readings store is away.
    with suppress(StoreError):
        warnings.extend(_at_latest(store, applied, levels, active))
    return warnings


def _recalibrated(before: Structure, structure: Structure, in_view: list[Alert]) -> Iterator[str]:
    for name, sensor in structure.sensors.items():
        old = before.sensors.get(name) or before.sensors.get(sensor.renamed_from or "")
        if old is None or old.calibration == sensor.calibration:
            continue
        own = [key for key, one in structure.thresholds.items() if name in structure.sensors_of(one.signal)]
        numbers = [
            str(alert.id)
            for alert in in_view
            if alert.value is not None and alert.source in (own if alert.kind == "threshold" else (name, old.name))
        ]
        if numbers:
            more = f" and {len(numbers) - _LISTED} more" if numbers[_LISTED:] else ""
            yield (
                f"sensors.{name}: Raised under the earlier calibration, and still open with the old value:"
                f" alert {', '.join(numbers[:_LISTED])}{more}. Only a new reading clears an active alert."
                " `shm backtest` shows what this file would have raised."
            )


def _at_latest(store: Store, applied: Applied, levels: Mapping[str, Any], active: Mapping[str, Alert]) -> Iterator[str]:
    structure, feed = applied.structure, Feed(store, applied)
    for name, threshold in structure.thresholds.items():
        check = ThresholdCheck(structure, threshold, levels.get(name, {}))
        spans = {one: store.span(applied.series[one]) for one in check.sensors if one in applied.series}
        feed.latest = {sensor: span[1] for sensor, span in spans.items() if span}
        if len(feed.latest) < len(check.sensors) or (latest := check.at_latest(feed)) is None:
            continue
        beyond, words = latest
        if beyond and name not in active:
            yield (
                f"thresholds.{name}: {words} Stored readings are not judged again, so only a new one raises the"
                " alert. `shm backtest` shows what this file would have raised."
            )
        elif not beyond and name in active:
            yield f"thresholds.{name}: {words} Alert {active[name].id} stays active until new readings clear it."
