"""Retiring a structure: it is no longer assessed and its sensors may be silent. Its data stays."""

from alerts import lifecycle, records
from alerts.tables import alerts
from shm.monitor.alerting import alert_on_assessment, alert_on_levels
from shm.monitor.alerting.lagging import alert_on_lagging
from shm.monitor.audit import check_reason
from shm.monitor.installation import Installation
from shm.store.tables import assessments, audit, conditions, structures, thresholds
from shm.times import iso, now


def retire(installation: Installation, structure_id: str, *, by: str, reason: str) -> list[int]:
    """Return the alerts that were closed: those that only an assessment or a sensor's return could clear."""
    installation.structure(structure_id)
    if not reason.strip():
        raise ValueError(f"Say why {structure_id} is retired.")
    check_reason(reason)
    at = now()
    with installation.store.state.write() as connection:
        if (since := structures.retired_at(connection, structure_id)) is not None:
            raise ValueError(f"{structure_id} was retired already, at {iso(since)}.")
        structures.set_retired(connection, structure_id, at)
        active = records.find(connection, alerts.c.structure == structure_id, alerts.c.present_severity.is_not(None))
        closed = [
            lifecycle.close(connection, alert.id, by, f"The structure was retired: {reason}", at).id
            for alert in active
            if alert.kind in ("beta", "fatigue", "system")
            or alert.condition.startswith(("silent:", "load:", "unguarded:"))
        ]
        conditions.restart_silence(connection, structure_id, None)
        audit.add(connection, at, by, "structure.retire", structure_id, reason)
    return closed


def reinstate(installation: Installation, structure_id: str, *, by: str) -> None:
    """The alerts of the last assessment return at once, since the next one may be far off."""
    applied = installation.structure(structure_id)
    with installation.store.state.write() as connection:
        if structures.retired_at(connection, structure_id) is None:
            raise ValueError(f"{structure_id} is not retired.")
        structures.set_retired(connection, structure_id, None)
        conditions.restart_silence(connection, structure_id, now())
        result = assessments.result(connection, structure_id)
        # A service assesses a newer revision at once.
        if result and result["revision"] == applied.revision:
            alert_on_assessment(connection, applied, result, now())
            alert_on_levels(connection, applied.structure, thresholds.levels(connection, structure_id) or {}, now())
            alert_on_lagging(connection, applied, now())
        audit.add(connection, now(), by, "structure.reinstate", structure_id, "It is monitored again.")
