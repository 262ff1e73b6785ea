"""The fast path: follows the journal, and writes alerts, their notifications and its cursor in one transaction."""

from collections import defaultdict
from collections.abc import Callable, Collection
from contextlib import AbstractContextManager, nullcontext, suppress
from dataclasses import dataclass, field
from typing import NamedTuple

from alerts import courier, outbox, routing, suppression
from alerts.model import Condition, Finding
from shm.monitor.alerting.check import Check, State
from shm.monitor.alerting.conflicts import lost_overloads
from shm.monitor.alerting.feed import Feed
from shm.monitor.alerting.last_values import LastValues
from shm.monitor.alerting.old_times import OLD_TIMES
from shm.monitor.alerting.review import BACKFILL, LATE_AFTER, checks_of, review, rewind
from shm.monitor.alerting.routes import present_routes
from shm.monitor.alerting.sensor_check import SensorCheck, stuck_since
from shm.monitor.alerting.silence import Silence
from shm.monitor.installation import Installation
from shm.signals.spans import Span
from shm.signals.trace import Flag, Trace
from shm.store.journal import Entry
from shm.store.merging import Times, joined, merged
from shm.store.tables import conditions, cursors, exclusions, sources, thresholds
from shm.store.tables.conditions import LAST_VALUES, SILENCE, STEP
from shm.times import EARLIEST, LATEST, MINUTE, now

# A reading within this of the time of its arrival comes from a clock that is right.
CLOCK_TOLERANCE = 5 * MINUTE

_LATEST = "latest"
_BESIDE_CHECKS = frozenset({_LATEST, SILENCE, OLD_TIMES, LAST_VALUES, STEP})


class _Overtaken(Exception):
    pass


class _Mark(NamedTuple):
    """How far a series has come."""

    latest: int = EARLIEST
    credible: int = EARLIEST  # the latest time that was not ahead of the clock
    source: int = 0  # of the latest reading


@dataclass
class _Watch:
    """What is kept of a structure between slices. All of it can be rebuilt from the store."""

    feed: Feed
    states: dict[str, State]
    excluded: dict[str, list[Span]]
    withdrawn: frozenset[int]
    levels_version: tuple[int, int] | None = None
    checks: list[Check] = field(default_factory=list)


