"""A new revision judges no stored reading again, so whoever applies it is told what it finds at the latest."""

from collections.abc import Mapping
from contextlib import suppress
from typing import Any

from alerts import records
from alerts.tables import alerts
from shm.monitor.alerting.feed import Feed
from shm.monitor.alerting.threshold_check import ThresholdCheck
from shm.monitor.installation import Applied
from shm.store import Store, StoreError


def passed_without_alert(store: Store, applied: Applied, levels: Mapping[str, Any]) -> list[str]:
    """A warning for each threshold whose latest reading is beyond a level while it has no active alert."""
    structure, feed, c = applied.structure, Feed(store, applied), alerts.c
    with store.state.read() as connection:
        active = records.newest(connection, c.structure == applied.id, c.kind == "threshold", records.ACTIVE)
    alerted = {alert.source for alert in active}
    warnings = []
    # The revision is stored by now, and stands even if the readings store is away.
    with suppress(StoreError):
        for name, threshold in structure.thresholds.items():
            check = ThresholdCheck(structure, threshold, levels.get(name, {}))
            spans = {one: store.span(applied.series[one]) for one in check.sensors if one in applied.series}
            feed.latest = {sensor: span[1] for sensor, span in spans.items() if span}
            if name not in alerted and len(feed.latest) == len(check.sensors) and (found := check.at_latest(feed)):
                warnings.append(
                    f"thresholds.{name}: {found} Stored readings are not judged again, so only a new one raises the"
                    " alert. `shm backtest` shows what this file would have raised."
                )
    return warnings
