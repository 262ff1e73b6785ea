"""Retiring a structure: it is no longer assessed and its sensors may be silent. Its data stays."""

from alerts import lifecycle, records
from alerts.tables import alerts
from shm.errors import InputError
from shm.monitor.alerting import alert_on_assessment, alert_on_levels
from shm.monitor.alerting.actions import ends_with_retirement
from shm.monitor.alerting.lagging import alert_on_lagging
from shm.monitor.audit import check_reason
from shm.monitor.installation import Installation
from shm.store.tables import assessments, conditions, structures, thresholds
from shm.times import iso


def retire(installation: Installation, structure_id: str, *, by: str, reason: str) -> list[int]:
    """Return the alerts that were closed: those that only an assessment or a sensor's return could clear."""
    with installation.change(by, structure_id) as change:
        connection = change.connection
        if not reason.strip():
            raise InputError(f"Say why {structure_id} is retired.")
        check_reason(reason)
        if (since := structures.retired_at(connection, structure_id)) is not None:
            raise InputError(f"{structure_id} was retired already, at {iso(since)}.")
        structures.set_retired(connection, structure_id, change.at)
        active = records.find(connection, alerts.c.structure == structure_id, alerts.c.present_severity.is_not(None))
        closed = [
            lifecycle.close(connection, alert.id, by, f"The structure was retired: {reason}", change.at).id
            for alert in filter(ends_with_retirement, active)
        ]
        conditions.restart_silence(connection, structure_id, None)
        change.audit("structure.retire", reason)
    return closed


def reinstate(installation: Installation, structure_id: str, *, by: str) -> None:
    """The alerts of the last assessment return at once, since the next one may be far off."""
    with installation.change(by, structure_id) as change:
        connection, applied, at = change.connection, change.applied, change.at
        if not applied.retired:
            raise InputError(f"{structure_id} is not retired.")
        structures.set_retired(connection, structure_id, None)
        conditions.restart_silence(connection, structure_id, at)
        result = assessments.result(connection, structure_id)
        # A service assesses a newer revision at once.
        if result and result["revision"] == applied.revision:
            alert_on_assessment(connection, applied, result, at)
            alert_on_levels(connection, applied.structure, thresholds.levels(connection, structure_id) or {}, at)
            alert_on_lagging(connection, applied, at)
        change.audit("structure.reinstate", "It is monitored again.")
