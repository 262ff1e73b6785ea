"""Letting raw readings expire. Their summaries are frozen first, and the readings around each alert stay."""

from dataclasses import dataclass

import sqlalchemy as sa

from alerts import records
from alerts.tables import alerts
from shm.errors import InputError
from shm.monitor import assessing
from shm.monitor.installation import Applied, Installation
from shm.monitor.summaries.streams import streams_of
from shm.monitor.summaries.updating import summarising
from shm.signals.spans import Span, clipped, rounded_out, union, widened, without
from shm.store.tables import arrivals, changes, expiries, sources, structures, summaries
from shm.store.tables.expiries import Expiry
from shm.times import DAY, EARLIEST, LATEST, WEEK, iso, now

# Summaries are frozen this much further than readings are deleted, so that the next ones still find their context.
MARGIN = DAY
# In this time a mistaken import can still be withdrawn without a trace.
IMPORTS_STAY = WEEK
LONGEST_KEPT_ALERT = DAY


@dataclass(frozen=True)
class Expired:
    """Counted in days of one sensor. Days are put off while their summaries or their import are not settled."""

    days: int
    put_off: int


def apply_policy(installation: Installation, structure_id: str) -> Expired:
    """By `keep_readings`. Age counts from the newest reading where that is older, so a wrong clock deletes nothing."""
    assert installation.settings.keep_readings
    with installation.store.state.read() as connection:
        newest = arrivals.newest(connection, structure_id)
        imports = [one for one in sources.of_structure(connection, structure_id) if one.kind == sources.IMPORT]
    if newest is None:
        return Expired(0, 0)
    recent = [one.details for one in imports if one.created_at > now() - IMPORTS_STAY and one.withdrawn_at is None]
    # An import that has not ended has no details yet.
    spared = [
        (one.get("first") or EARLIEST, (one.get("last") or LATEST) + 1) for one in recent if one.get("readings", 1)
    ]
    return expire(installation, structure_id, min(now(), newest) - installation.settings.keep_readings, spared)


def expire(
    installation: Installation, structure_id: str, before: int, spared: list[Span] | None = None, by: str | None = None
) -> Expired:
    """Delete the readings of the whole UTC days before a time. Cut short, it goes on the next time.

    With `by`, the audit log says who asked for it, before the first reading is deleted.
    """
    if before > now() - WEEK:
        raise InputError("Readings of the last seven days cannot expire. Give an earlier time.")
    store, horizon = installation.store, before // DAY * DAY
    with store.state.read() as connection:
        series = [one.id for one in structures.series_of(connection, structure_id).values()]
    old = {one: _days(store.readings.spans(one, before=horizon + MARGIN)) for one in series}
    if not any(clipped(days, (EARLIEST, horizon)) for days in old.values()):
        return Expired(0, 0)
    assessing.bring_up_to_date(installation, structure_id)

    with summarising(store, structure_id), installation.change(by or "", structure_id) as change:
        connection = change.connection
        unsettled = _days([*_unsummarised(connection, change.applied), *(spared or ())])
        known = expiries.of_structure(connection, structure_id)
        for one, days in old.items():
            expiry = known.get(one, Expiry())
            if (frozen := union([*expiry.frozen, *_less(days, unsettled)])) != expiry.frozen:
                known[one] = Expiry(frozen, expiry.deleted)
                expiries.save(connection, structure_id, one, known[one])
        kept = _around_alerts(connection, structure_id, installation.settings.keep_around_alerts, horizon)
        if by is not None:
            change.audit("readings.expire", f"Before {iso(horizon)[:10]}.")

    deleted = put_off = 0
    for one, days in old.items():
        expiry = known.get(one, Expiry())
        # Readings that came after their day had expired are in no summary, so they stay.
        due = _less(clipped(days, (EARLIEST, horizon)), expiry.deleted)
        waiting = _less(due, _less(expiry.frozen, spared or []))
        put_off += sum(end - start for start, end in waiting) // DAY
        for day in (day for span in _less(due, _days(waiting)) for day in range(*span, DAY)):
            store.readings.expire(structure_id, one, day, clipped(kept, (day, day + DAY)))
            with store.state.write(structure_id) as connection:
                present = expiries.of_structure(connection, structure_id)[one]
                done = union([*present.deleted, (day, day + DAY)])
                expiries.save(connection, structure_id, one, Expiry(present.frozen, done))
            deleted += 1
    return Expired(deleted, put_off)


def _unsummarised(connection: sa.Connection, applied: Applied) -> list[Span]:
    states = summaries.states(connection, applied.id)
    spans = [(one.start, one.end) for one in changes.pending(connection, applied.id)]
    for stream in streams_of(applied.structure):
        state = states.get(stream.key(applied))
        spans += state.outdated if state and state.settings else [(EARLIEST, LATEST)]
    return spans


def _around_alerts(connection: sa.Connection, structure_id: str, margin: int, before: int) -> list[Span]:
    found = records.find(
        connection, alerts.c.structure == structure_id, alerts.c.kind != "system", alerts.c.raised_at < before + margin
    )
    spans = []
    for alert in found:
        end = max(alert.last_beyond_at, alert.cleared_at or EARLIEST) + 1
        spans += [(alert.raised_at, min(end, alert.raised_at + LONGEST_KEPT_ALERT)), (end - 1, end)]
    return union(widened(span, margin, margin) for span in spans)


def _days(spans: list[Span]) -> list[Span]:
    return union(rounded_out(span, DAY) for span in spans)


def _less(spans: list[Span], holes: list[Span]) -> list[Span]:
    return [part for span in spans for part in without(span, holes)]
