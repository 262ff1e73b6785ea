"""Shelving and out of service. Both keep notifications back; alerts are still recorded and listed."""

from typing import Any

from sqlalchemy import BigInteger, ColumnElement, Connection, bindparam, insert, or_, select, update

from alerts import records, routing
from alerts.model import RANK, SERVICE, Alert, Condition, iso
from alerts.routing import RoutesOf
from alerts.tables import alerts, outages

_IN_FORCE = outages.c.ended_at.is_(None)
_NOW = bindparam("now", type_=BigInteger)
_ANY_DUE = select(
    or_(
        select(alerts.c.id).where(or_(alerts.c.shelved_until <= _NOW, alerts.c.follow_up_at <= _NOW)).exists(),
        select(outages.c.id).where(_IN_FORCE, outages.c.until <= _NOW).exists(),
    )
)
_ANY_QUIET = select(
    or_(
        select(alerts.c.id).where(alerts.c.shelved_until > _NOW).exists(),
        select(outages.c.id).where(_IN_FORCE).exists(),
    )
)


def shelve(connection: Connection, alert_id: int, until: int, who: str, why: str, now: int) -> Alert:
    """Keep quiet until a time about this alert, and about new ones of its condition that are no graver."""
    alert = records.get(connection, alert_id)
    if until <= now:
        raise ValueError(f"An alert is shelved until a time in the future, and {iso(until)} has passed.")
    records.log(connection, alert, "shelved", f"Until {iso(until)}. {why}".strip(), now, who=who)
    return records.alter(connection, alert, shelved_until=until, follow_up_at=None)


def unshelve(connection: Connection, alert_id: int, routes_of: RoutesOf, who: str, why: str, now: int) -> Alert:
    """End the shelf of an alert, and of the others of its condition, which would pass it on."""
    alert = records.get(connection, alert_id)
    same = (alerts.c.structure == alert.structure) & (alerts.c.condition == alert.condition)
    for shelved in records.find(connection, same, alerts.c.shelved_until.is_not(None)):
        _lift(connection, shelved, "unshelved", routes_of, who, why, now, shelved_until=None)
    return records.get(connection, alert_id)


def take_out_of_service(
    connection: Connection, structure: str, source: str | None, until: int | None, who: str, why: str, now: int
) -> None:
    """Keep quiet about one source, or with None a whole structure, until it is returned or `until` has come."""
    if until is not None and until <= now:
        raise ValueError(f"Out of service ends at a time in the future, and {iso(until)} has passed.")
    connection.execute(update(outages).where(_outage(structure, source)).values(ended_at=now, ended_by=who))
    row = {"structure": structure, "source": source, "since": now, "until": until, "who": who, "why": why}
    connection.execute(insert(outages), row)
    for alert in records.find(connection, alerts.c.structure == structure, records.IN_VIEW, ~alerts.c.out_of_service):
        if source in (None, alert.source):
            records.log(connection, alert, "out_of_service", why, now, who=who)
            records.alter(connection, alert, out_of_service=True, follow_up_at=None)


def return_to_service(
    connection: Connection, structure: str, source: str | None, routes_of: RoutesOf, who: str, why: str, now: int
) -> None:
    ended = connection.execute(update(outages).where(_outage(structure, source)).values(ended_at=now, ended_by=who))
    if not ended.rowcount:
        what = structure if source is None else f"{source} of {structure}"
        raise ValueError(f"{what} is not out of service. `shm alerts outages` lists what is.")
    for alert in records.find(connection, alerts.c.structure == structure, alerts.c.out_of_service):
        if _covering(connection, alert) is None:
            _lift(connection, alert, "in_service", routes_of, who, why, now, out_of_service=False)


def rename_source(connection: Connection, structure: str, old: str, new: str) -> None:
    """A source stays out of service under its new name, and its alerts in view are answered by that name."""
    connection.execute(update(outages).where(_outage(structure, old)).values(source=new))
    own = alerts.c.structure == structure, alerts.c.source == old, records.IN_VIEW
    connection.execute(update(alerts).where(*own).values(source=new))


def out_of_service(connection: Connection) -> list[dict[str, Any]]:
    return [
        {"structure": row.structure, "source": row.source, "since": iso(row.since), "until": iso(row.until)}
        | {"by": row.who, "reason": row.why}
        for row in connection.execute(select(outages).where(_IN_FORCE).order_by(outages.c.id))
    ]


def anything_due(connection: Connection, now: int) -> bool:
    """Whether `expire` or `routing.follow_up` has work; cheap enough to ask each second."""
    return bool(connection.scalar(_ANY_DUE, {"now": now}))


def expire(connection: Connection, routes_of: RoutesOf, now: int) -> None:
    for alert in records.find(connection, alerts.c.shelved_until <= now):
        _lift(connection, alert, "unshelved", routes_of, SERVICE, "Its time was up.", now, shelved_until=None)
    for outage in connection.execute(select(outages).where(_IN_FORCE, outages.c.until <= now)).all():
        return_to_service(connection, outage.structure, outage.source, routes_of, SERVICE, "Its time was up.", now)


def inherit(connection: Connection, alert: Alert, condition: Condition, now: int) -> Alert:
    """Put a new alert under the shelf of its condition, and out of service with its source."""
    if not connection.scalar(_ANY_QUIET, {"now": now}):
        return alert
    shelved = records.find(connection, records.of(condition), alerts.c.shelved_until > now)
    shelves = [(other.shelved_until, other.id) for other in shelved if RANK[other.severity] >= RANK[alert.severity]]
    if shelves:
        until, other_id = max(shelves)
        records.log(connection, alert, "shelved", f"Until {iso(until)}, like alert {other_id}.", now)
        alert = records.alter(connection, alert, shelved_until=until)
    if outage := _covering(connection, alert):
        records.log(connection, alert, "out_of_service", outage.why, now, who=outage.who)
        alert = records.alter(connection, alert, out_of_service=True)
    return alert


def _lift(
    connection: Connection, alert: Alert, event: str, routes_of: RoutesOf, who: str, why: str, now: int, **columns: Any
) -> None:
    """What is still true when the quiet ends is announced, and so is what is still waiting to be acknowledged."""
    records.log(connection, alert, event, why, now, who=who)
    alert = records.alter(connection, alert, **columns)
    if alert.active or not alert.acknowledged:
        routing.announce(connection, alert, event, routes_of(alert), now, bundle="resumed")


def _outage(structure: str, source: str | None) -> ColumnElement[bool]:
    return _IN_FORCE & (outages.c.structure == structure) & (outages.c.source == source)


def _covering(connection: Connection, alert: Alert) -> Any:
    covers = or_(outages.c.source.is_(None), outages.c.source == alert.source)
    return connection.execute(select(outages).where(_IN_FORCE, outages.c.structure == alert.structure, covers)).first()
