"""A data directory in use: its settings, its store and the structures that are applied in it."""

import copy
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from types import TracebackType
from typing import Self

from sqlalchemy import Connection

from shm.monitor.errors import not_found
from shm.monitor.settings import Settings, load_settings
from shm.monitor.workers import ClusterPool, WorkerPool
from shm.store import Series, Store
from shm.store.belonging import JOURNAL_FILE
from shm.store.state import State
from shm.store.tables import audit, structures
from shm.structure import Structure, load_structure
from shm.times import MINUTE, now


@dataclass(frozen=True)
class Applied:
    """The present revision of a structure, and the series of each of its sensors."""

    id: str
    revision: int
    text: str
    structure: Structure
    series: Mapping[str, Series]
    applied_at: int
    retired: bool = False


@dataclass(frozen=True)
class Change:
    """One open transaction on the state, made by `actor` at the time `at`. See `Installation.change`."""

    installation: "Installation"
    connection: Connection
    actor: str
    structure_id: str | None
    at: int

    @property
    def applied(self) -> Applied:
        """The structure as it stands in this transaction. Nobody else can revise or retire it meanwhile."""
        assert self.structure_id is not None
        return self.installation.structure(self.structure_id, self.connection)

    def audit(self, action: str, detail: str = "", structure_id: str | None = None) -> None:
        """Write an entry of the audit log, which is stored with the change or not at all.

        `action` is a noun and a verb, such as "evidence.add", and `detail` a sentence for people. `structure_id` says
        which structure the entry concerns, where the change itself names none.
        """
        audit.add(self.connection, self.at, self.actor, action, structure_id or self.structure_id, detail)


class Installation:
    """Safe to share between threads."""

    def __init__(self, directory: Path, settings: Settings | None = None) -> None:
        self.directory = Path(directory).absolute()
        self.settings = settings = settings or load_settings(self.directory)
        # Where people find the dashboard, for links. Without `public_url`, the web server puts its own here.
        self.address = (self.settings.public_url or "http://127.0.0.1:8000").rstrip("/")
        self.store = Store(self.directory, settings.journal_limit, settings.readings, settings.state)
        self.workers = self.worker_pool(idle_limit=2 * MINUTE)
        self.cluster = self.cluster_pool() if settings.workers else None
        # The bytes of messages that wait for this process. Ingest puts its own here, and the web server asks.
        self.ingest_backlog: Callable[[], int] = lambda: 0
        self._loaded: dict[str, tuple[int, Applied]] = {}

    @contextmanager
    def change(self, actor: str, structure_id: str | None = None) -> Iterator[Change]:
        """Open the transaction in which a use case checks the state, changes it and writes its audit entry.

        An error undoes all of it. Other writers wait, so do slow work before it, and open no other change inside.
        With `structure_id`, that structure must exist, and the change may touch its rows alone.
        """
        if structure_id is not None:
            # Parses a new revision now, while no other writer has to wait for that.
            self.structure(structure_id)
        with self.store.state.write(structure_id) as connection:
            yield Change(self, connection, actor, structure_id, now())

    def structure(self, structure_id: str, connection: Connection | None = None) -> Applied:
        """The structure as it stands now, whichever process has applied it, or as an open transaction sees it."""
        applied = self.find(structure_id) if connection is None else self._read(connection, structure_id)[1]
        if applied is None:
            advice = f"Store its file with `shm apply`, or check that {self.directory} is the right --data."
            raise not_found("structure", structure_id, self.structure_ids(), advice)
        return applied

    def find(self, structure_id: str) -> Applied | None:
        if not structure_id.isprintable():
            return None
        with self.store.state.read() as connection:
            generation, applied = self._read(connection, structure_id)
        # Remembered only here: what a change has read may still be rolled back.
        if generation is not None and applied:
            self._loaded[structure_id] = generation, applied
        return applied

    def _read(self, connection: Connection, structure_id: str) -> tuple[int | None, Applied | None]:
        known_generation, known = self._loaded.get(structure_id, (None, None))
        generation = structures.generation(connection, structure_id)
        if generation == known_generation:
            return generation, known
        if (present := structures.revision(connection, structure_id)) is None:
            return None, None
        if known and known.revision == present.revision:
            structure = known.structure
        else:
            structure = load_structure(present.text, f"revision {present.revision} of {structure_id}")
        series = structures.series_of(connection, structure_id)
        own = {name: series[name] for name in structure.sensors}
        retired = structures.retired_at(connection, structure_id) is not None
        applied = Applied(structure_id, present.revision, present.text, structure, own, present.applied_at, retired)
        return generation, applied

    def structure_ids(self) -> list[str]:
        with self.store.state.read() as connection:
            return list(structures.present_revisions(connection))

    def with_state(self, state: State) -> Self:
        """The same readings under another state, in which a change can be tried. It need not be closed."""
        other = copy.copy(self)
        other.store, other._loaded = copy.copy(self.store), {}
        other.store.state = state
        return other

    def worker_pool(self, idle_limit: int) -> WorkerPool:
        return WorkerPool(self.directory, self.settings.worker_processes, self.settings.time_limit, idle_limit)

    def cluster_pool(self) -> ClusterPool:
        return ClusterPool(self.directory / JOURNAL_FILE, self.settings)

    def close(self) -> None:
        self.workers.close()
        if self.cluster:
            self.cluster.close()
        self.store.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: type[BaseException] | BaseException | TracebackType | None) -> None:
        self.close()
