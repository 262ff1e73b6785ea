"""Sensors that have stopped sending. Silence has no reading, so it alone goes by the clock."""

from collections.abc import Mapping

from sqlalchemy import Connection

from alerts import lifecycle, records, routing
from alerts.model import WARNING, Condition, Finding
from shm.monitor.alerting import old_times
from shm.monitor.alerting.check import State
from shm.monitor.alerting.last_values import MISSED_READINGS, longest_pause
from shm.monitor.alerting.routes import condition_of
from shm.monitor.installation import Applied
from shm.store.tables import conditions
from shm.structure.sensors import Sensor
from shm.times import DAY, HOUR, MINUTE, SECOND, duration, iso

BUNDLE = "silence"
SILENT = "silent"
SHORTEST_SILENCE = MINUTE
# How long a sensor may take to send its first value, once others of its structure are live.
FIRST_VALUE_WITHIN = HOUR


def allowance(sensor: Sensor) -> int | None:
    """For how long a sensor may be silent; None if nothing is expected of it."""
    if sensor.triggered:
        return longest_pause(sensor)
    return sensor.silent_after or (sensor.interval and max(MISSED_READINGS * sensor.interval, SHORTEST_SILENCE))


def silence_condition(applied: Applied, name: str) -> Condition:
    instruction = applied.structure.sensors[name].instruction
    return condition_of(
        applied.structure, f"{SILENT}:{applied.series[name].id}", "sensor", name, instruction=instruction
    )


def unhear(connection: Connection, structure_id: str, remaining: Mapping[str, int | None]) -> None:
    """Take back what withdrawn readings made heard. `remaining` has, by series, the time of the last value left."""
    entries = dict((conditions.one(connection, structure_id, conditions.SILENCE) or {}).get("series", {}))
    for series, last in remaining.items():
        if "heard" in (entry := entries.get(series, {})) and not entry.get("silent"):
            entries[series] = {} if last is None else {"heard": min(entry["heard"], last)}
    # Due at once: the fast path works out the real time.
    conditions.overwrite(connection, structure_id, {conditions.SILENCE: {"series": entries, "due_at": 0}})


