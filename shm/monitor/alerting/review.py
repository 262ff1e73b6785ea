"""Takes a structure's checks through new readings. Live alerts and the backtest both come from here.

A check follows its readings in order of time. One that is older than the last that it judged is late: its span is
judged anew from the store, apart from the check's memory, so it can add an alert but never change what is true now.
"""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from sqlalchemy import Connection

from alerts import lifecycle
from alerts.latches import HOLD
from alerts.model import RANK, Condition, Finding
from shm.monitor.alerting.check import Check, State
from shm.monitor.alerting.feed import Feed
from shm.monitor.alerting.sensor_check import SensorCheck
from shm.monitor.alerting.threshold_check import ThresholdCheck
from shm.monitor.installation import Applied
from shm.signals.spans import Span, union
from shm.store.merging import Times
from shm.structure import Structure
from shm.times import DAY, EARLIEST, LATEST, MINUTE, SECOND, now

BACKFILL = "backfill"
# An alert whose reading is older than this when it is raised is marked as late.
LATE_AFTER = 15 * MINUTE
# Changes from readings older than this wait a moment for others, and go out as one summary.
BUNDLED_AFTER = MINUTE

_STORE_RETRY = 30 * SECOND


@dataclass
class Outcome:
    findings: list[tuple[Condition, Finding]] = field(default_factory=list)
    episodes: list[tuple[Condition, list[Finding]]] = field(default_factory=list)
    """Of late readings, each from a raise to its clearing."""
    conflicts: list[tuple[Condition, Finding]] = field(default_factory=list)
    """Of readings that lost to another value."""

    def record(self, connection: Connection, now: int) -> None:
        for condition, finding in sorted(self.findings, key=lambda found: found[1].at):
            age = now - finding.at
            bundle = BACKFILL if age > BUNDLED_AFTER else None
            lifecycle.observe(connection, condition, finding, now, bundle=bundle, late=age > LATE_AFTER)
        for condition, episode in self.episodes:
            lifecycle.observe_late(connection, condition, episode, now, bundle=BACKFILL)
        for condition, finding in self.conflicts:
            # A clock that was set back loses every reading for a while, which is one alert.
            lifecycle.observe_late(connection, condition, [finding], now, bundle=BACKFILL, within=HOLD)


def checks_of(applied: Applied, levels: Mapping[str, Any]) -> list[Check]:
    structure = applied.structure
    limits = [ThresholdCheck(structure, one, levels.get(name, {})) for name, one in structure.thresholds.items()]
    direct = [check for check, one in zip(limits, structure.thresholds.values(), strict=True) if not one.change_over]
    sensors = [
        SensorCheck(structure, structure.sensors[name], series.id, [one.rule for one in direct if one.signal == name])
        for name, series in applied.series.items()
    ]
    return [*limits, *sensors]


def review(
    checks: list[Check], feed: Feed, states: dict[str, State], arrived: Mapping[str, Times], clock: int
) -> Outcome:
    """Judge the readings that `arrived`, which the feed has, and whatever has waited until `clock`.

    The states that change are replaced in `states`. With a clock of LATEST nothing is left waiting.
    """
    outcome = Outcome()
    for check in checks:
        state = states.get(check.name, {})
        news = [arrived[sensor] for sensor in check.sensors if sensor in arrived]
        answered = state.get("waiting") and any(sensor in arrived for sensor in check.remembered)
        if not news and not answered and (state.get("due_at") or LATEST + 1) > clock:
            continue
        if not _has_same_readings(check, state.get("signal", check.signal), feed.applied.structure):
            state = {"memory": state.get("memory", {})}
        state = states[check.name] = state | {"signal": check.signal}
        _note_late(check, state, news, clock)
        _follow(check, feed, state, news, clock, outcome)
        _revisit(check, feed, state, clock, outcome)
        dues = [due for *_, due in [*state.get("late", ()), *filter(None, [state.get("waiting")])]]
        state["due_at"] = min(dues, default=None)
    feed.forget(but={sensor for check in checks for sensor in check.remembered})
    return outcome


def rewind(checks: list[Check], states: dict[str, State], sensor: str, latest: int) -> None:
    """Let the checks of a sensor go on from an earlier time, because its latest reading no longer counts as that."""
    for check in checks:
        state = states.get(check.name, {})
        if sensor in check.sensors and state.get("last", EARLIEST) > latest:
            memory = {part: _no_later(held, latest) for part, held in state["memory"].items() if part != "run"}
            states[check.name] = state | {"last": latest, "memory": memory, "waiting": None}


