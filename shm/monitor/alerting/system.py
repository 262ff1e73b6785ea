"""Alerts about the service's own trouble."""

from alerts import lifecycle, records
from alerts.model import ALARM, WARNING, Condition, Finding
from shm.monitor.alerting.routes import SYSTEM, system_routes
from shm.monitor.installation import Installation
from shm.times import now


def report_trouble(
    installation: Installation, source: str, message: str | None, structure_id: str | None = None
) -> None:
    """Raise the `system` alert of `source`, or with None clear it."""
    name = f"{SYSTEM}:{source}"
    state = installation.store.state
    if message is None:
        with state.read() as connection:
            if records.active_alert(connection, Condition(structure_id, name, SYSTEM, source)) is None:
                return
    condition = Condition(structure_id, name, SYSTEM, source, system_routes(installation, structure_id, source))
    at = now()
    severity = WARNING if source.startswith("heartbeat") else ALARM
    finding = Finding(at, None, "It works again.") if message is None else Finding(at, severity, message)
    with state.write() as connection:
        lifecycle.observe(connection, condition, finding, at)
        lifecycle.restate(connection, condition, finding, at)
