"""Which structure needs attention, and why, in words that need no knowledge of reliability theory."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Literal, NamedTuple, get_args

import sqlalchemy as sa

from alerts.model import ALARM
from alerts.records import IN_VIEW
from alerts.tables import alerts
from shm.monitor.alerting import old_times
from shm.monitor.alerting.last_values import Lagging, LastValues
from shm.monitor.installation import Installation
from shm.monitor.liveness import last_values_of, stored_last_values
from shm.store.tables import assessments, beta_history, headings
from shm.store.tables.assessments import Outline
from shm.store.tables.headings import Heading
from shm.times import DAY, HOUR, MINUTE, SECOND, iso, now

Status = Literal["alarm", "below_target", "warning", "unknown", "ok", "retired"]
BY_URGENCY: tuple[Status, ...] = get_args(Status)

TREND_OVER = 30 * DAY
# A smaller change of beta is within the error of its computation.
STEADY_WITHIN = 0.05
# So many lagging sensors get a reason of their own; the others share one.
_EXPLAINED = 3
_UNUSABLE = "missing, faulty, excluded or withdrawn"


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


class _Readings(NamedTuple):
    """The time of a structure's newest usable value, why its readings are stale, and the needed sensors that lag."""

    newest: int | None = None
    stale: str | None = None
    lagging: tuple[Lagging, ...] = ()


def portfolio(installation: Installation, only: str | None = None) -> list[dict[str, Any]]:
    """Every structure's standing, or that of one, the most urgent first."""
    with installation.store.state.read() as connection:
        present = headings.present(connection, only)
    records, at = last_values_of(installation, present, only), now()
    arrived = installation.store.newest_readings()
    with installation.store.state.read() as connection:
        latest = assessments.latest_of_each(connection) if only is None else _latest(connection, only)
        earlier = beta_history.standing_at(connection, at - TREND_OVER, only)
        open_alerts = _open_alerts(connection, only)
        readings = {one.id: _readings(connection, one, records.get(one.id), arrived.get(one.id), at) for one in present}
    overdue_after = max(2 * DAY, 3 * installation.settings.assess_every)
    standings = [
        _standing(
            one,
            latest.get(one.id),
            earlier.get(one.id),
            open_alerts[one.id],
            readings[one.id],
            at,
            overdue_after,
        )
        for one in present
    ]
    return sorted(standings, key=_urgency)


def lagging_reasons(installation: Installation, structure_id: str) -> list[str]:
    """Sentences on the needed sensors of one structure that lag behind the others."""
    return _why_lagging(stored_last_values(installation, structure_id).lagging(now()), now())


def in_words(duration: int) -> str:
    """Rounded down, to one unit."""
    for unit, size in (("years", 365 * DAY), ("days", DAY), ("h", HOUR), ("min", MINUTE)):
        if duration >= 2 * size:
            return f"{duration // size} {unit}"
    return f"{max(duration, 0) // SECOND} s"


def patience(interval: int | None) -> int:
    """The age from which the newest reading counts as stale."""
    return DAY if interval is None else max(HOUR, 3 * interval)


def _why_lagging(lagging: Sequence[Lagging], at: int) -> list[str]:
    """Sentences that name each of these sensors."""
    reasons = [
        f"The sensor “{name}” has "
        + ("never had a usable value" if last is None else f"had no usable value for {in_words(at - last)}")
        + ", and a result or a threshold needs it."
        for name, last in lagging[:_EXPLAINED]
    ]
    if others := [f"“{one.sensor}”" for one in lagging[_EXPLAINED:]]:
        reasons.append(f"Also needed, and without a recent usable value: {', '.join(others)}.")
    return reasons


def _standing(
    heading: Heading,
    latest: Outline | None,
    earlier: Outline | None,
    open_alerts: list[_OpenAlerts],
    readings: _Readings,
    at: int,
    overdue_after: int,
) -> dict[str, Any]:
    states = latest.limit_states if latest else {}
    outdated = _why_outdated(heading, latest, at, overdue_after)
    reasons = [
        *_of_alerts(open_alerts, states),
        *_of_limit_states(states),
        *(Reason("unknown", text) for text in (outdated, *_why_lagging(readings.lagging, at), readings.stale) if text),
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
        "last_reading_at": None if readings.newest is None else iso(readings.newest),
        "stale": readings.stale is not None,
        "lagging_sensors": [one.sensor for one in readings.lagging],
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


def _readings(
    connection: sa.Connection, heading: Heading, record: LastValues | None, arrived: int | None, at: int
) -> _Readings:
    """`arrived` is the time of the latest reading of any kind, also a missing or a withdrawn one."""
    if record is None:
        return _Readings()
    if record.revision != heading.revision:
        return _Readings(record.newest, "Its sensors have not been checked yet. The next assessment does that.")
    lagging = tuple(record.lagging(at))
    if record.newest is None:
        unusable = f"It has no usable reading: all are {_UNUSABLE}."
        return _Readings(None, "No readings have arrived yet." if arrived is None else unusable, lagging)
    allowed = patience(heading.interval)
    if record.pause is not None:
        allowed = max(HOUR, min(allowed, record.pause) if heading.interval else record.pause)
    if (age := at - record.newest) <= allowed:
        return _Readings(record.newest, None, lagging)
    stale = f"Its newest reading is {in_words(age)} old."
    if arrived is not None and arrived > record.newest:
        stale = f"Its newest usable reading is {in_words(age)} old. Later ones are {_UNUSABLE}."
    hint = next(iter(old_times.hints(connection, heading.id, at).values()), "")
    return _Readings(record.newest, f"{stale} {hint}".strip(), lagging)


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
