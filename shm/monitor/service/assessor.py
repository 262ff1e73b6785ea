"""The slow path: which structure is assessed next, in a worker, and what is stored when that fails."""

import threading
import time
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from functools import partial

from alerts import courier
from shm.errors import describe
from shm.monitor import assessing, retention
from shm.monitor.installation import Installation
from shm.monitor.lease import LeaseHolder, LeaseLost
from shm.monitor.service.jobs import Jobs
from shm.monitor.service.roles import Role, Share
from shm.monitor.service.troubles import Troubles
from shm.monitor.work import ASSESS, SUMMARISE
from shm.monitor.workers import ClusterAway, ClusterPool, WorkerFailed
from shm.store.errors import StoreAway
from shm.store.tables import assessments, requests, structures
from shm.store.tables.requests import Request
from shm.times import DAY, HOUR, MINUTE, SECOND, now

SOURCE = "assessment"

_FIRST_RETRY = 15 * SECOND
# While a store or the cluster is away. Only after long does that make every beta unknown, with an alert for each.
_RETRY_AFTER_OUTAGE = 3 * SECOND
_LONG_OUTAGE = HOUR
# A structure whose assessment keeps failing gets at most about this part of one worker's time.
_SHARE_OF_RETRIES = 0.1


@dataclass(frozen=True)
class _Next:
    """When a structure is due, unless its revision changes first."""

    revision: int
    at: int