class Watcher:
    """For one thread, whose process holds the lease of each structure that it names."""

    def __init__(self, installation: Installation, clock: Callable[[], int] = now) -> None:
        self._installation, self._store, self._clock = installation, installation.store, clock
        self._watches: dict[str, _Watch] = {}
        self._live: dict[int, bool] = {}
        self._failed: set[str] = set()

    def advance(self, structure_id: str, flush: bool = False) -> bool:
        """Alert on the next slice of the journal, and return whether there was one. `flush` ends every wait."""
        return self._step(structure_id, flush=flush, timed=False)

    def tick(
        self,
        structure_ids: Collection[str],
        silence: bool = True,
        guard: Callable[[str], AbstractContextManager[object]] = nullcontext,
    ) -> None:
        """Do what falls due without a reading: silence, ended waits and shelves, escalation and reminders.

        Each structure's step runs inside `guard(structure_id)`, which may keep its error from the others. A step that
        has failed stays due until it works.
        """
        at = self._clock()
        with self._store.state.read() as connection:
            due = conditions.due(connection, at)
            follow_up = suppression.anything_due(connection, at)
        if follow_up:
            routes_of = present_routes(self._installation)
            with self._store.state.write() as connection:
                suppression.expire(connection, routes_of, at)
                routing.follow_up(connection, routes_of, at)
        for structure_id in sorted((due | self._failed).intersection(structure_ids)):
            self._failed.add(structure_id)
            with guard(structure_id):
                self._step(structure_id, flush=False, timed=True, hush=not silence)
                self._failed.remove(structure_id)

    def _step(self, structure_id: str, flush: bool, timed: bool, hush: bool = False) -> bool:
        while True:
            with suppress(_Overtaken):
                return self._try_step(structure_id, flush, timed, hush)

    def _try_step(self, structure_id: str, flush: bool, timed: bool, hush: bool) -> bool:
        journal, at = self._store.journal, self._clock()
        goal = journal.progress(structure_id).appended if timed else None
        with self._store.state.read() as connection:
            cursor = cursors.position(connection, journal.id, structure_id, cursors.ALERTING)
        entries = journal.entries(structure_id, cursor)
        if not (entries or flush or timed):
            return False
        watch, cursor = self._watch(structure_id), entries[-1].seq if entries else cursor
        # What is awaited may stand further on in the journal: until its end is reached, the time is that of the slice.
        caught_up = goal is not None and cursor >= goal
        clock = LATEST if flush else at if caught_up or not entries else entries[-1].received_at

        states = dict(watch.states)
        silence = Silence(watch.feed.applied, states.get(SILENCE, {}), states.get(OLD_TIMES, {}))
        last_values = LastValues.of(states.get(LAST_VALUES))
        arrived, conflicts = self._take_in(watch, entries, states, silence, last_values)
        outcome = review(watch.checks, watch.feed, states, arrived, clock)
        for series in (watch.feed.applied.series[name].id for name in arrived):
            if (since := stuck_since(states, series)) is not None:
                if since == stuck_since(watch.states, series):
                    last_values.keep(series, LastValues.of(watch.states.get(LAST_VALUES)))
                else:
                    last_values.stick(series, since)
        outcome.conflicts = conflicts
        with self._store.state.write(structure_id) as connection:
            # The follower of another journal may have come between; then this slice is due again.
            if conditions.one(connection, structure_id, STEP) != watch.states.get(STEP):
                raise _Overtaken
            at = self._clock()
            outcome.record(connection, at)
            silence.record(connection, at, judge=caught_up and not hush)
            if any(at - times[0] > LATE_AFTER for times in arrived.values()):
                outbox.prolong(connection, structure_id, BACKFILL, at)
            states |= {SILENCE: silence.state, OLD_TIMES: silence.old_times, LAST_VALUES: last_values.state}
            states[STEP] = {"count": states.get(STEP, {}).get("count", 0) + 1}
            # A check that has left the file keeps its memory, in case it returns, but nothing falls due for it.
            for name in states.keys() - _BESIDE_CHECKS - {check.name for check in watch.checks}:
                states[name] = states[name] | {"due_at": None, "waiting": None, "late": []}
            conditions.save(connection, structure_id, states, watch.states)
            cursors.advance(connection, journal.id, structure_id, cursors.ALERTING, cursor)
        watch.states = states
        self._watches[structure_id] = watch
        if outcome.findings:
            courier.wake()
        return bool(entries)

    def _watch(self, structure_id: str) -> _Watch:
        """Taken off the shelf while in use, so that a slice that fails leaves nothing behind."""
        watch = self._watches.pop(structure_id, None)
        applied = self._installation.structure(structure_id)
        with self._store.state.read() as connection:
            version = thresholds.version(connection, structure_id)
            step = conditions.one(connection, structure_id, STEP)
            if watch is None or watch.states.get(STEP) != step or watch.feed.applied is not applied:
                # A withdrawal and an exclusion each make a new step, so these copies stay current.
                spans = exclusions.of_structure(connection, structure_id)
                excluded = {
                    name: [(one.start, one.end) for one in spans if one.applies_to(series.id)]
                    for name, series in applied.series.items()
                }
                states, withdrawn = conditions.load(connection, structure_id), sources.withdrawn(connection, applied.id)
                watch = _Watch(Feed(self._store, applied), states, excluded, withdrawn)
            if not watch.checks or version != watch.levels_version:
                watch.levels_version = version
                watch.checks = checks_of(applied, thresholds.levels(connection, structure_id) or {})
        if version and version[0] > applied.revision:
            # A revision has been applied this very moment.
            return self._watch(structure_id)
        return watch

    def _take_in(
        self, watch: _Watch, entries: list[Entry], states: dict[str, State], silence: Silence, last_values: LastValues
    ) -> tuple[dict[str, Times], list[tuple[Condition, Finding]]]:
        """Give the feed each sensor's readings. Return their times, and what the losers of conflicts have to tell."""
        feed, applied = watch.feed, watch.feed.applied
        marks = states[_LATEST] = dict(states.get(_LATEST, {}))
        feed.latest = {name: marks[str(one.id)][0] for name, one in applied.series.items() if str(one.id) in marks}
        by_series: defaultdict[int, list[Entry]] = defaultdict(list)
        for entry in entries:
            by_series[entry.series].append(entry)
        arrived, conflicts = {}, []
        for name, series in applied.series.items():
            if not (own := by_series.get(series.id)):
                continue
            times, raw = merged([(entry.times, entry.values) for entry in own])
            received, mark = own[-1].received_at, _Mark(*marks.get(str(series.id), ()))
            resumed = _clock_is_back(mark, times, received, applied.structure.sensors[name].interval or 0)
            if resumed is None and times[0] <= mark.latest and mark.source in watch.withdrawn:
                resumed = int(times[0])
            if resumed is not None:
                feed.rewind(name, resumed - 1)
                rewind(watch.checks, states, name, resumed - 1)
            fresh = feed.add(name, (times, raw))
            timely = times[: times.searchsorted(received + CLOCK_TOLERANCE, "right")]
            credible = max([mark.credible, *timely[-1:].tolist()])
            source = _source_of_newest(own)
            marks[str(series.id)] = [feed.latest[name], credible, source if len(fresh) else mark.source]
            if live := self._is_live(applied.id, source):
                silence.note_arrival(name, int(times[-1]), received)
            if any(entry.source in watch.withdrawn for entry in own):
                last_values.in_doubt = True
            else:
                if len(with_value := fresh.times[~fresh.has(Flag.MISSING)]):
                    silence.hear(name, int(times[-1]), received, live, int(times[-1] - with_value[-1]))
                last_values.advance(series.id, fresh, watch.excluded[name])
                late = len(times) - len(fresh)
                if late and last_values.is_behind(series.id, int(times[late - 1])):
                    last_values.take_late(
                        series.id, feed.calibrated(name, (times[:late], raw[:late])), watch.excluded[name]
                    )
            if len(fresh) < sum(len(entry.times) for entry in own):
                conflicts += self._conflicts(watch, name, own, fresh)
            arrived[name] = times
        return arrived, conflicts

    def _conflicts(self, watch: _Watch, name: str, own: list[Entry], fresh: Trace) -> list[tuple[Condition, Finding]]:
        rules = next(one.rules for one in watch.checks if isinstance(one, SensorCheck) and one.signal == name)
        if not rules:
            return []
        readings = joined([(entry.times, entry.values) for entry in own])
        return lost_overloads(self._store, watch.feed, name, rules, readings, fresh)

    def _is_live(self, structure_id: str, source: int) -> bool:
        if source not in self._live:
            with self._store.state.read() as connection:
                self._live |= {
                    one.id: one.kind != sources.IMPORT for one in sources.of_structure(connection, structure_id)
                }
        return self._live.get(source, False)


def _source_of_newest(entries: list[Entry]) -> int:
    """An import of old readings may follow live ones in one slice."""
    if all(entry.source == entries[0].source for entry in entries):
        return entries[0].source
    return max(entries, key=lambda entry: int(entry.times.max())).source


def _clock_is_back(mark: _Mark, times: Times, received: int, interval: int) -> int | None:
    """The first of these times that is right, after one in the future, which would make all of them late."""
    if mark.latest <= received + CLOCK_TOLERANCE:
        return None
    right = times[
        (times > max(mark.credible, received - CLOCK_TOLERANCE - interval)) & (times <= received + CLOCK_TOLERANCE)
    ]
    return int(right[0]) if len(right) else None
