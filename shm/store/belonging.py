"""A journal, a state and the readings are numbered alike, and mean nothing apart. This keeps them together."""

import fcntl
import secrets
from contextlib import closing
from pathlib import Path
from typing import IO

from shm.store.errors import StoreError
from shm.store.journal import Journal
from shm.store.state import SqliteState, State
from shm.store.tables import cursors, facts, structures

STATE_FILE, JOURNAL_FILE, READINGS_FILE = "state.db", "journal.db", "readings.db"
INFLUXDB = "influxdb"


def use(directory: Path, *, alone: bool = False) -> IO[str]:
    """Mark a data directory as in use until the file is closed. To move or restore one, be alone."""
    try:
        directory.mkdir(parents=True, exist_ok=True)
        lock = (directory / "use.lock").open("a")
    except OSError as error:
        raise StoreError(f"Cannot use {directory} for data: {error.strerror}. Name another with --data.") from error
    try:
        fcntl.flock(lock, (fcntl.LOCK_EX if alone else fcntl.LOCK_SH) | fcntl.LOCK_NB)
    except BlockingIOError:
        lock.close()
        if alone:
            raise StoreError(f"{directory} is in use. Stop the service, and let other commands end.") from None
        raise StoreError(f"{directory} is being moved or restored. Wait until that has ended.") from None
    return lock


def join(directory: Path, journal: Journal, state: State, influxdb: bool) -> str:
    """Return the installation's id, or refuse settings under which stored data would seem to be gone."""
    wanted = INFLUXDB if influxdb else journal.id
    with state.read() as connection:
        known, followed = facts.every(connection), cursors.farthest(connection, journal.id)
    owner = journal.installation()
    if owner not in (None, known.get(facts.ID)) and _holds_data(directory, journal, state):
        if isinstance(state, SqliteState) or not (directory / STATE_FILE).exists():
            raise StoreError(
                f"The journal in {directory} belongs to another state store than {state}."
                " Check the setting state, and that SHM_STATE is set here as it is for the service."
            )
        raise StoreError(f"{directory} holds an installation that is not in {state}. Take it there with `shm move`.")
    if known.get(facts.READINGS) != wanted:
        with state.write() as connection:
            known = facts.every(connection)
            if known.get(facts.READINGS, wanted) != wanted and structures.any_readings(connection):
                _check_readings(known[facts.READINGS], wanted, directory, state)
            facts.note(connection, facts.ID, known.setdefault(facts.ID, secrets.token_hex(4)))
            facts.note(connection, facts.READINGS, wanted)
    if owner != known[facts.ID]:
        journal.set_installation(known[facts.ID])
    # A journal from a backup or a snapshot may be older than the state, whose cursors would pass over its next entries.
    journal.number_after(followed)
    return known[facts.ID]


def _holds_data(directory: Path, journal: Journal, state: State) -> bool:
    if journal.newest_readings():
        return True
    if isinstance(state, SqliteState) or not (directory / STATE_FILE).exists():
        return False
    with closing(SqliteState(directory / STATE_FILE)) as embedded, embedded.read() as connection:
        return bool(structures.present_revisions(connection))


def _check_readings(place: str, wanted: str, directory: Path, state: State) -> None:
    if place == INFLUXDB:
        raise StoreError(
            "This installation keeps its readings in InfluxDB. Give the setting readings, or SHM_READINGS, here too."
        )
    if wanted == INFLUXDB:
        raise StoreError("This installation has readings in its embedded store. Take them to InfluxDB with `shm move`.")
    # Beside an embedded state, only the journal can have been replaced.
    if not isinstance(state, SqliteState):
        raise StoreError(
            f"The readings of {state} are in another data directory than {directory}."
            " Name that one with --data. To use several, keep the readings in InfluxDB."
        )
