"""Workers on other machines, through Dask distributed.

Dask cannot stop a task. So each of its workers hands the work to a local worker of ours, which can be killed.
"""

import contextlib
import logging
import os
import pickle
import tempfile
import threading
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar

from shm.monitor.errors import ServiceError
from shm.monitor.settings import Settings
from shm.monitor.workers.pool import WorkerFailed, WorkerPool
from shm.store.belonging import JOURNAL_FILE
from shm.times import MINUTE, SECOND

Result = TypeVar("Result")

# In seconds.
_ANSWER = 10
_LOOK_EVERY = 1.0


class ClusterAway(ServiceError):
    """No work can be done just now, whatever it is."""


class ClusterPool:
    """As `WorkerPool`. It connects when it is first used, and again whenever the scheduler has been away."""

    def __init__(self, directory: Path, settings: Settings) -> None:
        self._directory = directory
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
        client = self._working()
        # As bytes, so that only a worker has to understand it.
        call = pickle.dumps((self._directory, self._settings, function, arguments))
        try:
            future = client.submit(_run_here, call, pure=False)
        except Exception:
            raise self._unreachable() from None
        try:
            succeeded, outcome = pickle.loads(self._awaited(client, future))
        finally:
            future.release()
        if not succeeded:
            raise outcome
        return outcome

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
                raise ClusterAway("The setting workers needs Dask. Run: pip install 'bridge-shm[cluster]'") from None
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


_pools: dict[Path, WorkerPool] = {}
_scratch: dict[Path, tempfile.TemporaryDirectory[str]] = {}
_lock = threading.Lock()


def _run_here(call: bytes) -> bytes:
    """Runs in a Dask worker."""
    directory, settings, function, arguments = pickle.loads(call)
    try:
        return pickle.dumps((True, _local_pool(directory, settings).run(function, *arguments)))
    except Exception as error:
        return pickle.dumps((False, error))


def _local_pool(directory: Path, settings: Settings) -> WorkerPool:
    with _lock:
        pool = _pools.get(directory)
        if pool is None or pool.settings != settings:
            # Dask bounds how many run at once. A pool that is replaced ends its workers as they fall idle.
            place = _place(directory, settings)
            pool = _pools[directory] = WorkerPool(place, 1_000, settings.time_limit, 15 * MINUTE, settings)
        return pool


def _place(directory: Path, settings: Settings) -> Path:
    """The scheduler's data directory. Where all data is on servers, any will do that holds the solvers' files."""
    if os.access(directory / JOURNAL_FILE, os.W_OK):
        return directory
    if not (settings.readings and settings.state):
        raise ClusterAway(
            f"A Dask worker cannot use {directory}. Workers on other machines need InfluxDB and PostgreSQL."
        )
    if own := os.environ.get("SHM_DATA"):
        return Path(own).absolute()
    if directory not in _scratch:
        _scratch[directory] = tempfile.TemporaryDirectory(prefix="shm-worker-")
    return Path(_scratch[directory].name)
