"""Jobs that repeat, on APScheduler, each watched for failing and for standing still."""

import logging
import threading
import time
from collections.abc import Callable
from datetime import UTC, datetime

from apscheduler.executors.pool import ThreadPoolExecutor
from apscheduler.schedulers.background import BackgroundScheduler

from shm.monitor.service.troubles import Troubles

# In seconds.
_STALLED_AFTER = 600.0
_CLOCK_CHECK = 1.0


class Jobs:
    def __init__(self, troubles: Troubles) -> None:
        self._troubles = troubles
        # It warns whenever a job is still busy at its next turn, which is in order here.
        logging.getLogger("apscheduler").setLevel(logging.ERROR)
        self._scheduler = BackgroundScheduler(
            timezone=UTC, job_defaults={"misfire_grace_time": None, "coalesce": True, "max_instances": 1}
        )
        self._deadlines: dict[str, float] = {}
        self._vital: list[str] = []
        self._names: list[str] = []
        self._stopping = threading.Event()

    @property
    def problem(self) -> str | None:
        for name in self._vital:
            if time.monotonic() > self._deadlines[name]:
                return f"The job '{name}' has stood still for minutes. Restart the service."
            if problem := self._troubles.of(name):
                return problem
        return None

    def add(self, name: str, work: Callable[[], object], seconds: float, *, vital: bool = True) -> None:
        """Any job that fails raises an alert; a vital one also makes the service unhealthy."""

        def run() -> None:
            with self._troubles.watching(name):
                work()
            self._deadlines[name] = time.monotonic() + seconds + _STALLED_AFTER

        self._deadlines[name] = time.monotonic() + seconds + _STALLED_AFTER
        self._names.append(name)
        if vital:
            self._vital.append(name)
        self._scheduler.add_job(run, "interval", seconds=seconds, id=name, next_run_time=datetime.now(UTC))

    def start(self) -> None:
        # A thread for each job, so that none waits for another.
        self._scheduler.add_executor(ThreadPoolExecutor(len(self._names)))
        self._scheduler.start()
        threading.Thread(target=self._follow_clock, name="clock", daemon=True).start()

    def is_stopping(self) -> bool:
        """For a long job, which `stop` waits for."""
        return self._stopping.is_set()

    def stop(self) -> None:
        self._stopping.set()
        if self._scheduler.running:
            self._scheduler.shutdown()

    def _follow_clock(self) -> None:
        """APScheduler plans by the wall clock: set back an hour, it would run nothing for an hour."""
        offset = time.time() - time.monotonic()
        while not self._stopping.wait(_CLOCK_CHECK):
            before, offset = offset, time.time() - time.monotonic()
            if offset < before - _CLOCK_CHECK:
                for name in self._names:
                    self._scheduler.modify_job(name, next_run_time=datetime.now(UTC))
