"""Reading and writing the rows of alerts and of their history."""

from dataclasses import replace
from functools import lru_cache
from typing import Any

from sqlalchemy import ColumnElement, Connection, Select, bindparam, insert, or_, select, update

from alerts.model import ALARM, SERVICE, WARNING, Alert, Condition, UnknownAlert, iso
from alerts.tables import alerts, events

ACTIVE = alerts.c.present_severity.in_([WARNING, ALARM])
IN_VIEW = or_(ACTIVE, alerts.c.acknowledged_at.is_(None))

# Statements of the fast path are built once: to build one costs more than to run it.
_ADD = insert(alerts).returning(alerts)
_LOG = insert(events)
_BY_ID = update(alerts).where(alerts.c.id == bindparam("number"))
_LARGEST_ID = 2**63 - 1


def of(condition: Condition) -> ColumnElement[bool]:
    return (alerts.c.structure == condition.structure) & (alerts.c.condition == condition.name)


def find(connection: Connection, *where: ColumnElement[bool]) -> list[Alert]:
    """In the order in which they were recorded."""
    return [Alert(**row) for row in connection.execute(select(alerts).where(*where).order_by(alerts.c.id)).mappings()]


def get(connection: Connection, alert_id: int) -> Alert:
    if 0 < alert_id <= _LARGEST_ID and (found := find(connection, alerts.c.id == alert_id)):
        return found[0]
    raise UnknownAlert(f"There is no alert {alert_id}. `shm alerts list --all` shows their numbers.")


def active_alert(connection: Connection, condition: Condition) -> Alert | None:
    row = connection.execute(_active(condition.structure, condition.name)).mappings().first()
    return None if row is None else Alert(**row)


@lru_cache(maxsize=1024)
def _active(structure: str | None, name: str) -> Select[Any]:
    return select(alerts).where(alerts.c.structure == structure, alerts.c.condition == name, ACTIVE)


def newest(
    connection: Connection, *where: ColumnElement[bool], limit: int | None = None, offset: int = 0
) -> list[Alert]:
    order = alerts.c.raised_at.desc(), alerts.c.id.desc()
    # The ids first: to sort whole rows is slow when thousands are open.
    page = select(alerts.c.id).where(*where).order_by(*order).limit(limit).offset(offset).correlate(None)
    rows = connection.execute(select(alerts).where(alerts.c.id.in_(page)).order_by(*order))
    return [Alert(**row) for row in rows.mappings()]


def add(connection: Connection, **columns: Any) -> Alert:
    return Alert(**connection.execute(_ADD, columns).mappings().one())


def alter(connection: Connection, alert: Alert, **columns: Any) -> Alert:
    changed = {name: value for name, value in columns.items() if getattr(alert, name) != value}
    if changed:
        connection.execute(_BY_ID, {"number": alert.id, **changed})
    return replace(alert, **changed)


def log(
    connection: Connection, alert: Alert, event: str, why: str, now: int, *, at: int | None = None, who: str = SERVICE
) -> None:
    """Add to an alert's history; `at` is the time of the reading, where one caused the change."""
    row = {"alert": alert.id, "event": event, "at": now if at is None else at, "recorded_at": now}
    connection.execute(_LOG, {**row, "who": who, "why": why})


def history(connection: Connection, alert_id: int) -> list[dict[str, Any]]:
    rows = connection.execute(select(events).where(events.c.alert == alert_id).order_by(events.c.id))
    return [
        {"event": row.event, "at": iso(row.at), "recorded_at": iso(row.recorded_at), "by": row.who, "reason": row.why}
        for row in rows
    ]
