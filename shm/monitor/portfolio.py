"""Which structure needs attention, and why, in words that need no knowledge of reliability theory."""

from collections import defaultdict
from dataclasses import dataclass
from typing import Any, Literal, NamedTuple, get_args

import sqlalchemy as sa

from alerts.model import ALARM
from alerts.records import IN_VIEW
from alerts.tables import alerts
from shm.monitor.alerting import old_times
from shm.monitor.installation import Installation
from shm.store.tables import assessments, beta_history, headings
from shm.store.tables.assessments import Outline
from shm.store.tables.headings import Heading
from shm.times import DAY, HOUR, MINUTE, SECOND, iso, now

Status = Literal["alarm", "below_target", "warning", "unknown", "ok", "retired"]
BY_URGENCY: tuple[Status, ...] = get_args(Status)

TREND_OVER = 30 * DAY
# A smaller change of beta is within the error of its computation.
STEADY_WITHIN = 0.05


class Reason(NamedTuple):
    status: Status
    text: str


@dataclass(frozen=True)
class _OpenAlerts:
    """Those of one structure that are alike in all of these, with the message of the newest."""

    kind: str
    severity: str
    present_severity: str | None
    acknowledged: bool
    count: int
    message: str

    @property
    def alarm(self) -> bool:
        return (self.present_severity if self.acknowledged else self.severity) == ALARM


def portfolio(installation: Installation, only: str | None = None) -> list[dict[str, Any]]:
    """Every structure's standing, or that of one, the most urgent first."""
    at = now()
    newest = installation.store.newest_readings()
    with installation.store.state.read() as connection:
        present = headings.present(connection, only)
        latest = assessments.latest_of_each(connection) if only is None else _latest(connection, only)
        earlier = beta_history.standing_at(connection, at - TREND_OVER, only)
        open_alerts = _open_alerts(connection, only)
        stale = {one.id: _why_stale(connection, one, newest.get(one.id), at) for one in present}
    overdue_after = max(2 * DAY, 3 * installation.settings.assess_every)
    standings = [
        _standing(
            one,
            latest.get(one.id),
            earlier.get(one.id),
            open_alerts[one.id],
            newest.get(one.id),
            stale[one.id],
            at,
            overdue_after,
        )
        for one in present
    ]
    return sorted(standings, key=_urgency)


def in_words(duration: int) -> str:
    """Rounded down, to one unit."""
    for unit, size in (("years", 365 * DAY), ("days", DAY), ("h", HOUR), ("min", MINUTE)):
        if duration >= 2 * size:
            return f"{duration // size} {unit}"
    return f"{max(duration, 0) // SECOND} s"


def patience(interval: int | None) -> int:
    """The age from which the newest reading counts as stale."""
    return DAY if interval is None else max(HOUR, 3 * interval)


def _standing(
    heading: Heading,
    latest: Outline | None,
    earlier: Outline | None,
    open_alerts: list[_OpenAlerts],
    newest_reading: int | None,
    stale: str | None,
    at: int,
    overdue_after: int,
) -> dict[str, Any]:
    states = latest.limit_states if latest else {}
    outdated = _why_outdated(heading, latest, at, overdue_after)
    reasons = [
        *_of_alerts(open_alerts, states),
        *_of_limit_states(states),
        *(Reason("unknown", text) for text in (outdated, stale) if text),
    ]
    if not heading.sensors and not heading.limit_states:
        reasons.append(Reason("unknown", "Its file has neither sensors nor limit states yet."))
    if heading.retired_at is not None:
        retired = f"It was retired on {iso(heading.retired_at)[:10]}, and is no longer assessed."
        reasons = [Reason("retired", retired), *_of_alerts(open_alerts, {})]
    reasons.sort(key=lambda reason: BY_URGENCY.index(reason.status))
    all_well = "Every check meets its safety target." if states else "Readings arrive, and no alert is open."
    governing = _governing(states)
    return {
        "id": heading.id,
        "name": heading.name,
        "timezone": heading.timezone,
        "simulated": heading.simulated,
        "revision": heading.revision,
        "status": reasons[0].status if reasons else "ok",
        "reasons": [reason.text for reason in reasons] or [all_well],
        "governing": governing and {"name": governing, **states[governing]},
        "limit_states": states,
        "trend": _trend(governing, latest, earlier),
        "assessed_at": iso(latest.assessed_at) if latest else None,
        "outdated": outdated is not None,
        "open_alerts": sum(group.count for group in open_alerts),
        "unacknowledged_alerts": sum(group.count for group in open_alerts if not group.acknowledged),
        "sensors": heading.sensors,
        "last_reading_at": None if newest_reading is None else iso(newest_reading),
        "stale": stale is not None,
        "retired_at": None if heading.retired_at is None else iso(heading.retired_at),
    }


