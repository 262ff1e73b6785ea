"""A data directory in use: its settings, its store and the structures that are applied in it."""

import copy
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from pathlib import Path
from types import TracebackType
from typing import Self

from shm.monitor.errors import not_found
from shm.monitor.settings import Settings, load_settings
from shm.monitor.workers import ClusterPool, WorkerPool
from shm.store import Series, Store
from shm.store.belonging import JOURNAL_FILE
from shm.store.state import State
from shm.store.tables import structures
from shm.structure import Structure, load_structure
from shm.times import MINUTE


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

    def structure(self, structure_id: str) -> Applied:
        """As it stands now, whichever process has applied it."""
        applied = self.find(structure_id)
        if applied is None:
            advice = f"Store its file with `shm apply`, or check that {self.directory} is the right --data."
            raise not_found("structure", structure_id, self.structure_ids(), advice)
        return applied

    def find(self, structure_id: str) -> Applied | None:
        if not structure_id.isprintable():
            return None
        known_generation, known = self._loaded.get(structure_id, (None, None))
        with self.store.state.read() as connection:
            generation = structures.generation(connection, structure_id)
            if generation == known_generation:
                return known
            present = structures.revision(connection, structure_id)
            series = structures.series_of(connection, structure_id)
            retired = structures.retired_at(connection, structure_id) is not None
        if generation is None or present is None:
            return None
        if known and known.revision == present.revision:
            structure = known.structure
        else:
            structure = load_structure(present.text, f"revision {present.revision} of {structure_id}")
        own = {name: series[name] for name in structure.sensors}
        applied = Applied(structure_id, present.revision, present.text, structure, own, present.applied_at, retired)
        self._loaded[structure_id] = generation, applied
        return applied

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
