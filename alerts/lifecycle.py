"""How findings and people change an alert, after the state model of ANSI/ISA-18.2.

Only a finding of "normal" clears an alert, and it stays in view until it is both cleared and acknowledged.
"""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from sqlalchemy import Connection

from alerts import records, routing, suppression
from alerts.model import RANK, Alert, Condition, Finding
from alerts.tables import alerts


def observe(
    connection: Connection,
    condition: Condition,
    finding: Finding,
    now: int,
    *,
    bundle: str | None = None,
    announce: bool = True,
    late: bool = False,
    again: bool = False,
) -> Alert | None:
    """Bring the condition's alert in line with what is true now. The same finding twice changes nothing.

    Notifications of one `bundle` wait a moment and go out as one. Without `announce` a new alert is only recorded.
    With `again` the finding is worse than what was told, though its severity is the same.
    """
    alert = records.active_alert(connection, condition)
    if alert is None:
        if finding.severity is None:
            return None
        alert = _add(connection, condition, finding, now, present_severity=finding.severity, late=late)
        return routing.announce(connection, alert, "raised", condition.routes, now, bundle) if announce else alert

    if finding.severity is None:
        alert = records.alter(connection, alert, present_severity=None, cleared_at=finding.at)
        records.log(connection, alert, "cleared", finding.message, now, at=finding.at)
        routing.tell_those_told(connection, alert, "cleared", finding.message, now, bundle)
        return alert

    rise = RANK[finding.severity] - RANK[alert.present_severity]
    alert = records.alter(connection, alert, present_severity=finding.severity, **_extent(alert, condition, finding))
    if rise > 0 or again:
        return _worsen(connection, alert, condition, finding, now, bundle)
    if rise < 0:
        records.log(connection, alert, "eased", finding.message, now, at=finding.at)
    return alert


def observe_late(
    connection: Connection,
    condition: Condition,
    episode: Sequence[Finding],
    now: int,
    *,
    bundle: str | None = None,
    within: int = 0,
) -> None:
    """Record what late readings would have raised: the findings from one raise up to its clearing, if that is known.

    An alert that covers the same time, or comes `within` of it, takes the episode in. Nothing becomes active and
    nothing is cleared.
    """
    beyond = [finding for finding in episode if finding.severity is not None]
    start, end = beyond[0].at, max(finding.last_beyond_at or finding.at for finding in beyond)
    peaks = [condition.sign * finding.peak for finding in beyond if finding.peak is not None]
    worst = max(beyond, key=lambda finding: RANK[finding.severity])
    worst = replace(worst, last_beyond_at=end, peak=condition.sign * max(peaks) if peaks else None)
    cleared_at = max(end, episode[-1].at)

    near = alerts.c.last_beyond_at >= start - within, alerts.c.raised_at <= end + within
    known = records.find(connection, records.of(condition), *near)
    alert = max(known, key=lambda alert: (RANK[alert.severity], alert.late, -alert.raised_at), default=None)
    graver = alert is None or RANK[worst.severity] > RANK[alert.severity]
    if alert is None or (graver and not alert.late):
        first = worst if known else replace(worst, at=start)
        alert = _add(connection, condition, first, now, late=True, cleared_at=cleared_at)
        routing.announce(connection, alert, "raised", condition.routes, now, bundle)
        return

    if start < min(other.raised_at for other in known):
        records.log(connection, alert, "backdated", "Late readings show that it began earlier.", now, at=start)
        alert = records.alter(connection, alert, raised_at=start)
    if len(known) == 1:
        alert = records.alter(connection, alert, **_extent(alert, condition, worst))
        if alert.cleared_at is not None and (alert.late or alert.cleared_at < end):
            alert = records.alter(connection, alert, cleared_at=max(cleared_at, alert.cleared_at))
    if graver:
        _worsen(connection, alert, condition, worst, now, bundle)


def restate(connection: Connection, condition: Condition, finding: Finding, now: int) -> None:
    """Give an active alert the words of a newer finding, without telling anyone again."""
    alert = records.active_alert(connection, condition)
    if alert is not None and alert.message != finding.message:
        records.log(connection, alert, "changed", finding.message, now, at=finding.at)
        records.alter(connection, alert, message=finding.message)


def acknowledge(connection: Connection, alert_id: int, who: str, why: str, now: int) -> Alert:
    """End the escalation and reminders of an alert. The first acknowledgement stands."""
    alert = records.get(connection, alert_id)
    if alert.acknowledged:
        return alert
    records.log(connection, alert, "acknowledged", why, now, who=who)
    return records.alter(connection, alert, acknowledged_at=now, acknowledged_by=who, follow_up_at=None)


def close(connection: Connection, alert_id: int, who: str, why: str, now: int) -> Alert:
    """End an alert that no finding can clear any more, because its rule is gone."""
    alert = acknowledge(connection, alert_id, who, why, now)
    if not alert.active:
        return alert
    records.log(connection, alert, "closed", why, now, who=who)
    return records.alter(connection, alert, present_severity=None, cleared_at=now)


def _add(connection: Connection, condition: Condition, finding: Finding, now: int, **columns: Any) -> Alert:
    alert = records.add(
        connection,
        structure=condition.structure,
        condition=condition.name,
        kind=condition.kind,
        raised_at=finding.at,
        last_beyond_at=finding.last_beyond_at or finding.at,
        peak=finding.peak,
        out_of_service=False,
        told={},
        **_description(condition, finding),
        **columns,
    )
    records.log(connection, alert, "raised", finding.message, now, at=finding.at)
    return suppression.inherit(connection, alert, condition, now)


def _worsen(
    connection: Connection, alert: Alert, condition: Condition, finding: Finding, now: int, bundle: str | None
) -> Alert:
    """A rise to alarm needs a new acknowledgement, and ends a shelf that was meant for a warning."""
    records.log(connection, alert, "worsened", finding.message, now, at=finding.at)
    if alert.shelved_until is not None and RANK[finding.severity] > RANK[alert.severity]:
        records.log(connection, alert, "unshelved", "It was shelved as a warning and is now an alarm.", now)
        alert = records.alter(connection, alert, shelved_until=None)
    description = _description(condition, finding)
    alert = records.alter(connection, alert, acknowledged_at=None, acknowledged_by=None, **description)
    return routing.announce(connection, alert, "worsened", condition.routes, now, bundle)


def _description(condition: Condition, finding: Finding) -> dict[str, Any]:
    return {
        "source": condition.source,
        "severity": finding.severity,
        "value": finding.value,
        "limit_value": finding.limit,
        "unit": condition.unit,
        "message": finding.message,
        "context": dict(condition.context),
    }


def _extent(alert: Alert, condition: Condition, finding: Finding) -> dict[str, Any]:
    extent: dict[str, Any] = {"last_beyond_at": max(alert.last_beyond_at, finding.last_beyond_at or alert.raised_at)}
    if finding.peak is not None and condition.unit == alert.unit:
        known = finding.peak if alert.peak is None else alert.peak
        extent["peak"] = condition.sign * max(condition.sign * known, condition.sign * finding.peak)
    return extent
