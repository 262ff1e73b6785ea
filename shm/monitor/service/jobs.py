"""Jobs that repeat, on APScheduler, each timed and watched for failing and for standing still."""

import logging
import threading
import time
from collections.abc import Callable
from dataclasses import dataclass
from datetime import UTC, datetime

from apscheduler.executors.pool import ThreadPoolExecutor
from apscheduler.schedulers.background import BackgroundScheduler
from apscheduler.triggers.interval import IntervalTrigger
from prometheus_client import Histogram

from shm.monitor.service.troubles import STORE, Troubles

CLOCK = "clock"

# In seconds.
_STALLED_AFTER = 120.0
_CLOCK_CHECK = 1.0
# A time service corrects less than this now and then.
_CLOCK_FAULT = 10.0


@dataclass
class _Job:
    part: str | None
    patience: float
    ended_at: float


class _Every(IntervalTrigger):  # type: ignore[misc]
    """APScheduler's own lists each missed turn, which takes hours once a clock is set from 1970 to today."""

    def get_next_fire_time(self, previous_fire_time: datetime | None, now: datetime) -> datetime:
        return datetime.fromtimestamp(now.timestamp() + self.interval_length, UTC)


class Jobs:
    def __init__(self, troubles: Troubles) -> None:
        self._troubles = troubles
        # It warns whenever a job is still busy at its next turn, which is in order here.
        logging.getLogger("apscheduler").setLevel(logging.ERROR)
        self._scheduler = BackgroundScheduler(
            timezone=UTC, job_defaults={"misfire_grace_time": None, "coalesce": True, "max_instances": 1}
        )
        self._jobs: dict[str, _Job] = {}
        self._stopping = threading.Event()
        # What the clock showed before it was set back, until it shows that again.
        self._set_back_from: float | None = None
        self.on_clock_set_back: Callable[[], None] = lambda: None
        self.seconds = Histogram(
            "shm_job_seconds",
            "How long the service's jobs take.",
            ["job"],
            buckets=(0.01, 0.1, 0.5, 1, 5, 10, 60, 600),
            registry=None,
        )

    def problem(self, part: str) -> str | None:
        own = (name for name, job in self._jobs.items() if job.part == part)
        return next(filter(None, (self._stalled(name) or self._troubles.of(name) for name in own)), None)

    def add(
        self, name: str, work: Callable[[], object], seconds: float, part: str | None, patience: float = _STALLED_AFTER
    ) -> None:
        """Any job that fails raises an alert, and makes its `part` of the service unhealthy."""
        job = self._jobs[name] = _Job(part, seconds + patience, time.monotonic())
        if part == STORE:
            self._troubles.expect_word_on_the_stores(name)

        def run() -> None:
            with self._troubles.watching(name), self.seconds.labels(name).time():
                work()
            job.ended_at = time.monotonic()

        self._scheduler.add_job(run, _Every(seconds=seconds, timezone=UTC), id=name, next_run_time=datetime.now(UTC))

    def start(self) -> None:
        # A thread for each job, so that none waits for another.
        self._scheduler.add_executor(ThreadPoolExecutor(len(self._jobs)))
        self._scheduler.start()
        threading.Thread(target=self._oversee, name="clock", daemon=True).start()

    def is_stopping(self) -> bool:
        """For a long job, which `stop` waits for."""
        return self._stopping.is_set()

    def stop(self) -> None:
        self._stopping.set()
        if self._scheduler.running:
            self._scheduler.shutdown()

    def _stalled(self, name: str) -> str | None:
        job = self._jobs[name]
        if time.monotonic() - job.ended_at > job.patience:
            return (
                f"The job '{name}' has stood still for minutes. Check the disk and the stores, or restart the service."
            )
        return None

    def _oversee(self) -> None:
        offset = time.time() - time.monotonic()
        while not self._stopping.wait(_CLOCK_CHECK):
            before, offset = offset, time.time() - time.monotonic()
            if offset < before - _CLOCK_CHECK:
                self._follow_clock(before - offset)
            if self._set_back_from is None or time.time() >= self._set_back_from:
                self._set_back_from = None
                self._troubles.note(CLOCK, None)
            for name in self._jobs:
                if problem := self._stalled(name):
                    self._troubles.note(name, problem)

    def _follow_clock(self, seconds_back: float) -> None:
        """APScheduler plans by the wall clock: set back an hour, it would run nothing for an hour."""
        for name in self._jobs:
            self._scheduler.modify_job(name, next_run_time=datetime.now(UTC))
        if seconds_back > _CLOCK_FAULT:
            self.on_clock_set_back()
            self._set_back_from = max(self._set_back_from or 0, time.time() + seconds_back)
            self._troubles.note(
                CLOCK,
                f"This machine's clock was set back by {seconds_back:,.0f} s. Until it has caught up, values without a"
                " time land among older ones, and silence and escalation may be late. Readings more than a day ahead"
                " of it are rejected. Check its time service; if the new time is right, restart the service.",
            )
