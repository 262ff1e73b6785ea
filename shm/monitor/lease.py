"""One process for each kind of work on each structure: the service, or a command while no service runs."""

import contextlib
import fcntl
import os
import socket
import threading
import time
import uuid
from collections.abc import Callable, Collection
from pathlib import Path
from types import TracebackType
from typing import Self

import sqlalchemy as sa
from filelock import FileLock

from shm.monitor.installation import Installation
from shm.store import StoreError
from shm.store.tables import leases
from shm.store.tables.leases import Holder
from shm.times import SECOND

ASSESSING = "assessing"
ALERTING = "alerting"
DELIVERY = "delivery"

_RENEWALS_PER_TIMEOUT = 6


class LeaseLost(Exception):
    """Another process has taken over, and does this work."""


def alerting(installation: Installation) -> str:
    """A journal can be followed only where it lies, so each has its own leases."""
    return f"{ALERTING} {installation.store.journal.id}"


class LeaseHolder:
    """Holds leases for one kind of work until it is closed, dies, or has been silent for `lease_timeout`.

    It keeps a lock on a file in the data directory, which the operating system frees however the process ends. So the
    death of a holder that shares the directory is known at once. `on_death` hears of each service whose leases it takes
    over. A `lasting` holder is a service; the others give their leases back as soon as their work is done.
    """

    def __init__(
        self,
        installation: Installation,
        work: str,
        who: str,
        on_death: Callable[[Holder], None] | None = None,
        *,
        lasting: bool = False,
    ) -> None:
        self._store = installation.store
        self._timeout = installation.settings.lease_timeout
        self._work = work
        self._on_death = on_death
        self._lasting = lasting
        self._id = uuid.uuid4().hex
        self._description = f"{who}, process {os.getpid()} on {socket.gethostname()}"
        self._held: frozenset[str] = frozenset()
        self._suspected_since: dict[Holder, float] = {}
        self._changing = threading.Lock()
        self._closed = threading.Event()
        self._lock = FileLock(self._lock_file(self._id), thread_local=False)
        self._renewer = threading.Thread(target=self._renew, name="lease", daemon=True)

    @property
    def held(self) -> frozenset[str]:
        return self._held

    def acquire(self, structures: Collection[str]) -> bool:
        """Take the leases that are free, and return whether all are held now."""
        if not (wanted := set(structures) - self._held):
            return True
        with self._store.state.read() as connection:
            free, dead = self._free(connection, wanted)
        if free:
            with self._changing:
                dead = self._take(free)
            for holder in dead:
                # A process that dies leaves its lock file. Without one, the leases came out of a backup.
                died = holder.journal != self._store.journal.id or self._lock_file(holder.id).exists()
                self._lock_file(holder.id).unlink(missing_ok=True)
                if died and holder.is_service and self._on_death:
                    self._on_death(holder)
        return wanted <= self._held

    def still_holds(self, connection: sa.Connection, structure: str) -> bool:
        """For the transaction that stores the work: a process that stood still may have been replaced."""
        holder = leases.holders_of(connection, self._work, structure).get(structure)
        return holder is not None and holder.id == self._id

    def close(self) -> None:
        self._closed.set()
        if self._lock.is_locked:
            self._renewer.join()
            # Otherwise they lapse.
            with contextlib.suppress(StoreError), self._store.state.write() as connection:
                leases.release_all(connection, self._id)
            self._lock.release()
            self._lock_file(self._id).unlink(missing_ok=True)
        self._held = frozenset()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: type[BaseException] | BaseException | TracebackType | None) -> None:
        self.close()

    def _take(self, wanted: set[str]) -> set[Holder]:
        state = self._store.state
        if not self._lock.is_locked:
            self._lock.acquire()
            self._renewer.start()
        with state.write() as connection:
            free, dead = self._free(connection, wanted)
            for holder in dead:
                leases.release_all(connection, holder.id)
            at, kept = state.clock(connection), self._held
            if not leases.renew(connection, self._id, at):
                own = Holder(self._id, self._description, self._store.journal.id, self._lasting, at)
                leases.enrol(connection, own)
                kept = frozenset()
            # The answer to an earlier commit may have been lost.
            if new := free - leases.holders_of(connection, self._work).keys():
                leases.grant(connection, self._work, new, self._id)
        self._held = kept | free
        return dead

    def _free(self, connection: sa.Connection, wanted: set[str]) -> tuple[set[str], set[Holder]]:
        present = leases.holders_of(connection, self._work, next(iter(wanted)) if len(wanted) == 1 else None)
        others = {name: present[name] for name in wanted & present.keys() if present[name].id != self._id}
        at = self._store.state.clock(connection)
        silent = {one for one in set(others.values()) if abs(at - one.seen_at) > self._timeout}
        self._suspected_since = {one: self._suspected_since.get(one, time.monotonic()) for one in silent}
        dead = {one for one in set(others.values()) if self._is_dead(one)}
        return {name for name in wanted if name not in others or others[name] in dead}, dead

    def _is_dead(self, holder: Holder) -> bool:
        # All look silent after the store was away or the clock has jumped, so they get the time to speak.
        suspected_for = time.monotonic() - self._suspected_since.get(holder, time.monotonic())
        if suspected_for * SECOND > 2 * self._timeout / _RENEWALS_PER_TIMEOUT:
            return True
        if holder.journal != self._store.journal.id:
            return False
        # Not by FileLock, which would create or remove the file.
        try:
            with self._lock_file(holder.id).open() as file:
                fcntl.flock(file, fcntl.LOCK_SH | fcntl.LOCK_NB)
        except BlockingIOError:
            return False
        except FileNotFoundError:
            pass
        return True

    def _lock_file(self, holder: str) -> Path:
        return self._store.directory / "locks" / f"{holder}.lock"

    def _renew(self) -> None:
        state = self._store.state
        while not self._closed.wait(self._timeout / _RENEWALS_PER_TIMEOUT / SECOND):
            # A store that is away is reported by the work that needs it.
            with contextlib.suppress(StoreError), self._changing, state.write(self._id) as connection:
                if not leases.renew(connection, self._id, state.clock(connection)):
                    self._held = frozenset()