class Silence:
    """Works on a stored state: for each series, when it was `heard` or first `awaited`, and whether it is `silent`."""

    def __init__(self, applied: Applied, state: State, old: State) -> None:
        """`old` is the state of `old_times`."""
        self._applied = applied
        self._old = old.get("series", {})
        self._stored = state.get("series", {})
        self._entries = {name: dict(self._stored.get(str(one.id), {})) for name, one in applied.series.items()}
        self._allowed = {
            name: None if applied.retired else allowance(sensor) for name, sensor in applied.structure.sensors.items()
        }
        self._back: list[str] = []

    @property
    def state(self) -> State:
        own = {str(self._applied.series[name].id): entry for name, entry in self._entries.items()}
        dues = [due for name in self._entries if (due := self._due(name)) is not None]
        return {"series": self._stored | own, "due_at": min(dues, default=None)}

    @property
    def old_times(self) -> State:
        return {"series": self._old}

    def note_arrival(self, name: str, measured_at: int, received_at: int) -> None:
        """Of every live message, also one that is older than what the sensor has sent before and so is not heard."""
        series = self._applied.series[name].id
        self._old = old_times.after_arrival(self._old, series, measured_at, received_at, self._allowed[name])

    def hear(self, name: str, measured_at: int, received_at: int, live: bool, missing_for: int = 0) -> None:
        """Note a sensor's newest reading. Old records start no watch, and files only where `silent_after` asks.

        `missing_for` is how long before that reading the last one with a value lies.
        """
        entry, allowed = self._entries[name], self._allowed[name]
        expected = live or "heard" in entry or self._applied.structure.sensors[name].silent_after
        if expected and received_at - measured_at <= DAY + (allowed or 0):
            if entry.get("silent"):
                if allowed and missing_for >= allowed:
                    return
                self._back.append(name)
            heard = received_at - missing_for
            self._entries[name] = {"heard": max(heard, entry.get("heard", heard)) if missing_for else heard}
        elif "heard" not in entry and not entry.get("silent"):
            self._entries[name] = {"unwatched": True}

    def has_raised(self, series: str) -> bool:
        """Whether this watch found the series silent, and so will clear its alert."""
        return bool(self._stored.get(series, {}).get("silent"))

    def awaits_first_value(self, name: str, now: int) -> bool:
        """Whether a sensor of a live structure still has time to send its first value."""
        entry = self._entries[name]
        if not entry and any("heard" in other for other in self._entries.values()):
            # It has just been added to the file.
            entry = {"awaited": self._applied.applied_at}
        return "awaited" in entry and now < entry["awaited"] + max(self._allowed[name] or 0, FIRST_VALUE_WITHIN)

    def record(self, connection: Connection, now: int, *, judge: bool) -> None:
        """Clear the alerts of sensors that are back and, with `judge`, raise those of sensors that are overdue."""
        for name in self._back:
            finding = Finding(now, None, f"{name} sends values again.")
            lifecycle.observe(connection, self._condition(name), finding, now, bundle=BUNDLE)
        if any("heard" in entry for entry in self._entries.values()):
            for entry in self._entries.values():
                if not entry:
                    entry["awaited"] = now
        overdue = [name for name in self._entries if judge and (self._due(name) or now + 1) <= now]
        told = self._told(connection) if overdue else []
        for name in overdue:
            self._raise(connection, name, told, now)
        for name, entry in self._entries.items():
            # A logger that starts again with a wrong clock has been called silent before its first reading comes.
            if entry.get("silent") and not entry.get("explained") and self._hint(name):
                lifecycle.restate(connection, self._condition(name), Finding(now, WARNING, self._message(name)), now)
                entry["explained"] = True

    def _due(self, name: str) -> int | None:
        entry, allowed = self._entries[name], self._allowed[name]
        if entry.get("silent") or allowed is None:
            return entry.get("look_again")
        if "awaited" in entry:
            return entry["awaited"] + max(allowed, FIRST_VALUE_WITHIN)
        return entry["heard"] + allowed if "heard" in entry else None

    def _told(self, connection: Connection) -> list[str]:
        """The silent sensors that people have been told of."""
        silent = [name for name, entry in self._entries.items() if entry.get("silent") and "heard" in entry]
        alerts = {name: records.active_alert(connection, self._condition(name)) for name in silent}
        return [name for name, alert in alerts.items() if alert and alert.announced_at and not alert.suppressed]

    def _raise(self, connection: Connection, name: str, told: list[str], now: int) -> None:
        """A sensor that stopped along with one that is told of already shares its cause, and waits behind it."""
        entry, allowed = self._entries[name], self._allowed[name] or 0
        covered = "heard" in entry and any(self._stopped_together(name, other) for other in told)
        condition = self._condition(name)
        if not entry.get("silent"):
            finding = Finding(self._due(name) or now, WARNING, self._message(name))
            lifecycle.observe(connection, condition, finding, now, bundle=BUNDLE, announce=not covered)
            entry |= {"silent": True, "covered": covered}
        elif entry["covered"] and not covered:
            # The other is back. This one gets its own time to follow.
            entry |= {"covered": False, "look_again": now + allowed}
            return
        elif not covered and (alert := records.active_alert(connection, condition)):
            routing.announce(connection, alert, "raised", condition.routes, now, BUNDLE)
        entry |= {"covered": covered, "look_again": now + max(min(allowed, MINUTE), SECOND) if covered else None}

    def _stopped_together(self, name: str, other: str) -> bool:
        """Each can have been heard last up to its own allowance before a failure that they share."""
        later_by = self._entries[name]["heard"] - self._entries[other]["heard"]
        return -(self._allowed[name] or 0) <= later_by <= (self._allowed[other] or 0)

    def _hint(self, name: str) -> str | None:
        """If old readings went on coming after the last that was heard."""
        old, entry = self._old.get(str(self._applied.series[name].id)), self._entries[name]
        since = entry.get("heard", 0) + (self._allowed[name] or 0) // 2
        return old_times.hint(old) if old and old["received"] > since else None

    def _message(self, name: str) -> str:
        entry, allowed = self._entries[name], self._allowed[name] or 0
        if hint := self._hint(name):
            return f"{name} is silent about the present. {hint}"
        if "heard" not in entry:
            return f"{name} is silent: it has never sent a value, though other sensors do. Check its topic and name."
        message = (
            f"{name} is silent: no value for over {duration(allowed)}, since {iso(entry['heard'] // SECOND * SECOND)}."
        )
        regular = [key for key, sensor in self._applied.structure.sensors.items() if not sensor.triggered]
        others = [self._entries[key]["heard"] for key in regular if key != name and "heard" in self._entries[key]]
        if others and max(others) < entry["heard"] + allowed // 2:
            message += " The other sensors stopped too, so look at the gateway and its link."
        return message

    def _condition(self, name: str) -> Condition:
        return silence_condition(self._applied, name)
