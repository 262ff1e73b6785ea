"""Who is told of an alert and when: at once, by escalation, and in reminders."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any

from sqlalchemy import Connection

from alerts import outbox, records
from alerts.model import RANK, Alert, Route
from alerts.tables import alerts

RoutesOf = Callable[[Alert], Sequence[Route]]


def announce(
    connection: Connection, alert: Alert, event: str, routes: Sequence[Route], now: int, bundle: str | None = None
) -> Alert:
    """Tell the channels that want it at once and those that know of it already; escalation starts from now."""
    if alert.suppressed:
        return alert
    channels = [route.channel for route in _matching(alert, routes) if not route.after] + list(alert.told)
    return _tell(connection, alert, dict.fromkeys(channels, event), routes, now, announced_at=now, bundle=bundle)


def tell_those_told(connection: Connection, alert: Alert, event: str, why: str, now: int, bundle: str | None) -> None:
    if not alert.suppressed:
        outbox.put(connection, dict.fromkeys(alert.told, event), alert, now, bundle, why)


def follow_up(connection: Connection, routes_of: RoutesOf, now: int) -> None:
    """Escalate and remind where it is time and nobody has acknowledged."""
    for alert in records.find(connection, alerts.c.follow_up_at <= now):
        routes = routes_of(alert)
        due = [channel for channel, at in _next_turns(alert, routes) if at <= now]
        events = {channel: "reminder" if channel in alert.told else "escalated" for channel in due}
        for channel in (channel for channel in events if channel not in alert.told):
            records.log(connection, alert, "escalated", f"Not acknowledged in time: {channel} is told.", now)
        _tell(connection, alert, events, routes, now)


def _tell(
    connection: Connection, alert: Alert, events: dict[str, str], routes: Sequence[Route], now: int, **columns: Any
) -> Alert:
    columns["told"] = alert.told | dict.fromkeys(events, now)
    after = replace(alert, **columns)
    outbox.put(connection, events, after, now, after.bundle)
    follow_up_at = min((at for _, at in _next_turns(after, routes)), default=None)
    return records.alter(connection, alert, follow_up_at=follow_up_at, **columns)


def _next_turns(alert: Alert, routes: Sequence[Route]) -> list[tuple[str, int]]:
    if alert.acknowledged or alert.suppressed or alert.announced_at is None:
        return []
    turns = []
    for route in _matching(alert, routes):
        first, told = alert.announced_at + route.after, alert.told.get(route.channel)
        if told is None or told < first:
            turns.append((route.channel, first))
        elif route.repeat:
            turns.append((route.channel, told + route.repeat))
    return turns


def _matching(alert: Alert, routes: Sequence[Route]) -> list[Route]:
    return [route for route in routes if RANK[route.severity] <= RANK[alert.severity]]
