"""Finding each sensor's last usable value in the summaries and readings, whenever the stored record cannot tell."""

import time
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress

import numpy as np

from shm.monitor.alerting.last_values import LastValues, outside
from shm.monitor.alerting.silence import unhear
from shm.monitor.installation import Applied, Installation
from shm.monitor.lease import alerting
from shm.monitor.summaries.reading import SearchTooLong, SignalReader
from shm.monitor.summaries.streams import Stream
from shm.store import StoreError
from shm.store.tables import conditions, cursors, exclusions, leases, summaries
from shm.store.tables.headings import Heading
from shm.times import HOUR

# While someone waits, the search for one sensor's last value ends after so many readings that are not yet summarised.
MOST_READINGS = 2_000_000
# One request spends about this long on records that are out of date. The next request or assessment goes on.
SECONDS_PER_REQUEST = 2.0


def last_values_of(
    installation: Installation, present: Sequence[Heading], only: str | None = None
) -> dict[str, LastValues]:
    """The record of each structure that has sensors. One that is not of the present revision could not be made now."""
    with installation.store.state.read() as connection:
        stored = conditions.of_each(connection, conditions.LAST_VALUES, only)
    revisions = {one.id: one.revision for one in present if one.sensors}
    found = {name: LastValues.of(stored.get(name)) for name in revisions}
    unfollowed = _unfollowed(installation)
    lacking = [name for name, one in found.items() if one.revision != revisions[name]]
    doubtful = [name for name, one in found.items() if one.in_doubt or name in unfollowed]
    deadline = time.monotonic() + SECONDS_PER_REQUEST
    for name in dict.fromkeys([*lacking, *doubtful]):
        if time.monotonic() >= deadline:
            break
        if found[name].put_off != revisions[name]:
            found[name] = refresh_last_values(installation, name)
    return found


def refresh_last_values(installation: Installation, structure_id: str) -> LastValues:
    """Make the record anew, if that is quick and the stores answer. Return it as it then stands."""
    # A stored file that no longer loads raises ValueError, and must not take the other structures' status with it.
    with suppress(StoreError, ValueError):
        applied = installation.structure(structure_id)
        try:
            _renew(installation, applied, MOST_READINGS)
        except SearchTooLong:
            with installation.store.state.write(structure_id) as connection:
                state = conditions.one(connection, structure_id, conditions.LAST_VALUES) or {}
                put_off = state | {"put_off": applied.revision}
                conditions.overwrite(connection, structure_id, {conditions.LAST_VALUES: put_off})
    return stored_last_values(installation, structure_id)


def verify_last_values(installation: Installation, applied: Applied) -> None:
    """Compare the record with summaries that are up to date, and make it anew if it differs from them."""
    record = stored_last_values(installation, applied.id)
    settled = record.revision == applied.revision and not record.in_doubt and record.put_off is None
    if applied.series and not (settled and _agrees_with_summaries(installation, applied, record.times)):
        _renew(installation, applied, None)


@contextmanager
def withdrawing(installation: Installation, structure_id: str) -> Iterator[None]:
    """Around the withdrawal of imports: a sensor that loses its newest values no longer counts as heard by them."""
    before = stored_last_values(installation, structure_id).times
    yield
    after = refresh_last_values(installation, structure_id)
    lost = {series: after.times.get(series) for series, last in before.items() if after.is_behind(int(series), last)}
    if lost and after.revision is not None:
        with installation.store.state.write(structure_id) as connection:
            unhear(connection, structure_id, lost)


def stored_last_values(installation: Installation, structure_id: str) -> LastValues:
    with installation.store.state.read() as connection:
        return LastValues.of(conditions.one(connection, structure_id, conditions.LAST_VALUES))


def _unfollowed(installation: Installation) -> set[str]:
    """The structures whose readings wait in the journal with no service to follow it, as after a crash."""
    store = installation.store
    if not (waiting := store.journal.waiting()):
        return set()
    with store.state.read() as connection:
        reached = cursors.positions(connection, store.journal.id, cursors.ALERTING)
        since = store.state.clock(connection) - installation.settings.lease_timeout
        served = leases.served(connection, alerting(installation), since)
    return {name for name, progress in waiting.items() if progress.appended > reached.get(name, 0)} - served


def _agrees_with_summaries(installation: Installation, applied: Applied, times: Mapping[str, int]) -> bool:
    """To within an hour, because live readings go on arriving while the summaries are made."""
    with installation.store.state.read() as connection:
        streams = summaries.states(connection, applied.id)
        for name, series in applied.series.items():
            stream, recorded = streams.get(Stream(name).key(applied)), times.get(str(series.id))
            summarised = summaries.last_good(connection, stream.id) if stream else None
            if summarised is None or recorded is None:
                if summarised != recorded:
                    return False
            elif not 0 <= recorded - summarised <= HOUR:
                return False
    return True


def _renew(installation: Installation, applied: Applied, most_readings: int | None) -> None:
    state = installation.store.state
    with state.read() as connection:
        resets = LastValues.of(conditions.one(connection, applied.id, conditions.LAST_VALUES)).resets
        excluded = exclusions.of_structure(connection, applied.id)
    times: dict[str, int] = {}
    seen_until: dict[str, int] = {}
    logged = []
    # A series gets its raw unit with its first reading.
    for name, series in ((name, one) for name, one in applied.series.items() if one.raw_unit is not None):
        reader = SignalReader(installation, applied, name, "measured")
        if (extent := reader.extent()) is None:
            continue
        seen_until[str(series.id)] = extent[1]
        if outside(np.array([extent[1] - 1]), [(one.start, one.end) for one in excluded if one.applies_to(series.id)]):
            logged.append(extent[1] - 1)
        if (last := reader.last_usable(extent, most_readings)) is not None:
            times[str(series.id)] = last

    with state.write(applied.id) as connection:
        present = LastValues.of(conditions.one(connection, applied.id, conditions.LAST_VALUES))
        if present.resets != resets or (present.revision or 0) > applied.revision:
            return
        # The fast path may know of newer readings: they came just now, or lie in the journal of another process.
        own = {str(series.id) for series in applied.series.values()}
        times |= {key: at for key, at in present.times.items() if key in own and at >= seen_until.get(key, at)}
        renewed = LastValues.found(applied, times, max(logged, default=None), resets)
        if renewed != present:
            conditions.overwrite(connection, applied.id, {conditions.LAST_VALUES: renewed.state})
