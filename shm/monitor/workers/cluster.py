"""Workers on other machines, through Dask distributed.

Dask cannot stop a task. So each of its workers hands the work to a local worker of ours, which can be killed.
Dask's scheduler and workers import this module, so it imports little.
"""

import contextlib
import hashlib
import logging
import os
import pickle
import tempfile
import threading
import time
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeVar

from shm.monitor.errors import ServiceError
from shm.monitor.workers.pool import WorkerFailed, WorkerPool, unpacked
from shm.times import MINUTE, SECOND

if TYPE_CHECKING:
    from shm.monitor.settings import Settings

Result = TypeVar("Result")

# In seconds.
_ANSWER = 10
_LOOK_EVERY = 1.0


class ClusterAway(ServiceError):
    """No work can be done just now, whatever it is."""


class ClusterPool:
    """As `WorkerPool`. It connects when it is first used, and again whenever the scheduler has been away."""

    def __init__(self, journal: Path, settings: "Settings") -> None:
        on_servers, digest = bool(settings.readings and settings.state), hashlib.sha256(pickle.dumps(settings))
        self._origin = _Origin(journal, on_servers, settings.time_limit, digest.hexdigest())
        self._settings = settings
        self._name = f"The Dask scheduler at {settings.workers}"
        self._lock = threading.Lock()
        self._client: Any = None
        self._checked_at = 0.0
        self._closed = False
        self.size = settings.worker_processes

    def check(self) -> None:
        """Raise unless the cluster has a worker. `size` follows the number of its threads."""
        with self._lock:
            client = self._connected()
            try:
                threads = sum(client.nthreads(callback_timeout=_ANSWER).values())
            except (OSError, RuntimeError, AttributeError):
                self._disconnect()
                raise self._unreachable() from None
            if not threads:
                raise ClusterAway(f"{self._name} has no worker. Start one: dask worker {self._settings.workers}")
            self.size, self._checked_at = threads, time.monotonic()

    def run(self, function: Callable[..., Result], *arguments: Any) -> Result:
        client, call = self._working(), pickle.dumps((function, arguments, self._settings))
        try:
            future = client.submit(_run_here, self._origin, call, pure=False)
        except Exception:
            raise self._unreachable() from None
        try:
            return unpacked(self._awaited(client, future))
        finally:
            future.release()

    def close(self) -> None:
        self._closed = True
        with self._lock:
            self._disconnect()

    def _awaited(self, client: Any, future: Any) -> bytes:
        """Dask itself gives the task of a worker that dies to another."""
        from distributed import KilledWorker

        # The worker keeps the time limit; this is for a worker that stands still. The task may have had to queue.
        deadline = time.monotonic() + (3 * self._settings.time_limit + MINUTE) / SECOND
        while time.monotonic() < deadline:
            try:
                return future.result(_LOOK_EVERY)
            except TimeoutError:
                if self._working() is not client:
                    raise self._unreachable() from None
            except KilledWorker:
                raise WorkerFailed("Each Dask worker that took this work died. Check their memory.") from None
            except ImportError:
                raise ClusterAway("A Dask worker lacks bridge-shm. Install the same version there.") from None
            except Exception:
                raise self._unreachable() from None
        raise WorkerFailed("The Dask worker gave no answer. Look at its log.")

    def _working(self) -> Any:
        if self._closed or self._client is None or time.monotonic() - self._checked_at > _LOOK_EVERY:
            self.check()
        return self._client

    def _connected(self) -> Any:
        if self._closed:
            raise ClusterAway("The service is stopping. Try again once it has started.")
        if self._client is not None and self._client.status != "running":
            self._disconnect()
        if self._client is None:
            try:
                from distributed import Client
            except ImportError:
                raise ClusterAway("The setting workers needs Dask. In the project: pip install '.[cluster]'") from None
            # What goes wrong is told here, once.
            logging.getLogger("distributed").setLevel(logging.CRITICAL)
            try:
                self._client = Client(self._settings.workers, timeout=3, set_as_default=False)  # type: ignore[no-untyped-call]
            except OSError:
                raise self._unreachable() from None
            except (TypeError, RuntimeError) as error:
                raise ClusterAway(f"{self._name} cannot be used: {error}") from None
        return self._client

    def _disconnect(self) -> None:
        client, self._client = self._client, None
        if client is not None:
            with contextlib.suppress(OSError, RuntimeError):
                client.close(timeout=2)

    def _unreachable(self) -> ClusterAway:
        return ClusterAway(f"{self._name} does not answer. Check that it runs there.")


@dataclass(frozen=True)
class _Origin:
    """The installation that a task is for."""

    journal: Path
    on_servers: bool
    time_limit: int
    # Workers that started under other settings are not used again.
    settings_digest: str


_pools: dict[_Origin, WorkerPool] = {}
_scratch: list[tempfile.TemporaryDirectory[str]] = []
_lock = threading.Lock()


def _run_here(origin: _Origin, call: bytes) -> bytes:
    """Runs in a Dask worker, which passes the call and its answer on unread."""
    try:
        with _lock:
            if origin not in _pools:
                # Dask bounds how many run at once.
                _pools[origin] = WorkerPool(_place(origin), 1_000, origin.time_limit, 15 * MINUTE)
        return _pools[origin].run_packed(call)
    except ServiceError as error:
        return pickle.dumps((False, error))


def _place(origin: _Origin) -> Path:
    """The scheduler's data directory. Where all data is on servers, any will do that holds the solvers' files."""
    if os.access(origin.journal, os.W_OK):
        return origin.journal.parent
    if not origin.on_servers:
        raise ClusterAway(
            f"A Dask worker cannot use {origin.journal.parent}. Workers on other machines need InfluxDB and PostgreSQL."
        )
    if own := os.environ.get("SHM_DATA"):
        return Path(own).absolute()
    _scratch.append(tempfile.TemporaryDirectory(prefix="shm-worker-"))
    return Path(_scratch[-1].name)