def _of_alerts(groups: list[_OpenAlerts], states: dict[str, dict[str, Any]]) -> list[Reason]:
    statuses = {state["status"] for state in states.values()}
    reasons = []
    for group in sorted(groups, key=lambda group: (group.present_severity is None, group.kind != "threshold")):
        # The limit states say it already. But an undetermined beta must not hide the alarm that its last value raised.
        said_already = "below_target" in statuses or ("undetermined" in statuses and not group.alarm)
        if group.kind == "beta" and group.present_severity and said_already:
            continue
        text = group.message if group.present_severity else f"Ended, but not yet acknowledged: {group.message}"
        more = f" ({group.count - 1} more of this kind)" if group.count > 1 else ""
        reasons.append(Reason("alarm" if group.alarm else "warning", text + more))
    return reasons


def _of_limit_states(states: dict[str, dict[str, Any]]) -> list[Reason]:
    reasons = []
    for name, state in sorted(states.items(), key=lambda item: _margin(item[1])):
        if state["status"] == "below_target":
            reasons.append(Reason("below_target", f"The safety margin of “{name}” is smaller than required."))
        elif state["status"] != "ok":
            reasons.append(Reason("unknown", f"The safety of “{name}” could not be determined."))
    return reasons


def _why_outdated(heading: Heading, latest: Outline | None, at: int, overdue_after: int) -> str | None:
    if latest is None:
        return "It has not been assessed yet." if heading.limit_states else None
    if not (heading.limit_states or latest.limit_states):
        return None
    if latest.revision != heading.revision:
        return "Its definition has changed since it was last assessed."
    if at - latest.assessed_at > overdue_after:
        return f"It was last assessed {in_words(at - latest.assessed_at)} ago."
    return None


def _why_stale(connection: sa.Connection, heading: Heading, newest_reading: int | None, at: int) -> str | None:
    if not heading.sensors:
        return None
    if newest_reading is None:
        return "No readings have arrived yet."
    age = at - newest_reading
    if age <= patience(heading.interval):
        return None
    hint = next(iter(old_times.hints(connection, heading.id, at).values()), "")
    return f"Its newest reading is {in_words(age)} old. {hint}".strip()


def _margin(state: dict[str, Any]) -> float:
    # What is undetermined comes after what is known to be too low, and before all that is in order.
    return -1e-9 if state["beta"] is None else state["beta"] - state["target_beta"]


def _governing(states: dict[str, dict[str, Any]]) -> str | None:
    """Targets differ, so the lowest beta need not be the one that is closest to its own."""
    return min(states, key=lambda name: _margin(states[name]), default=None)


def _trend(name: str | None, latest: Outline | None, earlier: Outline | None) -> dict[str, Any] | None:
    if name is None or latest is None or earlier is None or earlier.id == latest.id:
        return None
    before, after = earlier.limit_states.get(name, {}).get("beta"), latest.limit_states[name]["beta"]
    if before is None or after is None:
        return None
    change = after - before
    direction = "steady" if abs(change) < STEADY_WITHIN else "rising" if change > 0 else "falling"
    return {"direction": direction, "change": change, "since": iso(earlier.assessed_at), "assessment": earlier.id}


def _urgency(standing: dict[str, Any]) -> tuple[int, float, str]:
    margin = _margin(standing["governing"]) if standing["governing"] else float("inf")
    return BY_URGENCY.index(standing["status"]), margin, standing["name"].casefold()


def _latest(connection: sa.Connection, structure: str) -> dict[str, Outline]:
    return {outline.structure: outline for outline in assessments.history(connection, structure, 1)}


def _open_alerts(connection: sa.Connection, only: str | None) -> defaultdict[str, list[_OpenAlerts]]:
    c = alerts.c
    alike = (c.structure, c.kind, c.severity, c.present_severity, c.acknowledged_at.is_not(None).label("acknowledged"))
    groups = sa.select(*alike, sa.func.count().label("alike"), sa.func.max(c.id).label("newest")).where(IN_VIEW)
    if only is not None:
        groups = groups.where(c.structure == only)
    grouped = groups.group_by(*alike).subquery()
    found = defaultdict(list)
    query = sa.select(grouped, c.message).join_from(grouped, alerts, c.id == grouped.c.newest)
    for structure, kind, severity, present, acknowledged, count, _, message in connection.execute(query):
        found[structure].append(_OpenAlerts(kind, severity, present, bool(acknowledged), count, message))
    return found
