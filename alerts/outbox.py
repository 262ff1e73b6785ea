"""Notifications, written in the transaction of the change that they tell of, and kept until they are delivered."""

from dataclasses import dataclass
from typing import Any
from uuid import uuid4

from sqlalchemy import Connection, delete, func, insert, select, update

from alerts import messages
from alerts.model import MINUTE, SECOND, Alert, iso
from alerts.tables import alerts, notifications

BUNDLE_WAIT = 3 * SECOND
LONGEST_BUNDLE_WAIT = MINUTE
FIRST_RETRY = SECOND
LONGEST_RETRY = MINUTE
# A courier that has said nothing of a notification for so long has died with it.
CLAIM = 2 * MINUTE
KEPT_AFTER_DELIVERY = 400 * 24 * 60 * MINUTE

_WAITING = notifications.c.due_at >= 0  # not null, in a form for which SQLite uses the index
_SEALED = notifications.c.bundle.is_(None)


@dataclass(frozen=True)
class Notification:
    id: int
    body: dict[str, Any]
    attempts: int


def put(
    connection: Connection, channel: str, event: str, alert: Alert, now: int, bundle: str | None = None, why: str = ""
) -> None:
    notification_id = str(uuid4())
    row = {
        "notification_id": notification_id,
        "channel": channel,
        "structure": alert.structure,
        "alert": alert.id,
        "body": messages.single(notification_id, event, alert.to_dict(), why),
        "bundle": bundle,
        "created_at": now,
        "due_at": now + BUNDLE_WAIT if bundle else now,
        "attempts": 0,
    }
    connection.execute(insert(notifications), row)
    if bundle is None:
        # Nothing overtakes what waits in a bundle for the same alert, so that bundle must go now.
        earlier = (notifications.c.alert == alert.id) & (notifications.c.channel == channel) & ~_SEALED
        connection.execute(update(notifications).where(earlier).values(due_at=now))


def prolong(connection: Connection, structure: str, bundle: str, now: int) -> None:
    """More may join this bundle: let it wait on. What tells of an active alert is not put off."""
    over = select(alerts.c.id).where(alerts.c.id == notifications.c.alert, alerts.c.present_severity.is_(None)).exists()
    young = notifications.c.created_at > now + BUNDLE_WAIT - LONGEST_BUNDLE_WAIT
    ours = (notifications.c.structure == structure) & (notifications.c.bundle == bundle)
    connection.execute(update(notifications).where(_WAITING, ours, young, over).values(due_at=now + BUNDLE_WAIT))


def channels_due(connection: Connection, now: int) -> set[str]:
    return set(connection.scalars(select(notifications.c.channel).where(notifications.c.due_at <= now)))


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


def next_due(connection: Connection, channel: str, now: int) -> Notification | None:
    """Those of one alert go in order. One that a receiver keeps refusing holds up no other alert."""
    earlier = notifications.alias()
    overtakes = select(earlier.c.id).where(
        earlier.c.alert == notifications.c.alert,
        earlier.c.channel == channel,
        earlier.c.id < notifications.c.id,
        earlier.c.delivered_at.is_(None),
    )
    query = select(notifications.c.id, notifications.c.body, notifications.c.attempts).where(
        notifications.c.due_at <= now, notifications.c.channel == channel, _SEALED, ~overtakes.exists()
    )
    row = connection.execute(query.order_by(notifications.c.due_at, notifications.c.id).limit(1)).first()
    return None if row is None else Notification(*row)


def claim(connection: Connection, notification: Notification, now: int) -> bool:
    """Put off a due notification while it is being sent. Of couriers that try this at once, one succeeds."""
    still_due = (notifications.c.id == notification.id) & (notifications.c.due_at <= now)
    return bool(connection.execute(update(notifications).where(still_due).values(due_at=now + CLAIM)).rowcount)


def delivered(connection: Connection, notification: Notification, now: int) -> None:
    done = {"due_at": None, "delivered_at": now, "attempts": notification.attempts + 1, "problem": None}
    connection.execute(update(notifications).where(notifications.c.id == notification.id).values(done))


def failed(connection: Connection, notification: Notification, problem: str, now: int) -> None:
    pause = min(FIRST_RETRY << min(notification.attempts, 16), LONGEST_RETRY)
    again = {"due_at": now + pause, "attempts": notification.attempts + 1, "problem": problem}
    connection.execute(update(notifications).where(notifications.c.id == notification.id, _WAITING).values(again))


def prune(connection: Connection, now: int) -> None:
    connection.execute(delete(notifications).where(notifications.c.delivered_at < now - KEPT_AFTER_DELIVERY))


def retry_now(connection: Connection, now: int) -> None:
    """For a start. What another courier is sending just now may arrive twice, with the same id."""
    connection.execute(update(notifications).where(notifications.c.due_at > now, _SEALED).values(due_at=now))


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
