"""What every process does for its data directory: empty the journal into the stores, and watch these and the disk."""

import logging
import shutil
import time
from collections.abc import Callable
from contextlib import suppress

from shm.monitor.alerting import Watcher
from shm.monitor.installation import Installation
from shm.monitor.lease import LeaseHolder, alerting
from shm.monitor.service.jobs import Jobs
from shm.monitor.service.troubles import STORE
from shm.monitor.work import catch_up
from shm.store import StoreError
from shm.store.errors import StoreAway
from shm.store.tables.leases import Holder

log = logging.getLogger(__name__)

LEAST_FREE_BYTES = 256 * 2**20
_EVERY = 2.0
_SECONDS_PER_TURN = 10.0


class Storing:
    """`ingested` gives the structures whose alerts this process keeps up anyway; None stands for all."""

    def __init__(
        self,
        installation: Installation,
        jobs: Jobs,
        ingested: Callable[[], frozenset[str]] | None,
        on_death: Callable[[Holder], None],
    ) -> None:
        self._installation, self._store, self._jobs, self._ingested = installation, installation.store, jobs, ingested
        self._on_death = on_death
        self._watcher = Watcher(installation)

    def plan(self) -> None:
        self._jobs.add("journal", self._empty_journal, _EVERY, STORE)
        self._jobs.add("readings store", self._store.readings.check, 1, STORE)
        self._jobs.add("disk", self._check_disk, 5, None)
        if self._ingested:
            self._jobs.add("posted readings", self._follow_others, 0.25, STORE, patience=3600)

    def leave(self) -> None:
        """One of several processes may never start again, and no other may see its journal."""
        if self._ingested is None:
            return
        with suppress(StoreError):
            self._follow_others()
        if waiting := sum(at.appended - at.stored for at in self._store.journal.waiting().values()):
            log.warning(
                "Batches of readings that are only in %s: %d. Keep that directory; `shm serve` on it stores them.",
                self._installation.directory,
                waiting,
            )

    def _empty_journal(self) -> None:
        """After a long turn more is waiting, so one more follows without a pause."""
        started = time.monotonic()
        self._turn()
        if _EVERY / 2 < time.monotonic() - started < _SECONDS_PER_TURN:
            self._turn()

    def _turn(self) -> None:
        """A slice for each structure in turn, so that a backlog holds up neither the others nor a stop."""
        waiting = self._store.journal.waiting()
        names = [name for name in waiting if self._ingested is None or name in self._ingested()]
        failure, deadline = None, time.monotonic() + _SECONDS_PER_TURN
        while names and not self._jobs.is_stopping():
            name = names.pop(0)
            try:
                if self._store.store_slice(name) < waiting[name].appended and time.monotonic() < deadline:
                    names.append(name)
                self._store.mark_journalled(name)
            except StoreAway:
                raise
            except Exception as error:
                # The other structures' readings are stored all the same.
                failure = error
        self._store.trim_journal()
        if failure:
            raise failure

    def _follow_others(self) -> None:
        """Readings that came over HTTP, or that a command left behind, where no ingest process follows them."""
        assert self._ingested
        if not (names := self._store.journal.waiting().keys() - self._ingested()):
            return
        with LeaseHolder(self._installation, alerting(self._installation), "the service", self._on_death) as holder:
            holder.acquire(names)
            own = holder.held
            for name in own:
                catch_up(self._watcher, self._installation, name, flush=False)
        for name in own:
            self._store.store_slice(name)
            self._store.mark_journalled(name)
        if own:
            self._store.trim_journal()

    def _check_disk(self) -> None:
        if shutil.disk_usage(self._installation.directory).free < LEAST_FREE_BYTES:
            raise StoreError(
                f"Less than {LEAST_FREE_BYTES >> 20} MiB are free for {self._installation.directory}."
                " Make room: on a full disk, no readings are accepted."
            )