class Assessor:
    """Never runs two jobs of one structure at once. What someone waits for goes before what is only due."""

    def __init__(self, installation: Installation, share: Share, leases: LeaseHolder, troubles: Troubles) -> None:
        self._installation = installation
        self._state = installation.store.state
        self._every = installation.settings.assess_every
        self._share = share
        self._leases = leases
        self._troubles = troubles
        self._pool = (
            installation.cluster_pool()
            if installation.settings.workers
            else installation.worker_pool(idle_limit=15 * MINUTE)
        )
        self._threads: list[threading.Thread] = []
        self._cluster_size = 0
        self._killed: set[str] = set()
        self._put_off_since: dict[str, float] = {}
        self._expired_on: dict[str, int] = {}

        self._changed = threading.Condition()  # Guards all that follows.
        self._next: dict[str, _Next] = {}
        self._due: dict[str, int] = {}
        self._asked: dict[int, Request] = {}
        self._started: set[int] = set()
        self._running: set[str] = set()
        self._stopping = False

    def health(self) -> dict[str, str | None]:
        """One structure's trouble does not make the service unready, as long as others are assessed."""
        with self._changed:
            useless = bool(self._next) and self._killed >= self._next.keys()
        return {"scheduler": "No assessment comes to its end. See the alerts." if useless else None}

    def plan(self, jobs: Jobs) -> None:
        self._seconds = jobs.seconds.labels(SOURCE)
        jobs.add("schedule", self._queue_due, 0.5, Role.SCHEDULER)
        jobs.add("requests", self._queue_requests, 0.1, Role.SCHEDULER)
        if isinstance(pool := self._pool, ClusterPool):
            jobs.add("workers", partial(self._check_cluster, pool), 1, Role.SCHEDULER)

    def start(self) -> None:
        """A thread for each place in the pool, which may grow."""
        while len(self._threads) < self._pool.size:
            self._threads.append(threading.Thread(target=self._work, name="assessor", daemon=True))
            self._threads[-1].start()

    def stop(self) -> None:
        """Work in hand is dropped: it is found due again at the next start."""
        with self._changed:
            self._stopping = True
            self._changed.notify_all()
        self._pool.close()
        for thread in self._threads:
            thread.join()

    def _check_cluster(self, pool: ClusterPool) -> None:
        before, self._cluster_size = self._cluster_size, 0
        # A standby leaves the alerts to the one that works.
        if self._leases.held:
            pool.check()
            self._cluster_size = pool.size
            if pool.size < before:
                event = f"The Dask cluster has lost a worker, and goes on with {pool.size} of {before} threads."
                self._troubles.happened("lost worker", event)

    def _queue_due(self) -> None:
        """What is due follows from the stored assessments, so a service that was stopped catches up."""
        self.start()
        self._leases.acquire([one for one in self._installation.structure_ids() if one in self._share])
        with self._state.read() as connection:
            revisions = structures.in_service(connection)
            held = self._leases.held & revisions.keys()
            latest = {one: assessments.history(connection, one, limit=1) for one in held if one not in self._next}
        with self._changed:
            for structure_id in self._next.keys() - held:
                del self._next[structure_id]
                self._due.pop(structure_id, None)
            for structure_id, found in latest.items():
                planned = _Next(found[0].revision, found[0].assessed_at + self._every) if found else _Next(0, 0)
                self._next.setdefault(structure_id, planned)
            at = now()
            for structure_id in sorted(held - self._running, key=lambda one: self._next[one].at):
                planned = self._next[structure_id]
                # Further off than one interval: the clock has been set back.
                if planned.revision != revisions[structure_id] or not at < planned.at <= at + self._every:
                    self._due[structure_id] = revisions[structure_id]
            self._changed.notify_all()

    def _queue_requests(self) -> None:
        with self._state.read() as connection:
            asked = requests.unfinished(connection)
        with self._changed:
            self._started &= {request.id for request in asked}
            self._asked = {
                request.id: request
                for request in asked
                if request.kind in (ASSESS, SUMMARISE)
                and request.structure in self._leases.held
                and request.id not in self._started
            }
            if self._asked:
                self._changed.notify_all()

    def _work(self) -> None:
        while job := self._take():
            structure_id, run = job
            try:
                with self._troubles.watching("results"), suppress(LeaseLost):
                    run()
                courier.wake()
                self._expire(structure_id)
            finally:
                with self._changed:
                    self._running.discard(structure_id)
                    self._changed.notify_all()

    def _take(self) -> tuple[str, Callable[[], None]] | None:
        with self._changed:
            while not self._stopping:
                if request := next((one for one in self._asked.values() if one.structure not in self._running), None):
                    self._running.add(request.structure)
                    self._started.add(self._asked.pop(request.id).id)
                    return request.structure, partial(self._answer, request)
                if name := next((one for one in self._due if one not in self._running), None):
                    self._running.add(name)
                    revision = self._due.pop(name)
                    return name, partial(self._assess_due, name, revision)
                self._changed.wait()
            return None

    def _assess_due(self, structure_id: str, revision: int) -> None:
        started = time.monotonic()
        try:
            self._assess(structure_id)
        except LeaseLost:
            raise
        except (StoreAway, ClusterAway) as error:
            if not self._stopping:
                self._put_off(structure_id, revision, error)
        except Exception as error:
            if self._stopping:
                return
            spent = round((time.monotonic() - started) * SECOND)
            pause = min(self._every, _FIRST_RETRY + round(spent / _SHARE_OF_RETRIES))
            self._plan(structure_id, _Next(revision, now() + pause))
            self._put_off_since.pop(structure_id, None)
            if isinstance(error, WorkerFailed):
                self._killed.add(structure_id)
            self._troubles.note_error(SOURCE, error, structure_id)
            self._record_failure(structure_id, describe(error))

    def _put_off(self, structure_id: str, revision: int, error: Exception) -> None:
        self._plan(structure_id, _Next(revision, now() + min(self._every, _RETRY_AFTER_OUTAGE)))
        if (time.monotonic() - self._put_off_since.setdefault(structure_id, time.monotonic())) * SECOND > _LONG_OUTAGE:
            self._record_failure(structure_id, str(error))
        with self._changed:
            self._changed.wait_for(lambda: self._stopping or self._asked, 1)
        # What the job `workers` finds too needs no second alert.
        if not self._troubles.of("workers"):
            raise error

    def _expire(self, structure_id: str) -> None:
        """Apply `keep_readings` once a day, after a job of a structure in service, whether or not that succeeded."""
        scheduled = structure_id in self._next and structure_id in self._leases.held
        if self._stopping or not scheduled or structure_id in self._put_off_since:
            return
        if self._installation.settings.keep_readings and self._expired_on.get(structure_id) != now() // DAY:
            with self._troubles.watching("retention", structure_id), suppress(ClusterAway, StoreAway):
                self._pool.run(retention.apply_policy, structure_id)
                self._expired_on[structure_id] = now() // DAY

    def _record_failure(self, structure_id: str, reason: str) -> None:
        """The last beta must not go on looking current."""
        failure = assessing.failed(self._installation, structure_id, f"The assessment could not be made. {reason}")
        with self._state.read() as connection:
            latest = assessments.result(connection, structure_id) or {}
        if any(latest.get(key) != failure.result[key] for key in ("revision", "limit_states")):
            assessing.record(self._installation, structure_id, failure, self._leases)

    def _answer(self, request: Request) -> None:
        try:
            self._fulfil(request)
        except Exception:
            with self._changed:
                self._started.discard(request.id)
            raise

    def _fulfil(self, request: Request) -> None:
        number = problem = None
        try:
            if request.kind == ASSESS:
                number = self._assess(request.structure, **request.arguments)
            else:
                self._pool.run(assessing.bring_up_to_date, request.structure)
        except LeaseLost:
            raise
        except Exception as error:
            # Whoever waits takes over the lease once the service has gone.
            if self._stopping:
                return
            if not isinstance(error, StoreAway | ClusterAway):
                self._troubles.note_error(SOURCE, error, request.structure)
            problem = describe(error)
        with self._state.write() as connection:
            requests.finish(connection, request.id, now(), number, problem)

    def _assess(self, structure_id: str, method: str = "auto", seed: int = 0, by: str | None = None) -> int:
        with self._seconds.time():
            computed = self._pool.run(assessing.compute, structure_id, method, seed)
        number = assessing.record(self._installation, structure_id, computed, self._leases, by)
        self._plan(structure_id, _Next(computed.revision, computed.at + self._every))
        self._killed.discard(structure_id)
        self._put_off_since.pop(structure_id, None)
        self._troubles.note(SOURCE, None, structure_id)
        return number

    def _plan(self, structure_id: str, planned: _Next) -> None:
        with self._changed:
            self._next[structure_id] = planned
            self._due.pop(structure_id, None)
