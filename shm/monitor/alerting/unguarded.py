"""Derived thresholds without an alarm level. No overload would raise an alarm, which must not pass for safety."""

from collections.abc import Mapping
from typing import Any

from sqlalchemy import Connection

from alerts import lifecycle
from alerts.model import ALARM, WARNING, Finding
from shm.monitor.alerting.routes import condition_of
from shm.structure import Structure
from shm.times import now


def unguarded(structure: Structure, levels: Mapping[str, Any]) -> dict[str, str]:
    """A sentence for each such threshold."""
    found = {}
    for name, threshold in structure.thresholds.items():
        if threshold.derived and (own := levels.get(name, {})).get(ALARM) is None:
            raised = "any alert" if own.get(WARNING) is None else "more than a warning"
            reasons = [note for note in own.get("notes", ()) if note.startswith("No alarm")][:1]
            opening = f"{threshold.signal} is unguarded: the threshold {name} has no alarm level, so no reading makes"
            advice = "Mend the model, or add a threshold with given levels."
            found[name] = " ".join([f"{opening} it raise {raised}.", *reasons, advice])
    return found


def alert_on_levels(connection: Connection, structure: Structure, levels: Mapping[str, Any], at: int) -> None:
    """`levels` are those in force."""
    found = unguarded(structure, levels)
    for name, threshold in structure.thresholds.items():
        condition = condition_of(structure, f"unguarded:{name}", "sensor", threshold.signal)
        guarded = Finding(at, None, f"The threshold {name} has its levels again.")
        lifecycle.observe(connection, condition, Finding(at, WARNING, found[name]) if name in found else guarded, now())
