"""One writer for each structure: the service, or a command while no service runs."""

import contextlib
import os
import socket
import threading
import uuid
from pathlib import Path
from types import TracebackType
from typing import Self

from filelock import FileLock, Timeout

from shm.store import Store, StoreError
from shm.store.tables import leases
from shm.store.tables.leases import Holder
from shm.times import SECOND, now

RENEW_EVERY = 10 * SECOND
SILENT_AFTER = 120 * SECOND


class LeaseHolder:
    """Holds leases until it is closed or its process dies.

    It keeps a lock on a file in the data directory, which the operating system frees however the process ends. So a
    local holder is known to be alive or dead at once; any other counts as dead once it has been silent for long.
    """

    def __init__(self, store: Store, role: str) -> None:
        self._store = store
        self._id = uuid.uuid4().hex
        self._description = f"{role}, process {os.getpid()} on {socket.gethostname()}"
        self._held: frozenset[str] = frozenset()
        self._closed = threading.Event()
        self._lock = FileLock(self._lock_file(self._id), thread_local=False)
        self._renewer = threading.Thread(target=self._renew, name="lease", daemon=True)

    @property
    def held(self) -> frozenset[str]:
        return self._held

    def acquire(self, structure: str) -> Holder | None:
        """Take the lease and return None, or return the living holder that has it."""
        if structure in self._held:
            return None
        with self._store.state.read() as connection:
            other = leases.holder_of(connection, structure)
        if other and self._alive(other):
            return other
        with self._store.state.write() as connection:
            if other := leases.holder_of(connection, structure):
                if self._alive(other):
                    return other
                leases.release_all(connection, other.id)
            if not self._lock.is_locked:
                self._lock.acquire()
                self._renewer.start()
            leases.grant(connection, structure, Holder(self._id, self._description, now()))
        if other:
            self._lock_file(other.id).unlink(missing_ok=True)
        self._held |= {structure}
        return None

    def close(self) -> None:
        self._closed.set()
        if self._lock.is_locked:
            self._renewer.join()
            try:
                with self._store.state.write() as connection:
                    leases.release_all(connection, self._id)
            finally:
                self._lock.release()
            self._lock_file(self._id).unlink(missing_ok=True)
        self._held = frozenset()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: type[BaseException] | BaseException | TracebackType | None) -> None:
        self.close()

    def _lock_file(self, holder: str) -> Path:
        return self._store.directory / "locks" / f"{holder}.lock"

    def _alive(self, holder: Holder) -> bool:
        path = self._lock_file(holder.id)
        if not path.exists() and not holder.description.endswith(f" on {socket.gethostname()}"):
            return now() - holder.seen_at < SILENT_AFTER
        try:
            with FileLock(path, blocking=False):
                return False
        except Timeout:
            return True

    def _renew(self) -> None:
        while not self._closed.wait(RENEW_EVERY / SECOND):
            # A store that is away is reported by the work that needs it.
            with contextlib.suppress(StoreError), self._store.state.write() as connection:
                leases.renew(connection, Holder(self._id, self._description, now()))
