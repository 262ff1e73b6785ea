"""The slow path: which structure is assessed next, in a worker, and what is stored when that fails."""

import threading
import time
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

from shm.monitor import assessing
from shm.monitor.installation import Installation
from shm.monitor.lease import LeaseHolder
from shm.monitor.service.troubles import Troubles, describe
from shm.monitor.work import ASSESS, SUMMARISE
from shm.store.tables import assessments, requests, structures
from shm.store.tables.requests import Request
from shm.times import MINUTE, SECOND, now

SOURCE = "assessment"

_FIRST_RETRY = 15 * SECOND
# A structure whose assessment keeps failing gets at most about this part of one worker's time.
_SHARE_OF_RETRIES = 0.1


@dataclass(frozen=True)
class _Next:
    """When a structure is due, unless its revision changes first."""

    revision: int
    at: int


class Assessor:
    """Never runs two jobs of one structure at once. What someone waits for goes before what is only due."""

    def __init__(
        self, installation: Installation, leases: LeaseHolder, troubles: Troubles, on_change: Callable[[], None]
    ) -> None:
        self._installation = installation
        self._state = installation.store.state
        self._every = installation.settings.assess_every
        self._leases = leases
        self._troubles = troubles
        self._on_change = on_change
        self._pool = installation.worker_pool(idle_limit=15 * MINUTE)
        self._threads = [
            threading.Thread(target=self._work, name=f"assessor-{number}", daemon=True)
            for number in range(installation.settings.worker_processes)
        ]

        self._changed = threading.Condition()  # Guards all that follows.
        self._next: dict[str, _Next] = {}
        self._due: dict[str, int] = {}
        self._asked: dict[int, Request] = {}
        self._running: set[str] = set()
        self._stopping = False

    def start(self) -> None:
        for thread in self._threads:
            thread.start()

    def stop(self) -> None:
        """Work in hand is dropped: it is found due again at the next start."""
        with self._changed:
            self._stopping = True
            self._changed.notify_all()
        self._pool.close()
        for thread in self._threads:
            if thread.is_alive():
                thread.join()

    def queue_due(self) -> None:
        """What is due follows from the stored assessments, so a service that was stopped catches up."""
        held = self._leases.held
        with self._changed, self._state.read() as connection:
            revisions = structures.present_revisions(connection)
            for structure_id in held - self._next.keys():
                latest = assessments.history(connection, structure_id, limit=1)
                self._next[structure_id] = (
                    _Next(latest[0].revision, latest[0].assessed_at + self._every) if latest else _Next(0, 0)
                )
            at = now()
            for structure_id in sorted(held - self._running, key=lambda one: self._next[one].at):
                planned = self._next[structure_id]
                # Further off than one interval: the clock has been set back.
                if planned.revision != revisions[structure_id] or not at < planned.at <= at + self._every:
                    self._due[structure_id] = revisions[structure_id]
            self._changed.notify_all()

    def queue_requests(self) -> None:
        with self._changed, self._state.read() as connection:
            self._asked = {
                request.id: request
                for request in requests.unfinished(connection)
                if request.kind in (ASSESS, SUMMARISE) and request.structure in self._leases.held - self._running
            }
            if self._asked:
                self._changed.notify_all()

    def _work(self) -> None:
        while job := self._take():
            structure_id, run = job
            try:
                with self._troubles.watching("results"):
                    run()
            finally:
                with self._changed:
                    self._running.discard(structure_id)
                    self._changed.notify_all()
            self._on_change()

    def _take(self) -> tuple[str, Callable[[], None]] | None:
        with self._changed:
            while not self._stopping:
                if request := next((one for one in self._asked.values() if one.structure not in self._running), None):
                    self._running.add(request.structure)
                    del self._asked[request.id]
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
        except Exception as error:
            if self._stopping:
                return
            spent = round((time.monotonic() - started) * SECOND)
            pause = min(self._every, _FIRST_RETRY + round(spent / _SHARE_OF_RETRIES))
            self._plan(structure_id, _Next(revision, now() + pause))
            self._troubles.note_error(SOURCE, error, structure_id)
            self._record_failure(structure_id, f"The assessment could not be made. {describe(error)}")

    def _record_failure(self, structure_id: str, reason: str) -> None:
        """The last beta must not go on looking current."""
        failure = assessing.failed(self._installation, structure_id, reason)
        with self._state.read() as connection:
            latest = assessments.result(connection, structure_id) or {}
        if any(latest.get(key) != failure.result[key] for key in ("revision", "limit_states")):
            assessing.record(self._installation, structure_id, failure)

    def _answer(self, request: Request) -> None:
        number = problem = None
        try:
            if request.kind == ASSESS:
                number = self._assess(request.structure, request.arguments["method"], request.arguments["seed"])
            else:
                self._pool.run(assessing.bring_up_to_date, request.structure)
        except Exception as error:
            # Whoever waits takes over the lease once the service has gone.
            if self._stopping:
                return
            self._troubles.note_error(SOURCE, error, request.structure)
            problem = describe(error)
        with self._state.write() as connection:
            requests.finish(connection, request.id, now(), number, problem)

    def _assess(self, structure_id: str, method: str = "auto", seed: int = 0) -> int:
        computed = self._pool.run(assessing.compute, structure_id, method, seed)
        number = assessing.record(self._installation, structure_id, computed)
        self._plan(structure_id, _Next(computed.revision, computed.at + self._every))
        self._troubles.note(SOURCE, None, structure_id)
        return number

    def _plan(self, structure_id: str, planned: _Next) -> None:
        with self._changed:
            self._next[structure_id] = planned
            self._due.pop(structure_id, None)