def _has_same_readings(check: Check, signal_before: str, structure: Structure) -> bool:
    """A renamed sensor keeps its readings, and with them those that still wait to be judged."""
    if signal_before == check.signal or isinstance(check, SensorCheck):
        return True
    sensor = structure.sensors.get(check.signal)
    return sensor is not None and sensor.renamed_from == signal_before


def _no_later(held: Any, latest: int) -> Any:
    """The only integers in a check's memory that can exceed a time are times."""
    if isinstance(held, dict):
        return {key: _no_later(part, latest) for key, part in held.items()}
    if isinstance(held, list):
        return [min(part, latest) if type(part) is int else part for part in held]
    return held


def _follow(check: Check, feed: Feed, state: State, news: list[Times], clock: int, outcome: Outcome) -> None:
    last = state.get("last", EARLIEST)
    starts = [int(times[times.searchsorted(last, "right")]) for times in news if times[-1] > last]
    # A late reading may be just what the readings after the last were lacking.
    starts += [last + 1 for times in news if times[0] <= last < int(times[-1]) + check.echo]
    # From which reading on the check waits, up to which that wait counts, and when it ends.
    pending, covered, due = state.get("waiting") or (None, EARLIEST, LATEST)
    starts += [] if pending is None else [pending]
    if not starts:
        return
    newest = feed.newest(check.signal)
    overdue = LATEST if clock == LATEST else covered if due <= clock else EARLIEST
    state["waiting"] = None
    for start, end in feed.pieces(check.sensors, min(starts), newest + 1):
        judged = check.judge(feed, state.get("memory", {}), start, end, overdue)
        outcome.findings += judged.findings
        state["memory"] = judged.memory
        if judged.last is not None:
            state["last"] = judged.last
        if judged.pending is not None:
            same = judged.pending <= covered
            state["waiting"] = [judged.pending, *((covered, due) if same else (newest, clock + check.wait))]
            return


def _note_late(check: Check, state: State, news: list[Times], clock: int) -> None:
    """Late readings wait too: those of other sensors, and their own neighbours, may be about to follow."""
    last = state.get("last", EARLIEST)
    # Spans that fall due in the same second are kept as one.
    due = LATEST if clock == LATEST else (clock + check.wait) // SECOND * SECOND + SECOND
    spans = []
    for times in news:
        if times[0] <= last:
            late = times[: times.searchsorted(last, "right")]
            parts = np.split(late, np.flatnonzero(np.diff(late) > DAY) + 1)
            spans += [[int(part[0]), min(int(part[-1]) + check.echo, last) + 1, due] for part in parts]
    if spans:
        earlier = state.get("late", [])
        same = _joined([span for span in earlier if span[2] == due] + spans, check.reach)
        state["late"] = [span for span in earlier if span[2] != due] + [[start, end, due] for start, end in same]


def _revisit(check: Check, feed: Feed, state: State, clock: int, outcome: Outcome) -> None:
    due = [span for span in state.get("late", ()) if span[2] <= clock]
    if not due:
        return
    state["late"] = [span for span in state["late"] if span[2] > clock]
    for start, end in _joined(due, check.reach):
        feed.incomplete = False
        if reach := max(check.suspicion(feed, *piece) for piece in feed.pieces(check.sensors, start, end)):
            around = start - reach, min(end + reach, state.get("last", end) + 1)
            outcome.episodes += _episodes(check, feed, start, end, around)
        if feed.incomplete:
            state["late"].append([start, end, (now() if clock == LATEST else clock) + _STORE_RETRY])


def _episodes(
    check: Check, feed: Feed, start: int, end: int, around: tuple[int, int]
) -> Iterator[tuple[Condition, list[Finding]]]:
    """Those that late readings between `start` and `end` have a part in."""
    memory: State = {}
    episodes: list[list[tuple[Condition, Finding]]] = []
    running: dict[str, list[tuple[Condition, Finding]]] = {}
    for piece in feed.pieces(check.sensors, *around):
        judged = check.judge(feed, memory, *piece, LATEST)
        memory = judged.memory
        for condition, finding in judged.findings:
            if condition.name not in running:
                episodes.append(running.setdefault(condition.name, []))
            running[condition.name].append((condition, finding))
            if finding.severity is None:
                del running[condition.name]
    for episode in episodes:
        findings = [finding for _, finding in episode]
        if findings[0].at < end + check.delay and max(one.last_beyond_at or EARLIEST for one in findings) >= start:
            yield max(episode, key=lambda found: RANK[found[1].severity])[0], findings


def _joined(spans: list[list[int]], gap: int) -> list[Span]:
    return union(((start, end) for start, end, _ in spans), bridging=gap)
