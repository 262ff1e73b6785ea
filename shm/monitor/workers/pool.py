"""Worker processes that start on demand and can be killed one by one."""

import contextlib
import os
import pickle
import signal
import subprocess
import sys
import threading
from collections.abc import Callable
from multiprocessing.connection import Pipe
from pathlib import Path
from typing import Any, TypeVar

from shm.monitor.errors import ServiceError
from shm.times import SECOND

Result = TypeVar("Result")

# Several workers share the cores already.
_ONE_THREAD = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")


class WorkerFailed(ServiceError):
    """The work passed its time limit, or its process died."""


def unpacked(answer: bytes) -> Any:
    """What a worker returned; what it raised is raised."""
    succeeded, outcome = pickle.loads(answer)
    if not succeeded:
        raise outcome
    return outcome


class WorkerPool:
    """Safe to share between threads. A worker that has had no work for `idle_limit` is ended, to free its memory."""

    def __init__(self, directory: Path, size: int, time_limit: int, idle_limit: int) -> None:
        self.size = size
        self._directory = directory
        self._time_limit = time_limit / SECOND
        self._idle_limit = idle_limit / SECOND
        self._places = threading.Semaphore(size)
        self._lock = threading.Lock()
        self._idle: list[_Worker] = []
        self._busy: set[_Worker] = set()
        self._closed = False

    def run(self, function: Callable[..., Result], *arguments: Any) -> Result:
        """Return `function(installation, *arguments)` from a worker, or raise what it raised."""
        return unpacked(self.run_packed(pickle.dumps((function, arguments, None))))

    def run_packed(self, call: bytes) -> bytes:
        """`call` holds the function, its arguments, and the settings, or None for those of the directory."""
        with self._places:
            worker = self._take()
            try:
                return worker.call(call, self._time_limit)
            except BaseException:
                worker.close()
                raise
            finally:
                self._put_back(worker)

    def close(self) -> None:
        with self._lock:
            self._closed = True
            idle, self._idle = self._idle, []
            for worker in self._busy:
                worker.kill()
        for worker in idle:
            worker.close()

    def _take(self) -> "_Worker":
        with self._lock:
            if self._closed:
                raise WorkerFailed("The service is stopping. Try again once it has started.")
            worker = None
            # The last used first, so that the others fall idle.
            while self._idle and worker is None:
                worker = self._idle.pop()
                worker.retirement.cancel()
                if not worker.alive:
                    worker.close()
                    worker = None
            worker = worker or _Worker(self._directory)
            self._busy.add(worker)
            return worker

    def _put_back(self, worker: "_Worker") -> None:
        with self._lock:
            self._busy.discard(worker)
            if self._closed or not worker.alive:
                worker.close()
                return
            self._idle.append(worker)
            worker.retirement = threading.Timer(self._idle_limit, self._retire, [worker])
            worker.retirement.daemon = True
            worker.retirement.start()

    def _retire(self, worker: "_Worker") -> None:
        with self._lock:
            if worker in self._idle:
                self._idle.remove(worker)
                worker.close()


class _Worker:
    retirement: threading.Timer

    def __init__(self, directory: Path) -> None:
        self._connection, theirs = Pipe()
        with theirs:
            # A session of its own keeps Ctrl-C away, and lets one signal end the solvers that it has started.
            self._process = subprocess.Popen(
                [sys.executable, "-P", "-m", "shm.monitor.workers.process", str(theirs.fileno()), str(directory)],
                stdin=subprocess.PIPE,
                stdout=subprocess.DEVNULL,
                pass_fds=[theirs.fileno()],
                start_new_session=True,
                env=_ONE_THREAD | dict(os.environ) | {"PYTHONPATH": os.pathsep.join(sys.path)},
            )

    @property
    def alive(self) -> bool:
        return self._process.poll() is None

    def call(self, call: bytes, seconds: float) -> bytes:
        try:
            self._connection.send_bytes(call)
            if self._connection.poll(seconds):
                return self._connection.recv_bytes()
        except (EOFError, OSError):
            self.kill()
            raise WorkerFailed(
                f"The worker process ended unexpectedly, with status {self._process.wait()}."
                " Check whether the machine has run out of memory."
            ) from None
        raise WorkerFailed(
            f"The work was stopped at its time limit of {seconds:g} s."
            " Simplify the model, or raise time_limit in the settings."
        )

    def kill(self) -> None:
        # Once it has been waited for, its number may be another process's.
        if self._process.returncode is None:
            with contextlib.suppress(ProcessLookupError, PermissionError):
                os.killpg(self._process.pid, signal.SIGKILL)

    def close(self) -> None:
        self.kill()
        self._process.wait()
        self._connection.close()
        if self._process.stdin:
            self._process.stdin.close()
