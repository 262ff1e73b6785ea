"""Notifications, written in the transaction of the change that they tell of, and kept until they are delivered."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any
from uuid import uuid4

from sqlalchemy import Connection, bindparam, delete, func, insert, select, update

from alerts import messages
from alerts.model import MINUTE, SECOND, Alert, iso
from alerts.tables import alerts, notifications

BUNDLE_WAIT = 3 * SECOND
LONGEST_BUNDLE_WAIT = MINUTE
FIRST_RETRY = SECOND
LONGEST_RETRY = MINUTE
# A courier that has said nothing of a notification for so long has died with it.
CLAIM = 2 * MINUTE
CLAIMED_AT_ONCE = 20
KEPT_AFTER_DELIVERY = 400 * 24 * 60 * MINUTE

_WAITING = notifications.c.due_at >= 0  # not null, in a form for which SQLite uses the index
_SEALED = notifications.c.bundle.is_(None)
_DUE = notifications.c.due_at <= bindparam("now")

_ADD = insert(notifications)
_RESCHEDULE = update(notifications).where(notifications.c.id == bindparam("number"), _WAITING)
_HURRY_BUNDLE = update(notifications).where(notifications.c.alert == bindparam("of"), ~_SEALED)
_CHANNELS_DUE = select(notifications.c.channel, ~_SEALED).where(_DUE).distinct()

_earlier = notifications.alias()
_overtakes = select(_earlier.c.id).where(
    _earlier.c.alert == notifications.c.alert,
    _earlier.c.channel == notifications.c.channel,
    _earlier.c.id < notifications.c.id,
    _earlier.c.delivered_at.is_(None),
)
_next = select(notifications.c.id).where(
    _DUE, notifications.c.channel == bindparam("to"), _SEALED, ~_overtakes.exists()
)
# PostgreSQL looks at _DUE again once it has the row's lock, so of two couriers only one gets the row.
_CLAIM = (
    update(notifications)
    .where(notifications.c.id.in_(_next.order_by(notifications.c.due_at).limit(CLAIMED_AT_ONCE).correlate(None)), _DUE)
    .returning(notifications.c.id, notifications.c.body, notifications.c.attempts)
)


@dataclass(frozen=True)
class Notification:
    id: int
    body: dict[str, Any]
    attempts: int


def put(
    connection: Connection, events: Mapping[str, str], alert: Alert, now: int, bundle: str | None = None, why: str = ""
) -> None:
    """Write a notification for each channel in `events`."""
    if not events:
        return
    shown, due_at = alert.to_dict(), now + BUNDLE_WAIT if bundle else now
    shared = {"structure": alert.structure, "alert": alert.id, "bundle": bundle, "created_at": now, "due_at": due_at}
    rows = []
    for channel, event in events.items():
        body = messages.single(str(uuid4()), event, shown, why)
        rows.append(
            shared | {"notification_id": body["notification_id"], "channel": channel, "body": body, "attempts": 0}
        )
    connection.execute(_ADD, rows)
    if bundle is None and set(events.values()) != {"raised"}:
        # Nothing overtakes what waits in a bundle for the same alert, so that bundle must go now.
        connection.execute(_HURRY_BUNDLE, {"of": alert.id, "due_at": now})


def prolong(connection: Connection, structure: str, bundle: str, now: int) -> None:
    """More may join this bundle: let it wait on. What tells of an active alert is not put off."""
    over = select(alerts.c.id).where(alerts.c.id == notifications.c.alert, alerts.c.present_severity.is_(None)).exists()
    young = notifications.c.created_at > now + BUNDLE_WAIT - LONGEST_BUNDLE_WAIT
    ours = (notifications.c.structure == structure) & (notifications.c.bundle == bundle)
    connection.execute(update(notifications).where(_WAITING, ours, young, over).values(due_at=now + BUNDLE_WAIT))


def channels_due(connection: Connection, now: int) -> dict[str, bool]:
    """The channels that have something to send, and whether a bundle is among it."""
    return dict(
        sorted((channel, bool(bundled)) for channel, bundled in connection.execute(_CHANNELS_DUE, {"now": now}))
    )


def bundles_due(connection: Connection, channel: str, now: int) -> list[tuple[str | None, str]]:
    query = select(notifications.c.structure, notifications.c.bundle).distinct()
    due = (notifications.c.due_at <= now) & (notifications.c.channel == channel)
    return [(structure, bundle) for structure, bundle in connection.execute(query.where(due, ~_SEALED))]


def seal(connection: Connection, channel: str, structure: str | None, bundle: str, now: int) -> None:
    """Make one notification of a bundle. This is stored before it is sent, so a repeat has the same id and content."""
    ours = (notifications.c.channel == channel) & (notifications.c.structure == structure)
    members = (_WAITING, ours, notifications.c.bundle == bundle)
    rows = connection.execute(
        select(notifications).where(*members).order_by(notifications.c.id).with_for_update()
    ).all()
    if not rows:
        return
    first = rows[0]
    body = first.body
    if len(rows) > 1:
        told = select(alerts).where(alerts.c.id.in_(select(notifications.c.alert).where(*members)))
        current = [Alert(**row).to_dict() for row in connection.execute(told.order_by(alerts.c.raised_at)).mappings()]
        body = messages.summary(first.notification_id, bundle, [row.body["event"] for row in rows], current)
        # By id, since on PostgreSQL another may have joined meanwhile.
        for start in range(1, len(rows), 500):
            ids = [row.id for row in rows[start : start + 500]]
            connection.execute(delete(notifications).where(notifications.c.id.in_(ids)))
    sealed = {"body": body, "bundle": None, "due_at": now}
    connection.execute(update(notifications).where(notifications.c.id == first.id).values(sealed))


def claim(connection: Connection, channel: str, now: int) -> list[Notification]:
    """Take the next notifications, which are put off while they are being sent. Couriers never get the same one.

    Those of one alert go in order. One that a receiver keeps refusing holds up no other alert.
    """
    rows = connection.execute(_CLAIM, {"to": channel, "now": now, "due_at": now + CLAIM})
    return sorted((Notification(*row) for row in rows), key=lambda one: (one.attempts, one.id))


def release(connection: Connection, notification: Notification, now: int) -> None:
    connection.execute(_RESCHEDULE, {"number": notification.id, "due_at": now})


def delivered(connection: Connection, notification: Notification, now: int) -> None:
    done = {"due_at": None, "delivered_at": now, "attempts": notification.attempts + 1, "problem": None}
    connection.execute(_RESCHEDULE, {"number": notification.id, **done})


def failed(connection: Connection, notification: Notification, problem: str, now: int) -> None:
    pause = min(FIRST_RETRY << min(notification.attempts, 16), LONGEST_RETRY)
    again = {"due_at": now + pause, "attempts": notification.attempts + 1, "problem": problem}
    connection.execute(_RESCHEDULE, {"number": notification.id, **again})


def prune(connection: Connection, now: int) -> None:
    connection.execute(delete(notifications).where(notifications.c.delivered_at < now - KEPT_AFTER_DELIVERY))


def retry_now(connection: Connection, now: int) -> None:
    """For a start. What another courier is sending just now may arrive twice, with the same id."""
    # A bundle waits for longer than that only if the clock has been set back.
    put_off = notifications.c.due_at > now, _SEALED | (notifications.c.due_at > now + BUNDLE_WAIT)
    connection.execute(update(notifications).where(*put_off).values(due_at=now))


def worst_failure(connection: Connection, channel: str) -> tuple[int, str | None]:
    """The most attempts that a waiting notification of the channel has had, and why the last one failed."""
    query = select(notifications.c.attempts, notifications.c.problem).where(
        _WAITING, notifications.c.channel == channel
    )
    row = connection.execute(query.order_by(notifications.c.attempts.desc()).limit(1)).first()
    return (0, None) if row is None else (row.attempts, row.problem)


def waiting(connection: Connection) -> dict[str, int]:
    query = select(notifications.c.channel, func.count()).where(_WAITING).group_by(notifications.c.channel)
    return dict(connection.execute(query).all())


def oldest_waiting(connection: Connection) -> int | None:
    return connection.scalar(select(func.min(notifications.c.created_at)).where(_WAITING))


def of_alert(connection: Connection, alert_id: int) -> list[dict[str, Any]]:
    """Who has been told of an alert, or is still to be. A summary stands under the first alert that it tells of."""
    rows = connection.execute(
        select(notifications).where(notifications.c.alert == alert_id).order_by(notifications.c.id)
    )
    return [
        {key: getattr(row, key) for key in ("notification_id", "channel", "attempts", "problem")}
        | {"event": row.body["event"], "created_at": iso(row.created_at), "delivered_at": iso(row.delivered_at)}
        for row in rows
    ]


def discard(connection: Connection, channel: str) -> int:
    return connection.execute(delete(notifications).where(_WAITING, notifications.c.channel == channel)).rowcount
